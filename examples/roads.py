"""Heating pipes that must follow the streets, from one plant to eight buildings."""

import math
import random

import networkx as nx

import steinerx as sx

# A town of crooked blocks, with a river that has two bridges. OSMnx names its attributes the same way.
streets = nx.grid_2d_graph(12, 9)
streets.remove_edges_from(((5, row), (6, row)) for row in range(9) if row not in (1, 6))
jitter = random.Random(1)
places = {corner: [100 * k + jitter.uniform(-25, 25) for k in corner] for corner in streets}
for corner, (x, y) in places.items():
    streets.nodes[corner].update(x=x, y=y)
for start, end in streets.edges:
    streets.edges[start, end]["length"] = math.dist(places[start], places[end])

sites = {"plant": (0, 3), "school": (3, 8), "baths": (4, 0), "clinic": (8, 7), "library": (7, 3)}
sites |= {"town hall": (9, 4), "hotel": (11, 8), "market": (11, 2), "depot": (9, 0)}
demands = [3, 6, 4, 1, 2, 3, 2, 1]

result = sx.solve(
    list(sites.values()),
    on=streets,
    weight="length",
    names=list(sites),
    mass=[None, *(-demand for demand in demands)],  # the plant supplies the balance
    alpha=0.4,
)
print(result.summary())
pipes = result.network.to_networkx()
print(f"{pipes.number_of_edges()} streets are dug up, {pipes.size(weight='length'):,.0f} m in all")

# The picture is a matplotlib figure, so the other streets can go underneath.
figure = result.plot("out/roads.png")
for start, end in streets.edges:
    figure.axes[0].plot(*zip(places[start], places[end], strict=True), color="lightgrey", zorder=0)
figure.savefig("out/roads.png", dpi=200)
