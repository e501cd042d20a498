"""That a network keeps to a mesh: each edge in one cell, and from cell to cell only by shared vertices.

Cells that merely cross, overlap or face each other over a slit are different *sheets* at such a place.
Each point of the network has to lie on one sheet, and the witnesses must meet the terminals on the same.
"""

import numpy as np

from .._base.types import Bools, Floats, Ints
from .cells import across, distance_to_face, faces_of
from .cover import labels
from .evidence import (
    EPS,
    MOST_ROUNDING,
    Evidence,
    as_solved,
    indices,
    require,
    site_of_row,
    witness_loads,
    witness_names,
)
from .parts import parts_of
from .price import site_prices

_STRAY = 1e-9  # in local units: how far the search may leave a point from its cell
_STRAY_OF_TERMINAL = 1e-13  # a terminal only by rounding, since its side of a thin wall is the problem
_STRAY_SHARE = 1e-6  # of the cost: what all that straying may be worth
_PAIRS_AT_A_TIME = 1 << 15


def check_on_mesh(
    evidence: Evidence,
    points: Floats,
    edges: Ints,
    ends: Ints,
    prices: Floats,
    cost: float,
    *,
    stated: bool = False,
    blur: float = 0.0,
) -> None:
    """For a network in the input's units, where ``ends`` is the point of each row.

    If ``stated``, each edge must lie in the very cell that ``edge_cells`` gives for it. ``blur`` is how far
    the mesh's own vertices are uncertain, in local units.
    """
    hints = indices(evidence["edge_cells"], len(evidence["domain_cells"]), "the edges' cells")
    require(len(hints) == len(edges), "the edges' cells do not fit the network")

    # The way from each terminal to its stand-in counts as one more edge.
    solved, terminal_prices = as_solved(evidence), site_prices(evidence)
    rows, stand_in = np.flatnonzero(terminal_prices), len(points) + site_of_row(solved)
    segments = np.vstack([edges, np.stack([ends[rows], stand_in[rows]], axis=1)])
    local = np.vstack([(points - evidence["origin"]) / evidence["scale"], solved["terminals"]])
    local[ends] = evidence["terminals"]
    price = np.zeros(len(local))
    np.maximum.at(price, segments, np.append(prices, terminal_prices[rows])[:, None])

    # Each tolerance is capped by a share of the cost, which no choice of coordinates can inflate.
    span, exact = cost / evidence["scale"] / price, np.append(ends, stand_in)
    stray, rounding = np.full(len(local), _STRAY), np.zeros(len(local))
    rounding[: len(points)] = 2 * EPS * np.abs(points).max(axis=1) / evidence["scale"]
    stray[exact], rounding[exact] = _STRAY_OF_TERMINAL, 0.0
    stray = np.minimum(stray, _STRAY_SHARE * span / len(edges))
    visits = _Visits(evidence, local, np.flatnonzero(price), stray, rounding + blur, MOST_ROUNDING * span)

    allowed = visits.sheet == np.arange(len(visits.sheet))
    for part, name, cells in _witnesses(evidence):
        parent = np.zeros(len(part[name + "points"]), dtype=np.int64)
        parent[part[name + "cells"]] = cells[part[name + "parents"], None]
        used = np.intersect1d(witness_loads(as_solved(part), name).row, np.flatnonzero(price[stand_in] > 0))
        visit = visits.find(stand_in[used], parent[part[name + "vertices"][used]])
        require((visit >= 0).all(), "a terminal is not in the cell of its vertex")
        allowed &= ~np.isin(visits.point, stand_in[used]) | np.isin(visits.sheet, visits.sheet[visit])
    _choose_sheets(visits, segments, allowed, hints if stated else hints[:0])


def _witnesses(evidence: Evidence) -> list[tuple[Evidence, str, Ints]]:
    """Those that subdivide the mesh: each with its problem, its name, and that problem's cells."""
    has_parts = "parts_rows" in evidence and evidence["kind"] != "raster"
    parts = parts_of(evidence) if has_parts else [(evidence, np.arange(len(evidence["domain_cells"])))]
    return [(part, name, cells) for part, cells in parts for name in witness_names(part)]


