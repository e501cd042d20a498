"""A network without pairs is a forest, whose flow follows from the masses. It is found in whole numbers.

A tolerance on the balance at each vertex would grow with the flows that a folder claims. Here the only
allowance is the rounding of the problem's own masses.
"""

from collections import defaultdict

import numpy as np

from ..._base.types import Floats, Ints
from ..require import require
from ..tolerances import DIGITS, RESOLUTION
from .problem import GraphProblem

_UNCARRIED = "the network's flow does not carry the masses to their sinks"


def check_forest(problem: GraphProblem, edges: Ints, flow: Floats) -> None:
    """Raise `VerificationError` unless `flow` on the directed `edges` is the one that meets the demand."""
    ratios = [mass.as_integer_ratio() for mass in problem.supply.tolist()]
    scale = max((denominator for _, denominator in ratios), default=1)
    net: dict[int, int] = defaultdict(int)
    gross: dict[int, int] = defaultdict(int)
    smallest: dict[int, int] = {}
    for vertex, (numerator, denominator) in zip(problem.terminals.tolist(), ratios, strict=True):
        if mass := numerator * (scale // denominator):
            net[vertex] += mass
            gross[vertex] += abs(mass)
            smallest[vertex] = min(smallest.get(vertex, abs(mass)), abs(mass))

    roots = problem.terminals[np.argsort(-np.abs(problem.supply), kind="stable")].tolist()
    for root, branches in _trees(roots, edges, flow):
        for vertex, parent, _ in reversed(branches):
            net[parent] += net[vertex]
            gross[parent] += gross[vertex]
        # The largest terminal of all takes what the other trees leave, which is no more than rounding.
        left = 0 if root == roots[0] else abs(net[root])
        vertices = [root, *(vertex for vertex, _, _ in branches)]
        hides_a_mass = any(2 * left >= smallest[vertex] for vertex in vertices if vertex in smallest)
        require(left * RESOLUTION <= gross[root] and not hides_a_mass, _UNCARRIED)
        for vertex, _, claimed in branches:
            exact, rounding = net[vertex] / scale, left / scale + gross[vertex] / (scale * RESOLUTION)
            require(abs(claimed - exact) <= DIGITS * abs(exact) + rounding, _UNCARRIED)


def _trees(roots: list[int], edges: Ints, flow: Floats) -> list[tuple[int, list[tuple[int, int, float]]]]:
    """Each tree's first vertex in `roots`, and from it outwards: a vertex, its parent, the flow to that."""
    around = defaultdict(list)
    for (tail, head), amount in zip(edges.tolist(), flow.tolist(), strict=True):
        around[head].append((tail, amount))
        around[tail].append((head, -amount))
    seen: set[int] = set()
    trees = []
    for root in roots:
        if root in seen:
            continue
        seen.add(root)
        order = [(root, -1, 0.0)]
        for vertex, _, _ in order:
            for child, amount in around[vertex]:
                if child not in seen:
                    seen.add(child)
                    order.append((child, vertex, amount))
        trees.append((root, order[1:]))
    require(
        sum(len(branches) for _, branches in trees) == len(edges),
        "the network has a cycle, or a part without a terminal",
    )
    return trees
