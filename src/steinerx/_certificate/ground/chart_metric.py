"""What a step in a flat cell costs at least, when the mesh is laid onto a smooth surface.

A map that is linear in the chart distorts a cell to first order in its size. So each edge is *bent*: the
image of its middle moves to the point of the surface that is nearest to the chord's middle, and the map
is quadratic. That leaves a distortion of second order, which affine arithmetic encloses.
"""

from itertools import product

import numpy as np

from ..._base.types import Bools, Floats, Ints
from ..kernel.cells import cell_axes, determinants, norm
from ..kernel.cover import labels
from ..require import require
from ..tolerances import EPS
from .affine import Affine, Jet
from .charts import Chart

_PIECES = 3  # along each side of a cell
_MOST_BEND = 0.8  # of the map's derivative in a cell. Below 1, the cell cannot fold
_DISCOUNT = 30  # times the width of a cell: the most by which it may undercut the chart on level lines
_CELLS_AT_A_TIME = 600
_NEXT, _LAST = [1, 2, 0], [2, 0, 1]  # edge k runs from corner k to the next


def check_tiling(chart: Chart, places: Floats, cells: Ints) -> None:
    """Cells that all turn one way, and are open only along the sides, cover each place equally often."""
    steps = chart.steps(places[cells], places[cells[:, _NEXT]])
    areas = determinants(steps[:, :2]) / 2
    doubt = 8 * EPS * np.abs(steps[:, 0] * steps[:, 1, ::-1]).sum(axis=1)
    if chart.is_periodic:  # the steps round a cell then add up to no full turn, and have been rounded
        require((np.abs(steps) < 2).all(), "a cell of the certificate's mesh reaches round the torus")
        doubt += 32 * EPS * np.abs(steps).sum(axis=(1, 2))
    edge = _edges(cells)
    balance = np.bincount(edge.ravel(), np.sign(cells[:, _NEXT] - cells).ravel())
    sides = chart.sides(places)
    is_rim = (sides[cells] & sides[cells[:, _NEXT]]).any(axis=2)
    require(
        (areas > doubt).all()
        and ((balance[edge] == 0) | is_rim).all()
        and ((chart.box[0] <= places) & (places <= chart.box[1])).all()
        and abs(areas.sum() / np.ptp(chart.box, axis=0).prod() - 1) < 0.01,
        "the certificate's mesh does not cover the surface",
    )


def least_metric(chart: Chart, places: Floats, points: Floats, cells: Ints, scale: float) -> Floats:
    """For each cell a matrix R, such that a step s in its own axes is at least |R s| long on the surface.

    ``points`` are the mesh's own, in units of ``scale``, and ``places`` where they lie in the chart.
    """
    corners, edge = places[cells], _edges(cells)
    arms = chart.steps(corners[:, :1], corners)
    # Columns are steps of length 1 in the cell: along its axes, and then along the principal ones.
    inverse = cell_axes(points[cells])[1]
    frame = arms[:, 1:].transpose(0, 2, 1) @ inverse
    turn = _principal_axes(frame * (chart.least / scale)[:, None])
    frame, gradients = frame @ turn, np.array([[-1, -1], [1, 0], [0, 1]]) @ inverse @ turn

    plain = frame * (chart.least / scale)[:, None]
    floor = plain.transpose(0, 2, 1) @ plain
    bends = _bends(chart, places, cells, edge, frame, gradients)
    sizes = norm(np.ptp(points[cells], axis=1))
    widths = np.abs(np.linalg.inv(gradients[:, 1:])[:, 1]).max(axis=1)  # across the level lines
    squares, due = floor.copy(), np.arange(len(cells))
    while len(due):
        for some in np.array_split(due, len(due) // _CELLS_AT_A_TIME + 1):
            jets = _jets(corners[some, 0], arms[some], bends[edge[some]], frame[some], gradients[some], scale)
            with np.errstate(all="ignore"):
                squares[some] = _below(chart.slopes(*jets))
        # Where the enclosure says less than the chart alone, as at a kink, the cell's edges stay straight.
        # So they do where it would open a cheap channel along a cliff, which no refinement could close.
        is_better = _least_eigenvalue(squares[due]) > _least_eigenvalue(floor[due])
        poor = due[~(is_better & (squares[due, 0, 0] >= (1 - _DISCOUNT * widths[due]) * floor[due, 0, 0]))]
        squares[poor] = floor[poor]
        is_undone = np.zeros(len(bends), dtype=bool)
        is_undone[edge[poor]] = bends[edge[poor]].any(axis=2)
        bends[is_undone], due = 0.0, np.flatnonzero(is_undone[edge].any(axis=1))

    # The rounding of the frame and of the places, which grows in a thin cell.
    blur = norm(gradients).max(axis=1) * sizes
    blur = 64 * EPS * (blur + chart.is_periodic * norm(gradients).max(axis=1))
    return np.linalg.cholesky(squares, upper=True) @ turn.transpose(0, 2, 1) / (1 + blur)[:, None, None]


def _edges(cells: Ints) -> Ints:
    return labels(np.sort(np.stack([cells, cells[:, _NEXT]], axis=2), axis=2).reshape(-1, 2)).reshape(-1, 3)


def _principal_axes(matrices: Floats) -> Floats:
    (a, b), (_, c) = (matrices.transpose(0, 2, 1) @ matrices).transpose(1, 2, 0)
    angle = np.arctan2(2 * b, a - c) / 2
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]).transpose(2, 0, 1)


