import itertools
from fractions import Fraction

import numpy as np
import pytest

from steinerx import InputError
from steinerx._read.table import read_table

POINTS = [[0.5, 1], [2, 3]]


class Column(list):
    """As much of a pandas Series as the reader uses."""

    def isna(self):
        return [value != value for value in self]


class Frame:
    def __init__(self, columns):
        self.columns = columns

    def __getitem__(self, title):
        return Column(self.columns[title])


@pytest.mark.parametrize(
    "terminals",
    [
        POINTS,
        ((Fraction(1, 2), 1), np.array([2, 3])),
        np.array(POINTS, dtype=np.float32),
        np.array(POINTS, dtype=object),
        zip([0.5, 2], [1, 3], strict=True),
        {"y": [1, 3], "x": np.array([0.5, 2])},
        [{"x": 0.5, "y": 1}, {"y": 3, "x": 2}],
        np.array([(1, 0.5), (3, 2)], dtype=[("y", int), ("x", float)]),
        Frame({0: [0.5, 2], 1: [1, 3]}),
        Frame({"id": [1, 2], "Y": [1, 3], "X": [0.5, 2]}),
    ],
)
def test_forms(terminals):
    points = read_table(terminals).points
    assert (points.tolist(), points.dtype) == (POINTS, np.float64)


def test_what_a_frame_lacks_is_blank():
    frame = Frame({"lat": [1, 2], "lon": [3, 4], "mass": [5, np.nan], "name": [np.nan, 7.0]})
    table = read_table(frame)
    assert (table.points.tolist(), table.geographic) == ([[3, 1], [4, 2]], True)
    assert (table.mass, table.names) == ([5, None], [None, "7"])


def test_the_callers_array_is_not_shared():
    points = np.array(POINTS)
    assert not np.shares_memory(read_table(points).points, points)


@pytest.mark.parametrize(
    ("terminals", "message"),
    [
        (None, "must be a sequence"),
        (np.array(1.0), "must be a sequence"),
        ({(0, 0), (1, 1)}, "must be a sequence"),
        ([], "no terminals"),
        (np.empty((0, 2)), "no terminals"),
        ([1, 2], "row 1, must be a sequence"),
        ([(0, 0), (1, 1, 1)], "row 2: 3 coordinates"),
        (np.zeros((2, 5)), "row 1: 5 coordinates"),
        (np.zeros((2, 2, 2)), "row 1: x is .* not a number"),
        ([(0, 0), (1, np.nan)], "row 2: y is NaN"),
        ([(0, 10**400)], "row 1: y is infinite"),
        ([(0, 1j)], "row 1: y is 1j"),
        ([(0, 0, None)], "row 1: z is missing"),
        (np.ma.masked_equal(POINTS, 3), "row 2: y is missing"),
        ({"a": (0, 0), "b": (1, 1)}, "needs x and y"),
        ({"x": [0, 1], "y": [0]}, "differ in length"),
        (itertools.repeat((0, 0)), "limit of 5,000"),
    ],
)
def test_refusals(terminals, message):
    with pytest.raises(InputError, match=message):
        read_table(terminals)
