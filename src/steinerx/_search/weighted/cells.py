"""The cells of weighted ground as kernels see them, and spots in them.

A *spot* is a record that names a point by the vertices of a face and their barycentric weights, so the two
sides of a slit never mix. A *strand* is an array of spots, in which each segment lies in one cell.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.types import Floats, Ints
from ..._model.lattice import Lattice
from ..._model.mesh import Mesh
from ..space import Point, dot, kernel, shifted

# face: ascending vertices, padded with -1. cell: in a strand, that of the segment which starts here.
# via: where a strand was drawn tight against a vertex, the first cell of its way round, or else -1.
SPOT = np.dtype([("face", np.int64, 4), ("weight", np.float64, 4), ("cell", np.int64), ("via", np.int64)])

Spot = Any
Spots = NDArray[Any]


class Tiles(NamedTuple):
    """A mesh, or with ``columns`` > 0 a lattice, whose ``corners`` and stars follow from that number.

    The allowed cells at vertex v are ``star[start[v]:start[v + 1]]``. A forbidden cell costs infinity.
    """

    positions: Floats
    costs: Floats
    corners: Ints
    start: Ints
    star: Ints
    columns: int


def cells_of_mesh(mesh: Mesh, costs: Floats, positions: Floats) -> Tiles:
    corners = np.sort(mesh.cells, axis=1).astype(np.int64, order="C")
    allowed = np.flatnonzero(np.isfinite(costs))
    vertices = corners[allowed].ravel()
    start = np.r_[0, np.cumsum(np.bincount(vertices, minlength=len(positions)))]
    star = allowed[np.argsort(vertices, kind="stable") // corners.shape[1]]
    return Tiles(_plain(positions), _plain(costs), corners, start, star, 0)


def cells_of_lattice(lattice: Lattice) -> Tiles:
    positions, none = lattice.positions.reshape(-1, lattice.positions.shape[2]), np.zeros(0, np.int64)
    corners = np.zeros((0, 3), np.int64)
    return Tiles(_plain(positions), _plain(lattice.costs.ravel()), corners, none, none, lattice.shape[1])


def _plain(array: Floats) -> Floats:
    """In the one form for which the kernels are compiled."""
    return np.require(array, np.float64, ["C", "W"])


def spots_on(faces: Ints, weights: Floats) -> Spots:
    """The spots with these rows of ascending vertices and weights."""
    spots = np.zeros(len(faces), SPOT)
    spots["face"] = spots["cell"] = spots["via"] = -1
    spots["face"][:, : faces.shape[1]], spots["weight"][:, : faces.shape[1]] = faces, weights
    return spots


def spots_at(vertices: Ints) -> Spots:
    return spots_on(vertices[:, None], np.ones((len(vertices), 1)))


def name_of(spot: Spot) -> bytes:
    """A key that two tidy spots share only if they are the same point."""
    return bytes(spot["face"].tobytes() + spot["weight"].tobytes())


def interpolated(spots: Spots, at_corners: Floats) -> Floats:
    """Values at the spots from those at their faces' vertices, exact where these agree."""
    first = at_corners[:, 0]
    return first + np.einsum("nk,nkx->nx", spots["weight"], at_corners - first[:, None])


def reversed_strand(strand: Spots) -> Spots:
    result = strand[::-1].copy()
    result["cell"][:-1] = result["cell"][1:]
    result["via"] = -1
    return result


def joined(strands: list[Spots]) -> Spots:
    """One strand from several, each of which starts where the one before ends."""
    return concatenated([strand[:-1] for strand in strands] + [strands[-1][-1:]])


def concatenated(parts: list[Spots]) -> Spots:
    """As plain bytes, which NumPy copies ten times as fast as records."""
    return np.concatenate([part.view(np.uint8) for part in parts]).view(SPOT)


@kernel
def corners_of(cells: Tiles, cell: int) -> tuple[int, int, int, int]:
    """Ascending, with -1 as a triangle's fourth."""
    if cells.columns:
        square, width = cell >> 1, cells.columns + 1
        first = square + square // cells.columns
        if cell & 1:
            return first + 1, first + width, first + width + 1, -1
        return first, first + 1, first + width, -1
    corners = cells.corners
    return (
        corners[cell, 0],
        corners[cell, 1],
        corners[cell, 2],
        corners[cell, 3] if corners.shape[1] > 3 else -1,
    )


