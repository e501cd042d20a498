"""The part of a grid that a run takes place on."""

import math
from dataclasses import dataclass

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Floats
from ..._model.problem import Problem
from ..extent import box_corners, near_meridian
from ..terminals import refuse_outside_box
from .grid import PixelGrid
from .shapes import ROUNDING

_POLE = 90 - 1e-6  # degrees: a row of squares that reaches a pole has triangles without area


@dataclass(frozen=True)
class Window:
    """``is_open`` says whether the ground goes on to the north, south, west and east."""

    rows: range
    columns: range
    is_open: tuple[bool, bool, bool, bool]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    @property
    def size(self) -> int:
        return len(self.rows) * len(self.columns)

    @property
    def corner(self) -> tuple[int, int]:
        """The column and row of its north-western corner."""
        return self.columns.start, self.rows.start


def gathered(grid: PixelGrid, places: Floats) -> Floats:
    """The places, which on a grid that goes round are moved by whole turns to lie closest together."""
    if not grid.goes_round:
        return places
    turn = grid.shape[1]
    columns = np.sort(places[:, 0] % turn)
    west = columns[(np.diff(columns, append=columns[0] + turn).argmax() + 1) % len(columns)]
    return places - np.outer(np.floor((places[:, 0] - west + ROUNDING) / turn), (turn, 0))


def window_over(grid: PixelGrid, wanted: Floats, terminals: Floats) -> Window:
    """A window that holds the terminals and, as far as the grid goes, the box round the wanted places."""
    rows, columns = grid.shape
    needed = np.array([terminals.min(axis=0), terminals.max(axis=0)])
    west = round(needed[:, 0].mean() - columns / 2) if grid.goes_round else 0
    down = _Axis(_rows_off_the_poles(grid), range(rows))
    across = _Axis(range(west, west + columns), None if grid.goes_round else range(columns))
    spans = down.covering(wanted[:, 1]), across.covering(wanted[:, 0])
    # The coarsest mesh has up to 16 blocks along the longer side, and has to end on each open side.
    block = 1 << (math.ceil(max(map(len, spans)) / 16) - 1).bit_length()
    chosen = down.in_blocks(spans[0], block, needed[:, 1]), across.in_blocks(spans[1], block, needed[:, 0])
    if not down.holds(chosen[0], needed[:, 1]):
        raise InputError("a terminal is too near a pole for degrees; reproject the inputs to a polar system")
    if not across.holds(chosen[1], needed[:, 0]):
        raise InputError(
            "the terminals go right round the Earth, and leave no gap to cut the ground at; "
            "solve the eastern and the western ones apart"
        )
    return Window(*chosen, is_open=(*down.open_ends(chosen[0]), *across.open_ends(chosen[1])))


def window_in_box(grid: PixelGrid, box: tuple[float, ...], problem: Problem, terminals: Floats) -> Window:
    """A window that holds the box X0, X1, Y0, Y1. ``terminals`` are the problem's, on the grid."""
    low, high = corners = box_corners(box)[:, :2]
    points = problem.points[:, :2]
    if grid.geographic:
        points = near_meridian(points, corners[:, 0].mean())
    refuse_outside_box(points, problem.names, corners)
    outline = np.array([low, (low[0], high[1]), high, (high[0], low[1])])
    if grid.goes_round:
        terminals = np.c_[grid.to_grid(points)[:, 0], terminals[:, 1]]
    elif grid.geographic:
        outline[:, 0] += 360 * round((grid.to_map(terminals[0])[0] - points[0, 0]) / 360)
    return window_over(grid, np.vstack([grid.to_grid(outline), terminals]), terminals)


@dataclass(frozen=True)
class _Axis:
    """The rows or columns that a window may have, and those of the ground, or None if it has no end."""

    usable: range
    ground: range | None

    def open_ends(self, span: range) -> tuple[bool, bool]:
        if self.ground is None:
            return True, True
        return span.start > self.ground.start, span.stop < self.ground.stop

    def covering(self, places: Floats) -> range:
        first, end = self.usable.start, self.usable.stop
        start = math.floor(np.clip(places.min() + ROUNDING, first, end - 1))
        return range(start, math.ceil(np.clip(places.max() - ROUNDING, start + 1, end)))

    def in_blocks(self, span: range, block: int, needed: Floats) -> range:
        """The span, grown or else shrunk until it is whole blocks long or ends with the ground."""
        if not self.open_ends(span)[1]:
            return span
        length = -(-len(span) // block) * block
        stop = min(span.start + length, self.usable.stop)
        if not self.open_ends(range(span.start, stop))[1]:
            return range(span.start, stop)
        if length <= len(self.usable):
            return range(stop - length, stop)
        length -= block
        start = int(np.clip(round(needed.mean() - length / 2), self.usable.start, self.usable.stop - length))
        return range(start, start + length)

    def holds(self, span: range, needed: Floats) -> bool:
        """Whether nothing that is needed lies beyond an open end."""
        before, after = self.open_ends(span)
        lost = (before and needed[0] < span.start - ROUNDING) or (after and needed[1] > span.stop + ROUNDING)
        return len(span) > 0 and not lost


def _rows_off_the_poles(grid: PixelGrid) -> range:
    rows, columns = grid.shape
    if not grid.geographic:
        return range(rows)
    d, e, f = grid.transform[1]
    first = max(0, math.ceil((max(f, f + d * columns) - _POLE) / -e))
    end = min(rows, math.floor((min(f, f + d * columns) + _POLE) / -e))
    if first >= end:
        raise InputError("the ground is too near a pole for degrees; reproject the inputs to a polar system")
    return range(first, end)