def _least_eigenvalue(squares: Floats) -> Floats:
    (a, b), (_, c) = squares.transpose(1, 2, 0)
    return (a + c) / 2 - np.hypot((a - c) / 2, b)


def _bends(chart: Chart, places: Floats, cells: Ints, edge: Ints, frame: Floats, gradients: Floats) -> Floats:
    """How far the middle of each edge moves in the chart. Any choice is valid that folds no cell."""
    start, end = np.zeros((2, edge.max() + 1, 2))
    start[edge], end[edge] = places[cells], places[cells[:, _NEXT]]
    middle = start + chart.steps(start, end) / 2
    away = (chart.points(start) + chart.points(end)) / 2 - chart.points(middle)
    tangents = chart.tangents(middle)
    is_held: Bools = (chart.sides(start) & chart.sides(end)).reshape(-1, 2, 2).any(axis=1)  # on the rim
    tangents[is_held] = 0.0
    squares = tangents @ tangents.transpose(0, 2, 1) + is_held[:, None] * np.eye(2)
    adjugate = squares[:, ::-1, ::-1] * [[1, -1], [-1, 1]]
    with np.errstate(all="ignore"):
        bends = (adjugate @ tangents @ away[..., None])[..., 0] / determinants(squares)[:, None]
    bends[is_held | ~np.isfinite(bends)] = 0.0

    # At a corner, each of its two edges adds 4 x its bend x the gradient of its other end's weight.
    sizes, steepness = norm(np.linalg.solve(frame[:, None], bends[edge][..., None])[..., 0]), norm(gradients)
    change = 4 * (sizes * steepness[:, _NEXT] + sizes[:, _LAST] * steepness[:, _LAST]).max(axis=1)
    excess = np.ones(len(bends))
    np.maximum.at(excess, edge, change[:, None] / _MOST_BEND)
    return bends / excess[:, None]


def _jets(
    first: Floats, arms: Floats, bends: Floats, frame: Floats, gradients: Floats, scale: float
) -> list[Jet]:
    """The chart's two coordinates over the pieces of each cell, with their slopes along the frame."""
    weights = _pieces()
    bubbles = 4 * weights * weights[:, _NEXT]
    rises = weights[:, _NEXT, None] * np.eye(3) + weights[:, :, None] * np.eye(3)[_NEXT]
    jets = []
    for k in range(2):
        values = first[:, k] + (weights @ arms[..., k].T + bubbles @ bends[..., k].T)
        radius = np.abs(bends[..., k]).sum(axis=1) / _PIECES**2 + 8 * EPS * np.abs(arms[..., k]).sum(axis=1)
        parts = (bends[:, :, None, None, k] * gradients[:, None]).transpose(1, 2, 3, 0)
        slopes = (frame[:, k].T + 4 * np.tensordot(rises, parts)) / scale
        slopes = slopes.reshape(3, _PIECES**2, 2, -1).transpose(0, 2, 1, 3).reshape(3, 2, -1)
        jets.append(Jet(Affine.of(values.reshape(3, 1, -1), np.tile(radius, _PIECES**2)), Affine.of(slopes)))
    return jets


def _pieces() -> Floats:
    """The barycentric coordinates of the pieces' first corners, then of their second and third ones."""
    lattice = np.array(list(product(range(_PIECES + 1), repeat=3)))
    upright, inverted = (lattice[lattice.sum(axis=1) == _PIECES + more] for more in (-1, 1))
    inverted = inverted[inverted.all(axis=1)]
    return np.vstack([part for k in np.eye(3) for part in (upright + k, inverted - k)]) / _PIECES


def _below(slopes: list[Affine]) -> Floats:
    """For each cell, a symmetric matrix that is nowhere above J^T J, where the rows of J are the slopes.

    For any row m, j^T j is above m^T j + j^T m - m^T m, which is linear in j and so least at a corner.
    """
    shape = np.broadcast_shapes(*(slope.corners.shape for slope in slopes))
    diagonal, mixed, doubt = np.zeros(shape), np.zeros(shape[::2]), np.zeros(shape[2])
    for slope in slopes:
        corners, radius = np.broadcast_to(slope.corners, shape), np.broadcast_to(slope.radius, shape[1:])
        m = corners.mean(axis=0)
        is_useful = (m * m).sum(axis=0) > 4 * (np.abs(m) * radius).sum(axis=0)
        m, corners, radius = (np.where(is_useful, each, 0.0) for each in (m, corners, radius))
        diagonal += m * (2 * corners - m) - 2 * np.abs(m) * radius
        mixed += m[0] * corners[:, 1] + m[1] * (corners[:, 0] - m[0])
        doubt += np.abs(m[0]) * radius[1] + np.abs(m[1]) * radius[0]
    a, c = diagonal.min(axis=0).reshape(2, _PIECES**2, -1).min(axis=1)
    low = (mixed.min(axis=0) - doubt).reshape(_PIECES**2, -1).min(axis=0)
    high = (mixed.max(axis=0) + doubt).reshape(_PIECES**2, -1).max(axis=0)
    b, spread = (low + high) / 2, (high - low) / 2 + 64 * EPS * np.sqrt(a * c)
    return np.array([[a - spread * np.sqrt(a / c), b], [b, c - spread * np.sqrt(c / a)]]).transpose(2, 0, 1)