@kernel
def position(positions: Floats, vertex: int) -> Point:
    return positions[vertex, 0], positions[vertex, 1], positions[vertex, 2] if positions.shape[1] > 2 else 0.0


@kernel
def point_of(positions: Floats, spot: Spot) -> Point:
    point = (0.0, 0.0, 0.0)
    for k in range(4):
        if spot.face[k] >= 0:
            point = shifted(point, spot.weight[k], position(positions, spot.face[k]))
    return point


@kernel
def points_of(cells: Tiles, spots: Spots) -> Floats:
    """The spots' positions."""
    points = np.empty((len(spots), cells.positions.shape[1]))
    for k in range(len(spots)):
        point = point_of(cells.positions, spots[k])
        for axis in range(points.shape[1]):
            points[k, axis] = point[axis]
    return points


@kernel
def apart(p: Point, q: Point) -> float:
    chord = shifted(q, -1.0, p)
    return math.sqrt(dot(chord, chord))


@kernel
def among(vertex: int, corners: tuple[int, int, int, int]) -> bool:
    return (vertex == corners[0]) | (vertex == corners[1]) | (vertex == corners[2]) | (vertex == corners[3])


@kernel
def holds(corners: tuple[int, int, int, int], spot: Spot) -> bool:
    """Whether the cell with these corners has the spot's face."""
    inside = True
    for k in range(4):
        inside &= spot.face[k] < 0 or among(spot.face[k], corners)
    return inside


@kernel
def around(cells: Tiles, spot: Spot) -> Ints:
    """The allowed cells that have the spot's face."""
    vertex, columns = spot.face[0], cells.columns
    size = 6 if columns else cells.start[vertex + 1] - cells.start[vertex]
    found, count = np.empty(size, np.int64), 0
    east = 2 * (vertex - vertex // (columns + 1))
    north = east - 2 * columns
    for k in range(size):
        if columns:
            # At the rim some of these belong to another row, and fail the test below.
            cell = (east, east - 1, east - 2, north - 1, north, north + 1)[k]
        else:
            cell = cells.star[cells.start[vertex] + k]
        if (
            0 <= cell < len(cells.costs)
            and cells.costs[cell] < np.inf
            and holds(corners_of(cells, cell), spot)
        ):
            repeated = False
            for j in range(count if columns == 1 else 0):
                repeated |= found[j] == cell
            if not repeated:
                found[count] = cell
                count += 1
    return found[:count]


@kernel
def cheapest_cell(cells: Tiles, first: Spot, second: Spot) -> int:
    """The cheapest cell that holds both spots, or -1."""
    best = -1
    for cell in around(cells, first):
        if holds(corners_of(cells, cell), second) and (best < 0 or cells.costs[cell] < cells.costs[best]):
            best = cell
    return best


@kernel
def put_on_edge(spot: Spot, a: int, b: int, share: float) -> None:
    """Make the spot (1 - share) a + share b."""
    if share <= 0.0 or share >= 1.0:
        a, b, share = (a if share <= 0.0 else b), -1, 0.0
    elif b < a:
        a, b, share = b, a, 1.0 - share
    for k in range(4):
        spot.face[k], spot.weight[k] = (a, b, -1, -1)[k], (1.0 - share, share, 0.0, 0.0)[k]
    spot.via = -1


@kernel
def cost_along(cells: Tiles, strand: Spots) -> float:
    """The sum of cost x length over the strand's segments."""
    total, here = 0.0, point_of(cells.positions, strand[0])
    for k in range(1, len(strand)):
        there = point_of(cells.positions, strand[k])
        total += cells.costs[strand[k - 1].cell] * apart(here, there)
        here = there
    return total


@kernel
def with_room(spots: Spots, size: int) -> Spots:
    """The array, or a longer copy if it has fewer than ``size`` entries."""
    if size <= len(spots):
        return spots
    longer = np.empty(2 * size, SPOT)
    for k in range(len(spots)):
        longer[k] = spots[k]
    return longer