class _Visits:
    """Each ``point`` with each ``cell`` that holds it, in order. A ``sheet`` is named by its first visit."""

    def __init__(
        self, evidence: Evidence, points: Floats, used: Ints, stray: Floats, rounding: Floats, most: Floats
    ) -> None:
        vertices = evidence["domain_points"]
        cells = np.sort(evidence["domain_cells"], axis=1).astype(np.int64)
        point, cell = in_boxes(vertices[cells], points, used, stray + most)
        corners, self._cells = vertices[cells[cell]], len(cells)
        noise = EPS * np.abs(corners).max(axis=(1, 2), initial=0)  # of a distance to that cell
        reach = stray[point] + np.minimum(rounding[point] + 32 * noise, most[point]) - noise

        faces, on = [], []
        for face in faces_of(cells.shape[1]):
            near = np.flatnonzero(distance_to_face(corners[:, face], points[point]) <= reach)
            padded = face + face[-1:] * (cells.shape[1] - len(face))
            faces.append(np.column_stack([point[near], cells[cell[near]][:, padded]]))
            on.append(near)
        held, visit = np.unique(np.concatenate(on), return_inverse=True)
        require(np.isin(used, point[held]).all(), "the network leaves the domain")
        self.point, self.cell = point[held], cell[held]
        self.sheet = _joined(visit, labels(np.vstack(faces)))

    def find(self, point: Ints, cell: Ints) -> Ints:
        """The visit of each point to that cell, or -1."""
        known, wanted = self.point * self._cells + self.cell, point * self._cells + cell
        visit = np.minimum(np.searchsorted(known, wanted), len(known) - 1)
        return np.where(known[visit] == wanted, visit, -1)


def in_boxes(corners: Floats, points: Floats, used: Ints, reach: Floats) -> tuple[Ints, Ints]:
    """The (point, cell) pairs, in order, in which the point is within its reach of the cell's box."""
    low, high = across(np.minimum, corners), across(np.maximum, corners)
    below, above = points - reach[:, None], points + reach[:, None]
    found, waiting = [], [(used, np.arange(len(corners)))]
    while waiting:
        point, cell = waiting.pop()
        least, greatest = below[point].min(axis=0), above[point].max(axis=0)
        meets = (low.take(cell, axis=0) <= greatest) & (high.take(cell, axis=0) >= least)
        cell = cell[across(np.logical_and, meets)]
        if len(point) > 1 and len(point) * len(cell) > _PAIRS_AT_A_TIME:
            order = np.argsort(points[point, np.ptp(points[point], axis=0).argmax()])
            waiting += [(half, cell) for half in np.array_split(point[order], 2)]
        else:
            meets = (low[cell] <= above[point, None]) & (high[cell] >= below[point, None])
            i, j = np.nonzero(across(np.logical_and, meets, 2))
            found.append(point[i] * len(corners) + cell[j])
    return np.divmod(np.sort(np.concatenate(found)), len(corners))


def _joined(visit: Ints, face: Ints) -> Ints:
    """For each visit, the first of those that a chain of shared faces joins it to."""
    first, before = np.arange(visit.max() + 1), None
    while before is None or (first != before).any():
        before, of_face = first.copy(), np.full(face.max() + 1, len(first))
        np.minimum.at(of_face, face, first[visit])
        np.minimum.at(first, visit, of_face[face])
        first = first[first]
    return first


def _choose_sheets(visits: _Visits, segments: Ints, allowed: Bools, cells: Ints) -> None:
    """Strike out sheets until each point has one, and each segment a cell that is on those of its ends.

    The first segments must have these ``cells``.
    """
    start, stop = (np.searchsorted(visits.point, segments[:, 0], side) for side in ("left", "right"))
    segment = np.repeat(np.arange(len(segments)), stop - start)
    tail = np.arange(len(segment)) + (stop - np.cumsum(stop - start))[segment]
    head = visits.find(segments[segment, 1], visits.cell[tail])
    stated = segment < len(cells)
    head[stated] = np.where(visits.cell[tail[stated]] == cells[segment[stated]], head[stated], -1)
    segment, sheets = segment[head >= 0], visits.sheet[np.stack([tail, head], axis=1)[head >= 0]]
    require(len(np.unique(segment)) == len(segments), "the network leaves the domain")

    degree, count = np.bincount(segments.ravel())[visits.point], len(allowed)
    while True:
        usable = allowed[sheets].all(axis=1)
        require(
            len(np.unique(segment[usable])) == len(segments),
            "the network, or a witness, passes between cells that share no vertex there",
        )
        served = np.unique((2 * segment[usable, None] + (0, 1)) * count + sheets[usable]) % count
        kept = np.bincount(served, minlength=count) == degree  # a sheet must suit all segments at its point
        if np.array_equal(kept, allowed):
            open_ = np.flatnonzero(kept)[1:][np.diff(visits.point[kept]) == 0]
            if not len(open_):
                return
            kept[open_[0]] = False
        allowed = kept
