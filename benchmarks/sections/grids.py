"""The paper's staggered grids: two points on a uniform one, and regular polygons on quadtrees."""

from math import dist

from ..case import Case
from ..page import table
from ..problems import POLYGONS, polygon
from ..report import Cases, Report, Runs, Setup, Target, digits, number, share

_PAIR = [[1 / 4, 1 / 3], [3 / 4, 2 / 3]]
_EXACT = {"two points": dist(*_PAIR)} | dict(POLYGONS.values())
_FULL_GRID = 1024**2


def cases(setup: Setup) -> Cases:
    side, first, rounds = (31, 8, 2) if setup.quick else (201, 32, 5)
    uniform = {"terminals": _PAIR, "element": "staggered", "cells": side**2, "box": [0, 1, 0, 1], "rounds": 0}
    adaptive = {"element": "staggered", "cells": first**2, "rounds": rounds}
    return {"two points": Case(uniform, 10)} | {
        name: Case({"terminals": polygon(corners)} | adaptive, 8 * corners)
        for corners, (name, _) in POLYGONS.items()
        if corners == 3 or not setup.quick
    }


def report(setup: Setup, runs: Runs) -> Report:
    errors = {name: run.energy / _EXACT[name] - 1 for name, run in runs.items()}
    polygons = {name: run for name, run in runs.items() if name != "two points"}
    worst, cells = max(abs(errors[name]) for name in polygons), max(run.cells for run in polygons.values())
    targets = [
        Target(
            "two points on the 201 x 201 grid have a relaxed energy within 0.5% of their distance",
            share(errors["two points"], signed=True),
            abs(errors["two points"]) <= 0.005,
            [runs["two points"]],
        ),
        Target(
            "polygons of 3 to 6 corners come within 1% of the optimum, on under 5% of 1024 x 1024 cells",
            f"within {share(worst)}, on at most {share(cells / _FULL_GRID)}",
            all(
                abs(errors[name]) <= 0.01 and run.cells < 0.05 * _FULL_GRID for name, run in polygons.items()
            ),
            polygons.values(),
        ),
    ]
    header = ("problem", "relaxed energy", "error", "refinements", "cells", "solve, s", "peak, MB")
    rows = [
        [name, digits(run.energy), share(errors[name], signed=True), max(len(run.history) - 1, 0)]
        + [number(value) for value in (run.cells, run.solve_seconds, run.peak)]
        for name, run in runs.items()
    ]
    return Report(targets, [table(header, rows)])
