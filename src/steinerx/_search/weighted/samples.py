"""Spots on the edges and faces of a mesh's large cells and inside them, as dense as a graph can afford."""

from itertools import combinations

import numpy as np

from ..._base.types import Floats, Ints, Stop
from ..._model.mesh import unique_rows
from ..space import kernel
from .cells import Spots, Tiles, around, spots_on

# All nodes of a cell are joined. The arcs that this may add: for each cell, at least, and at most.
_ARCS_PER_CELL, _FEWEST_ARCS, _MOST_ARCS = 10_000, 200_000, 4_000_000
# A path crosses edges and only branches inside cells, so those need fewer samples. By the face's dimension:
_SPARSER = {1: 1.0, 2: 2.0, 3: 3.0}
# The spacing grows by this many times its least for each diameter of the sites' box that lies in between.
_GRADING = 8.0


def sample(cells: Tiles, allowed: Ints, points: Floats, sites: Floats, stop: Stop) -> tuple[Spots, Ints]:
    """Samples of the cells with the corners ``allowed``, and rows (cell, sample) for each that holds one."""
    budget, width = np.clip(_ARCS_PER_CELL * len(allowed), _FEWEST_ARCS, _MOST_ARCS), allowed.shape[1]
    box = np.array([sites.min(axis=0), sites.max(axis=0)])
    sizes = np.zeros(len(allowed))
    for a, b in combinations(range(width), 2):
        sizes = np.maximum(sizes, np.linalg.norm(points[allowed[:, a]] - points[allowed[:, b]], axis=1))
    sizes /= _coarseness(box, points[allowed[:, 0]], sizes)
    best = spots_on(np.zeros((0, 1), np.int64), np.zeros((0, 1))), np.zeros((0, 2), np.int64)
    spacing = min(sizes.max(), np.linalg.norm(box[1] - box[0])) / 2
    while spacing > 0 and not stop():
        large = allowed[sizes > spacing]
        # A cell with samples has at least about twice as many nodes as corners.
        if len(large) * 3 * width**2 > budget:
            break
        spots = np.concatenate([_on_faces(points, large, dim, box, spacing) for dim in range(1, width)])
        pairs = _holders(cells, spots)
        arcs = ((np.bincount(pairs[:, 0]) + width) ** 2 - width**2).sum()
        if arcs > budget:
            break
        best, spacing = (spots, pairs), spacing / (2 if 100 * arcs < budget else 1.2)
    return best


def _coarseness(box: Floats, centres: Floats, radii: Floats) -> Floats:
    away = np.linalg.norm(centres - np.clip(centres, *box), axis=1) - radii
    return 1 + _GRADING * away.clip(0) / max(float(np.linalg.norm(box[1] - box[0])), 1e-300)


def _on_faces(points: Floats, large: Ints, dim: int, box: Floats, spacing: float) -> Spots:
    """The centres of the pieces that bisection leaves of the cells' faces of one dimension."""
    faces = unique_rows(large[:, list(combinations(range(large.shape[1]), dim + 1))].reshape(-1, dim + 1))[0]
    sides = points[faces[:, 1:]] - points[faces[:, :1]]
    measures = np.sqrt(np.linalg.det(sides @ sides.transpose(0, 2, 1)).clip(0))
    pieces = np.tile(np.eye(dim + 1), (len(faces), 1, 1))
    edges, whole = np.array(list(combinations(range(dim + 1), 2))), True
    found = [spots_on(faces[:0], pieces[:0, 0])]
    while len(faces):
        corners = pieces @ points[faces]
        lengths = np.linalg.norm(corners[:, edges[:, 0]] - corners[:, edges[:, 1]], axis=2)
        wanted = _SPARSER[dim] * spacing * _coarseness(box, corners.mean(axis=1), lengths.max(axis=1))
        split = measures > wanted**dim
        if not whole:
            found.append(spots_on(faces[~split], pieces[~split].mean(axis=1)))
        ends, pieces, whole = edges[lengths[split].argmax(axis=1)], pieces[split], False
        rows = np.arange(len(pieces))
        halves = np.stack([pieces, pieces])
        halves[0, rows, ends[:, 0]] = halves[1, rows, ends[:, 1]] = pieces[rows[:, None], ends].mean(axis=1)
        pieces = np.concatenate(halves)
        faces, measures = np.tile(faces[split], (2, 1)), np.tile(measures[split] / 2, 2)
    return np.concatenate(found)


@kernel
def _holders(cells: Tiles, spots: Spots) -> Ints:
    count = 0
    for k in range(len(spots)):
        count += len(around(cells, spots[k]))
    pairs = np.empty((count, 2), np.int64)
    for k in range(len(spots)):
        for cell in around(cells, spots[k]):
            count -= 1
            pairs[count, 0], pairs[count, 1] = cell, k
    return pairs
