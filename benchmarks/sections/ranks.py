"""Two MPI ranks against one, with one thread each."""

from .. import machine
from ..case import Case
from ..page import table
from ..problems import scattered
from ..report import Cases, Report, Runs, Setup, Skip, Target, digits, number

CELLS = 10_500  # a mesh can have a few percent fewer than were asked for


def one_solve(setup: Setup, solver: str, cells: int) -> dict[str, object]:
    """Ten terminals on one mesh."""
    terminals, cells = (scattered(5), cells // 10) if setup.quick else (scattered(10), cells)
    return {"terminals": terminals, "solver": solver, "cells": cells, "rounds": 0, "time_limit": 900}


def cases(setup: Setup) -> Cases:
    if machine.cores() < 2:
        raise Skip("it needs two cores")
    return {
        f"{solver} on {ranks}": Case(
            one_solve(setup, solver, CELLS) | stop, 60 / ranks**0.6, ranks=ranks, threads=1, preload=True
        )
        for solver, stop in (("ipm", {}), ("pdhg", {"rounds": None, "gap": 0.005}))
        for ranks in (1, 2)
    }


def report(setup: Setup, runs: Runs) -> Report:
    targets = []
    for solver in ("ipm", "pdhg"):
        one, two = runs[f"{solver} on 1"], runs[f"{solver} on 2"]
        speedup = one.solver_seconds / two.solver_seconds
        targets += [
            Target(
                f"`{solver}` is 1.4 times faster on 2 ranks than on 1, at 10,000 cells or more",
                f"{number(speedup)} times, at {number(one.cells)} cells",
                speedup >= 1.4 and one.cells >= 10_000,
                (one, two),
            ),
            Target(
                f"the peak memory of `{solver}` per rank falls",
                f"from {number(one.peak)} MB to {number(two.peak)} MB",
                two.peak < one.peak,
                (one, two),
            ),
        ]
    header = ("solver, ranks", "cells", "relaxed energy", "solver, s", "peak per rank, MB", "growth, MB")
    rows = [
        [
            name,
            number(run.cells),
            digits(run.energy),
            *map(number, (run.solver_seconds, run.peak, run.growth)),
        ]
        for name, run in runs.items()
    ]
    return Report(targets, [table(header, rows)])
