"""What potentials prove.

Give each path j, of mass m_j, a continuous potential u_j, and let theta be the largest
|sum_J grad u_j| / c(sum_J m_j) over all cells and all sets J of paths. A stretch of a network carries some
set J, so along it the sum of those potentials falls by at most theta times the stretch's cost. Adding up all
stretches gives

    cost >= sum_j (u_j(source_j) - u_j(sink_j)) / theta.

This holds for any potentials whatever, and for any price c that is concave.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ..._base.types import Bools, Floats, Ints
from ..price.concave import Minorant
from ..require import given, indices, require
from ..tolerances import EPS, FLATTEST, FREE_DRIFT
from ..values import Problem, Witness
from .cells import across, cell_axes, determinants
from .runs import ByRun
from .theta import BATCH, largest_ratio

# Works as `map` does. A caller may pass one that has threads.
Each = Callable[..., Iterable[Any]]


class Loads(NamedTuple):
    """``row[k]`` sends the ``share[k]`` of ``path[k]``. Each path has a ``sink`` and a ``mass``."""

    path: Ints
    row: Ints
    share: Floats
    sink: Ints
    mass: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Loaded:
    """A witness with the problem's masses on it.

    Attributes:
        cells, vertex: the witness's cells and each row's vertex, which are known to be in range.
        used: the rows that carry a load.
        each: maps a function over independent pieces of the check.
    """

    stated: Witness
    points: Floats
    cells: Ints
    vertex: Ints
    used: Ints
    loads: Loads
    potentials: "ByPath | ByRun"
    each: Each

    def both[A, B](self, first: Callable[[], A], second: Callable[[], B]) -> tuple[A, B]:
        """The results of two such pieces."""
        one, other = self.each(lambda piece: piece(), (first, second))
        return one, other


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """All that the inequality needs to know of the ground. Lengths are local, and weighted by its cost.

    Attributes:
        stretch: for each cell, the factor from a gradient in it to the rise for each unit of cost. Or a
            matrix, by which the gradient in the mesh's coordinates is multiplied, as a row. On a
            surface in space, it is the gradient in the cell's own axes.
        detours: the way between each terminal that is used and its vertex.
        drift: how far vertices may be off the domain, and ``rounding`` how much of that rounding explains.
        is_free: the cells that charge nothing, if any do. The potentials must be level in them.
    """

    stretch: Floats
    detours: Floats
    drift: Floats = field(default_factory=lambda: np.zeros(0))
    rounding: Floats = field(default_factory=lambda: np.zeros(0))
    is_free: Bools | None = None


def proven_value(
    witness: Loaded, fit: Fit, price: Minorant, ratio: Callable[..., float] = largest_ratio
) -> float:
    """The right side of the inequality, less what the witness's mesh could gain from being slightly off."""
    loads, potentials, vertex = witness.loads, witness.potentials, witness.vertex
    theta = _theta(witness, fit, price, ratio)
    if theta * price(loads.mass.max()) < FLATTEST:
        return 0.0
    dearest = price(loads.mass.sum())
    if case := witness.stated.case:  # `plans.cases` shows that the fall is at least this
        fall, detour = case.level, 2 * dearest * fit.detours.sum()
    else:
        at_rows, at_sinks = (
            potentials.at(vertex[rows], loads.path) for rows in (loads.row, loads.sink[loads.path])
        )
        fall = float(loads.share @ (at_rows - at_sinks))
        detour = price(loads.mass[loads.path]) @ fit.detours[np.searchsorted(witness.used, loads.row)]
    value = float(fall / theta - detour)
    # Where a vertex has drifted off the domain, all the mass may have to go there and back.
    unexplained = np.maximum(fit.drift - np.minimum(fit.rounding, FREE_DRIFT * abs(value) / dearest), 0)
    return max(value - float(2 * dearest * unexplained.sum()), 0.0)


def _theta(witness: Loaded, fit: Fit, price: Minorant, ratio: Callable[..., float]) -> float:
    def theta_in(piece: tuple[Ints, Floats, Floats]) -> float:
        """Or the theta so far, if that is more."""
        batch, rises, masses = piece
        is_level = fit.is_free is None or not rises[fit.is_free[batch]].any()
        require(is_level, "the potentials are not level on free ground")
        corners = witness.points.take(witness.cells[batch], axis=0)
        gradients = _gradients(corners, rises, fit.stretch.take(batch, axis=0))
        require(np.isfinite(gradients).all(), "the potentials' gradients are not finite")
        return ratio(gradients, masses, price, theta)

    theta, pieces = 0.0, witness.potentials.rises(witness.cells)
    while some := list(islice(pieces, 4 if theta else 1)):  # each prunes its search by the theta before
        theta = float(np.max([*witness.each(theta_in, some)]))
    return theta


