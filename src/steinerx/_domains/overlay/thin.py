"""Cells about as thin as the tolerance, of which it may not be clear on which side of a segment they are."""

import numpy as np

from ..._base.types import Floats, Ints
from ..._model.features import Features
from ..._model.noding import cross, foot
from .contacts import ROUNDING, Contacts, Unclear

_THIRDS = 4  # above three times its corners' offsets from a segment, a cell's height keeps its centre clear


def heights(corners: Floats) -> Floats:
    """The least height of each triangle."""
    sides = np.roll(corners, -1, axis=1) - corners
    return abs(cross(sides[:, 0], sides[:, 1])) / np.linalg.norm(sides, axis=2).max(axis=1)


def require_area(corners: Floats) -> None:
    flat = np.flatnonzero(~(heights(corners) > 8 * ROUNDING))
    if len(flat):
        raise Unclear(corners[flat[0]].mean(axis=0))


def require_clear(
    plan: Floats, cells: Ints, features: Features, contacts: Contacts, tolerance: float
) -> None:
    """Each thin cell has its centre on its own side of the segments at its corners, and grazes no tip."""
    require_area(plan[cells])
    cells = cells[heights(plan[cells]) <= _THIRDS * tolerance + 8 * ROUNDING]
    if not len(cells):
        return
    order = np.argsort(contacts.vertex)
    first, last = (np.searchsorted(contacts.vertex[order], cells.ravel() + k) for k in (0, 1))
    corner = np.repeat(np.arange(cells.size), last - first)
    contact = order[first[corner] + np.arange(len(corner)) - np.searchsorted(corner, corner)]
    corners, tips = plan[cells[corner // 3]], features.points[features.segments[contacts.segment[contact]]]
    start, end = tips[:, :1], tips[:, 1:]

    offset = foot(corners, start, end)[1]
    on = offset <= tolerance
    clear = ~on.all(axis=1)
    for tip in (start, end):
        apart = np.linalg.norm(corners - tip, axis=2)
        is_tip = apart <= tolerance
        offset = np.where(is_tip, apart, offset)
        at_side = foot(tip, corners, np.roll(corners, -1, axis=1))[1] <= tolerance - ROUNDING
        clear &= (is_tip.sum(axis=1) < 2) & (is_tip | np.roll(is_tip, -1, axis=1) | ~at_side).all(axis=1)

    stout = heights(corners) > _THIRDS * (offset * on).max(axis=1) + 8 * ROUNDING
    aside = cross(end - start, corners - start) / np.linalg.norm(end - start, axis=2)
    lean = aside.sum(axis=1, keepdims=True)
    leaning = ((on | (np.sign(lean) * aside > tolerance)) & (abs(lean) > 8 * ROUNDING)).all(axis=1)
    unclear = np.flatnonzero(~(clear & (stout | leaning)))
    if len(unclear):
        raise Unclear(corners[unclear[0], corner[unclear[0]] % 3])
