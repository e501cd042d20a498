"""Random problems with several sinks or outlets, and their optima by brute force."""

from itertools import combinations, product
from unittest.mock import patch

import numpy as np


def random_demand(random, count):
    """Masses with None for a blank, and capacities. Whole numbers in half of the problems, to make ties."""
    is_whole, blanks = random.random() < 0.5, int(random.choice([0, 2, 2, 3][: count - 1]))
    fixed = int(random.integers(2, count - 1) if not blanks else random.random() < 0.4 and count > blanks + 1)
    sent = random.uniform(0.2, 3, count - blanks - fixed)
    sent = np.ceil(sent) + 1 if is_whole else sent
    cuts = random.dirichlet(np.ones(fixed + bool(blanks))) * 0.8 + 0.2 / (fixed + bool(blanks))
    taken = cuts * sent.sum()
    if is_whole:
        taken = np.maximum(np.floor(taken), 0)
        taken[-1] += sent.sum() - taken.sum()
    capacity = random.uniform(0.3, 1.1, blanks) * taken[-1]
    capacity = np.ceil(capacity) if is_whole else capacity
    if blanks:
        capacity[-1] += max(taken[-1] - capacity.sum(), 0)
    sign = random.choice([1, -1])
    mass = [*(sign * sent).tolist(), *(-sign * taken[:fixed]).tolist(), *[None] * blanks]
    return mass, [None] * (count - blanks) + [None if random.random() < 0.3 else c for c in capacity.tolist()]


def vertex_plans(left, room, is_outlet):
    """The vertices of the polytope of plans, as (sources, sinks) arrays, by solving for every basis."""
    rows = np.eye(len(left) + len(room))
    columns = [rows[j] + rows[len(left) + k] for j, k in product(range(len(left)), range(len(room)))]
    matrix, totals = np.array(columns + list(rows[len(left) :][is_outlet])).T, np.r_[left, room]
    found = {}
    for basis in combinations(range(matrix.shape[1]), len(totals) - (not np.any(is_outlet))):
        amounts, _, rank, _ = np.linalg.lstsq(matrix[:, basis], totals)
        if rank == len(basis) and amounts.min() > -1e-9:
            plan = np.bincount(basis, np.where(amounts > 1e-9, amounts, 0), matrix.shape[1])[: len(columns)]
            found[tuple(plan.round(8))] = plan.reshape(len(left), len(room))
    return list(found.values())


def settlements(mass, capacity):
    """The signed masses for each way of sharing the balance that a best network could need."""
    supply, blanks = np.array([m or 0.0 for m in mass]), [row for row, m in enumerate(mass) if m is None]
    if not blanks:
        return [supply]
    sign, found = np.sign(supply.sum()), {}
    gives, takes = sign * supply > 0, sign * supply < 0
    room = [min(abs(supply.sum()), np.inf if capacity[row] is None else capacity[row]) for row in blanks]
    room = np.r_[abs(supply[takes]), room]
    for plan in vertex_plans(abs(supply[gives]), room, np.arange(len(room)) >= takes.sum()):
        settled = supply.copy()
        settled[blanks] = -sign * plan.sum(axis=0)[takes.sum() :]
        found[tuple(settled.round(8))] = settled
    return list(found.values())


def taken(result):
    """What each row receives, less what it sends."""
    net = np.zeros(len(result.names))
    for source, sink, mass in result.coupling:
        net[[source, sink]] += -mass, mass
    return net


def without_cuts():
    """Cuts settle most small problems at the root, which leaves no tree of cases to test."""
    return patch("steinerx._run.two_sides.relax._NEW_CUTS", 0)
