"""The paper's three points on the sphere, with Raviart-Thomas and with P2 elements."""

import math

import steinerx as sx

axes = [(1, 0, 0), (0, 1, 0), (0, 0, 1)]
optimum = 3 * math.acos(1 / math.sqrt(3))  # three arcs to the centre of the octant

for element in ("rt", "p2"):
    result = sx.solve(axes, on="sphere", element=element, cells=1500, rounds=0, gap=0.02)
    print(
        f"{element}: bound {result.lower_bound:.4f} <= optimum {optimum:.4f} <= cost {result.cost:.4f},"
        f" relaxed energy {result.relaxed_energy:.4f}"
    )

result.plot("out/sphere.png", view="density")
