"""That a network keeps to a mesh: each edge in one cell, and from cell to cell only by shared vertices.

Cells that merely cross, overlap or face each other over a slit are different *sheets* at such a place.
Each point of the network has to lie on one sheet, and the witnesses must meet the terminals on the same.
"""

import numpy as np

from ..._base.types import Bools, Floats, Ints
from ..kernel.cover import labels
from ..kernel.inequality import loads_of
from ..price.stated import site_prices
from ..require import given, indices, require
from ..tolerances import EPS, MOST_ROUNDING, STRAY, STRAY_OF_TERMINAL, STRAY_SHARE
from ..values import Mesh, Witness
from .base import Drawn
from .near import distance_to_face, faces_of, in_boxes
from .parts import parts_of


def check_on_mesh(network: Drawn, *, stated: bool = False, blur: float = 0.0) -> None:
    """If ``stated``, each edge must lie in the very cell that the certificate gives for it.

    ``blur`` is how far the mesh's own vertices are uncertain, in local units.
    """
    certificate, points, edges, ends = network.certificate, network.points, network.edges, network.ends
    problem, domain = certificate.problem, certificate.problem.domain
    mesh = given(domain.mesh, "mesh of the domain")
    hints = indices(certificate.edge_cells, len(mesh.cells), "the edges' cells")
    require(len(hints) == len(edges), "the edges' cells do not fit the network")

    # The way from each terminal to its stand-in counts as one more edge.
    terminal_prices = site_prices(problem)
    rows, stand_in = np.flatnonzero(terminal_prices), len(points) + problem.as_solved.site
    segments = np.vstack([edges, np.stack([ends[rows], stand_in[rows]], axis=1)])
    local = np.vstack([(points - domain.origin) / domain.scale, problem.solved_terminals])
    local[ends] = problem.terminals
    price = np.zeros(len(local))
    np.maximum.at(price, segments, np.append(network.prices, terminal_prices[rows])[:, None])

    # Each tolerance is capped by a share of the cost, which no choice of coordinates can inflate.
    span, exact = network.prices @ network.lengths / domain.scale / price, np.append(ends, stand_in)
    stray, rounding = np.full(len(local), STRAY), np.zeros(len(local))
    rounding[: len(points)] = 2 * EPS * np.abs(points).max(axis=1) / domain.scale
    stray[exact], rounding[exact] = STRAY_OF_TERMINAL, 0.0
    stray = np.minimum(stray, STRAY_SHARE * span / len(edges))
    visits = _Visits(mesh, local, np.flatnonzero(price), stray, rounding + blur, MOST_ROUNDING * span)

    allowed = visits.sheet == np.arange(len(visits.sheet))
    whole = [(problem, certificate.proof, np.arange(len(mesh.cells)))]
    for part, proof, cells in parts_of(problem, certificate.parts) if certificate.parts else whole:
        for witness in proof.witnesses:
            parent = np.zeros(len(witness.points), dtype=np.int64)
            parent[witness.cells] = cells[parents_of(witness), None]
            used = np.intersect1d(loads_of(part.as_solved, witness).row, np.flatnonzero(price[stand_in] > 0))
            visit = visits.find(stand_in[used], parent[witness.vertices[used]])
            require((visit >= 0).all(), "a terminal is not in the cell of its vertex")
            allowed &= ~np.isin(visits.point, stand_in[used]) | np.isin(visits.sheet, visits.sheet[visit])
    _choose_sheets(visits, segments, allowed, hints if stated else hints[:0])


def parents_of(witness: Witness) -> Ints:
    return given(witness.parents, "parents of a witness's cells")


class _Visits:
    """Each ``point`` with each ``cell`` that holds it, in order. A ``sheet`` is named by its first visit."""

    def __init__(
        self, mesh: Mesh, points: Floats, used: Ints, stray: Floats, rounding: Floats, most: Floats
    ) -> None:
        vertices = mesh.points
        cells = np.sort(mesh.cells, axis=1).astype(np.int64)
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