def _gradients(corners: Floats, rises: Floats, stretch: Floats) -> Floats:
    """(cells, paths, d): the rise per unit of cost, enlarged by what rounding could hide in a thin cell."""
    axes, inverse = cell_axes(corners)
    extent = across(np.maximum, across(np.maximum, corners) - across(np.minimum, corners))
    condition = np.abs(inverse).max(axis=(1, 2)) * extent
    if stretch.ndim == 1:
        inverse = inverse * stretch[:, None, None]
    else:
        is_in_own_axes = stretch.shape[1] < corners.shape[2]
        inverse = (inverse if is_in_own_axes else inverse @ axes.transpose(0, 2, 1)) @ stretch
        condition *= np.einsum("cij,cij->c", stretch, stretch) / np.abs(determinants(stretch))
    return rises @ inverse * (1 + 16 * EPS * condition)[:, None, None]


def load(problem: Problem, witness: Witness, each: Each = map) -> Loaded:
    points = witness.points
    cells = indices(witness.cells, len(points), "the certificate's cells")
    vertex = indices(witness.vertices, len(points), "the certificate's terminals")
    # The potentials at a point that no cell has are not tied to the others by any gradient.
    require(
        np.bincount(cells.ravel(), minlength=len(points))[vertex].all()
        and np.array_equal(vertex, vertex[problem.site]),
        "a terminal is not a vertex",
    )
    loads = loads_of(problem, witness)
    return Loaded(
        stated=witness,
        points=points,
        cells=cells,
        vertex=vertex,
        used=np.unique(loads.row),
        loads=loads,
        potentials=potentials_of(witness, loads.mass),
        each=each,
    )


def loads_of(problem: Problem, witness: Witness) -> Loads:
    if witness.case:  # any site may be loaded, by shares that the plan decides
        row = np.flatnonzero(np.abs(problem.net_supply) + problem.room)
        return Loads(np.zeros_like(row), row, np.zeros(len(row)), row[:1], witness.case.amounts)
    if not (paths := witness.paths):  # one potential for all the mass
        supply = problem.net_supply
        mass, row = np.abs(supply).sum(keepdims=True) / 2, np.flatnonzero(supply)
        return Loads(np.zeros_like(row), row, supply[row] / mass, supply.argmin(keepdims=True), mass)
    source, sink = (indices(end, len(problem.terminals), "rows") for end in (paths.source, paths.sink))
    path = np.flatnonzero(source != sink)
    share = np.repeat([1.0, -1.0], len(path))
    return Loads(np.tile(path, 2), np.append(source[path], sink[path]), share, sink, paths.mass)


def potentials_of(witness: Witness, mass: Floats) -> "ByPath | ByRun":
    """For paths of these masses."""
    require((mass > 0).all(), "the potentials do not fit the paths")
    if witness.runs:
        return ByRun(witness.runs, len(witness.points), mass)
    return ByPath(given(witness.potentials, "potentials"), len(witness.points), mass)


class ByPath:
    """A value for each vertex and path."""

    def __init__(self, values: Floats, vertices: int, mass: Floats) -> None:
        require(values.shape == (vertices, len(mass)), "the potentials do not fit the paths")
        self._values, self._mass = values, mass

    def at(self, vertices: Ints, paths: Ints) -> Floats:
        """The potential of each of those paths at its vertex."""
        return self._values[vertices, paths]

    def are_zero(self, vertices: Ints) -> bool:
        """Whether those of all paths vanish there."""
        return not self._values[vertices].any()

    def rises(self, cells: Ints) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Batches of cells, each with its rises from the first corner, (cells, paths, d), and the masses."""
        step = max(1, BATCH // 2 // len(self._mass))
        for at in range(0, len(cells), step):
            corners = self._values.take(cells[at : at + step], axis=0)
            rises = (corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)
            yield at + np.arange(len(corners)), rises, self._mass
