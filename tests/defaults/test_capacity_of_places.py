"""The capacity of a line or a polygon may limit its own share or all that flows in it."""

from pathlib import Path

import pytest
from shapely import LineString, Point, box

import steinerx as sx

MAIN, A, WORKS = LineString([(0, 0), (1000, 0)]), Point(0, 100), Point(1000, 100)
BRANCH = LineString([(1000, 0), (2000, 0)])


def solve(rows):
    terminals, mass, capacity = map(list, zip(*rows, strict=True))
    return sx.solve(terminals, mass=mass, capacity=capacity, crs="none", rounds=0, cells=200)


def test_the_sample_is_refused():
    with pytest.raises(sx.InputError, match="40 would flow in terminal 'main', whose capacity of 5 may"):
        sx.solve(Path(__file__).parent / "samples" / "doubts" / "main.csv", crs="none")


@pytest.mark.parametrize(
    "rows",
    [
        [(A, -40, None), (MAIN, None, 5), (WORKS, None, None)],
        [(A, 40, None), (box(0, -50, 1000, 0), None, 5), (WORKS, None, None)],
        [(A, 40, None), (MAIN, None, 5), (Point(1000, 0), None, None)],
        [(Point(0, 0), 40, None), (MAIN, None, 5), (Point(1000, 0), None, None)],
        [(A, 40, None), (MAIN, None, 30), (BRANCH, None, 30)],
        [(A, 40, None), (MAIN, None, 5), (WORKS, -36, None), (Point(0, 900), None, None)],
        [(A, 40, None), (LineString([(-9, 9), (0, 0)]), 0, None), (MAIN, None, 5), (BRANCH, None, None)],
    ],
    ids=["plant", "polygon", "works on it", "both on it", "two mains", "fixed sink", "in a chain"],
)
def test_more_than_the_capacity_would_flow_in_it(rows):
    with pytest.raises(sx.InputError, match="40 would flow in terminal"):
        solve(rows)


@pytest.mark.parametrize(
    ("rows", "cost"),
    [
        ([(A, 40, None), (MAIN, 0, None), (Point(500, 0), None, 5), (WORKS, None, None)], 200),
        ([(A, 40, None), (Point(0, 0), None, 5), (Point(0, 300), None, None)], 200),
        ([(A, 40, None), (MAIN, None, 40), (WORKS, None, None)], 100),
        ([(A, 40, None), (MAIN, None, 5), (Point(0, 150), None, None)], 50),
        ([(A, 4, None), (Point(1000, 150), 36, None), (MAIN, None, 5), (WORKS, None, None)], 150),
        ([(Point(500, 100), 40, None), (MAIN, None, 5), (Point(500, -100), None, None)], 200),
        ([(Point(2000, 50), 20, None), (A, 20, None), (MAIN, None, 20), (BRANCH, None, 20)], 150),
    ],
    ids=["its share", "all", "large enough", "not used", "within it", "only crossed", "each its own"],
)
def test_both_readings_agree(rows, cost):
    assert solve(rows).verify().cost == pytest.approx(cost, rel=1e-6)
