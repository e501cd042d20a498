"""The Steiner tree of a small graph, which the checker can afford to find for itself."""

import numpy as np

from .graph_bound import splits
from .graph_evidence import GraphProblem

# Up to these sizes it takes a fraction of a second.
_MAX_VERTICES = 200
_MAX_TERMINALS = 11


def small_optimum(problem: GraphProblem) -> float | None:
    """The least cost at a constant price with one sink or one source; None for pairs or a larger problem."""
    terminals = np.unique(problem.terminals[problem.supply != 0])
    if problem.paired or problem.size > _MAX_VERTICES or len(terminals) > _MAX_TERMINALS:
        return None
    if len(terminals) < 2:
        return 0.0
    distance = np.full((problem.size, problem.size), np.inf)
    one, other = problem.edges.T
    distance[one, other] = distance[other, one] = problem.weights
    np.fill_diagonal(distance, 0)
    for via in range(problem.size):
        distance = np.minimum(distance, distance[:, [via]] + distance[via])

    # table[S, v] is the shortest tree that joins the terminals S to v.
    table = np.zeros((2 ** (len(terminals) - 1), problem.size))
    for subset in range(1, len(table)):
        parts = splits(subset)
        if len(parts):
            joined = (table[parts] + table[subset - parts]).min(axis=0)
            table[subset] = (joined + distance).min(axis=1)
        else:
            table[subset] = distance[terminals[subset.bit_length() - 1]]
    return float(table[-1, terminals[-1]]) * problem.minorant.charge
