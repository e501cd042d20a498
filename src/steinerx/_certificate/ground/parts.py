"""The problem of each part of a domain that falls apart.

No network passes from one part to another, as `separation` confirms. So the cheapest network is the cheapest
one on each part, and the parts' bounds add up. A part's problem has all the rows, but only its own masses.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._base.types import Bools, Floats, Ints
from ..require import require
from ..tolerances import EPS, NEGLIGIBLE
from ..values import Mesh, Parts, Paths, Places, Problem, Proof


def masses_on(own: Bools, supply: Floats, capacities: Floats | None) -> tuple[Floats, Floats | None, float]:
    """The masses of these rows, their capacities if those leave a choice, and the mass that has no way to go.

    The heaviest row takes what the rounding of sums leaves over.
    """
    masses = np.where(own, supply, 0.0)
    balance = math.fsum(masses)
    if abs(balance) <= min(len(supply) * EPS, NEGLIGIBLE) * np.abs(supply).sum():
        masses[np.abs(masses).argmax()] -= balance
        return masses, None, 0.0
    if capacities is None or balance * math.fsum(supply) < 0:
        return masses, None, abs(balance)
    capacities = np.where(own, capacities, 0.0)
    missing = abs(balance) - math.fsum(capacities)
    if missing > NEGLIGIBLE * np.abs(masses).sum():
        return masses, None, missing
    if np.count_nonzero(capacities) == 1:
        return masses - balance * (capacities > 0), None, 0.0
    return masses, capacities, 0.0


def parts_of(problem: Problem, parts: Parts) -> Iterator[tuple[Problem, Proof, Ints]]:
    """Each part that has a proof: its problem, that proof, and the cells that it has of the domain."""
    for label in np.unique(parts.rows).tolist():
        if proof := parts.proofs.get(label):
            own, cells = parts.rows == label, np.flatnonzero(parts.cells == label)
            mesh, places = problem.domain.mesh, problem.domain.places
            domain = replace(
                problem.domain, mesh=mesh and _mesh(mesh, cells), places=places and _places(places, own)
            )
            price = replace(problem.price, minorant=proof.minorant)
            yield replace(_with_demand_of(problem, own), domain=domain, price=price), proof, cells


def _with_demand_of(problem: Problem, own: Bools) -> Problem:
    if problem.stand_ins is not None:
        problem = replace(problem, stand_ins=np.where(own[:, None], problem.stand_ins, problem.terminals))
    if pairs := problem.pairs:
        kept = own[pairs.source]
        pairs = Paths(source=pairs.source[kept], sink=pairs.sink[kept], mass=pairs.mass[kept])
        return replace(problem, pairs=pairs, supply=np.where(own, problem.supply, 0.0))
    supply, capacities, stranded = masses_on(own, problem.supply, problem.capacities)
    require(not stranded, "the masses of a part do not balance")
    return replace(problem, supply=supply, capacities=capacities)


def _mesh(mesh: Mesh, cells: Ints) -> Mesh:
    used, corners = np.unique(mesh.cells[cells], return_inverse=True)
    costs = None if mesh.costs is None else mesh.costs[cells]
    return Mesh(points=mesh.points[used], cells=corners.reshape(len(cells), -1), costs=costs)


def _places(places: Places, own: Bools) -> Places | None:
    if not (kept := own[places.rows]).any():
        return None
    curves, corners = kept[places.parts], np.diff(places.start)
    return Places(
        points=places.points[np.repeat(curves, corners)],
        start=np.append(0, np.cumsum(corners[curves])),
        parts=(np.cumsum(kept) - 1)[places.parts[curves]],
        rows=places.rows[kept],
        filled=places.filled[kept],
    )
