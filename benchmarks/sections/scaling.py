"""Time and memory against cells."""

import numpy as np
from matplotlib.figure import Figure

from ..case import Case, Run
from ..page import table
from ..report import Cases, Report, Runs, Setup, Target, number, ratio
from .ranks import CELLS, one_solve

_IPM = {CELLS // 10: 4, CELLS: 40}  # cells, and the seconds to expect
_PDHG = (10_000, 30_000, 100_000)
_STEPPING = 1e-4  # seconds for each cell, so that all sizes take about as many steps


def cases(setup: Setup) -> Cases:
    found = {
        f"ipm, {cells:,}": Case(one_solve(setup, "ipm", cells), seconds, threads=1, preload=True)
        for cells, seconds in _IPM.items()
    }
    for cells in _PDHG:
        stepping = _STEPPING * cells / (30 if setup.quick else 1)
        problem = one_solve(setup, "pdhg", cells)
        found[f"pdhg, {cells:,}"] = Case(
            problem, 4 + 2 * stepping, threads=1, preload=True, stepping=stepping
        )
    return found


def report(setup: Setup, runs: Runs) -> Report:
    ipm, pdhg = ([run for name, run in runs.items() if name.startswith(solver)] for solver in ("ipm", "pdhg"))
    seconds, memory = _tenfold(ipm, "solver_seconds"), _tenfold(ipm, "growth")
    step, step_memory = _tenfold(pdhg, "step_seconds"), _tenfold(pdhg, "growth")
    targets = [
        Target(
            "ten times the cells cost `ipm` at most 20 times the time",
            f"{number(seconds)} times",
            seconds <= 20,
            ipm,
        ),
        Target(
            "ten times the cells cost `ipm` at most 12 times the memory",
            f"{number(_tenfold(ipm, 'peak'))} times the peak; {number(memory)} times without the libraries",
            _tenfold(ipm, "peak") <= 12,
            ipm,
        ),
        Target(
            "a step of `pdhg` grows linearly from 10,000 to 100,000 cells (taken as at most 12 times)",
            f"{number(step)} times",
            step <= 12,
            pdhg,
        ),
        Target(
            "so does its memory",
            f"{number(step_memory)} times, without the libraries",
            step_memory <= 12,
            pdhg,
        ),
    ]
    ipm_rows = [map(number, (run.cells, run.solver_seconds, run.peak, run.growth)) for run in ipm]
    pdhg_rows = [
        map(number, (run.cells, run.steps, 1e3 * run.step_seconds, run.peak, run.growth)) for run in pdhg
    ]
    tables = [
        table(("`ipm`: cells", "solver, s", "peak, MB", "growth, MB"), map(list, ipm_rows)),
        table(("`pdhg`: cells", "steps", "one step, ms", "peak, MB", "growth, MB"), map(list, pdhg_rows)),
    ]
    return Report(targets, tables, {"Time and memory of pdhg against cells": _plot(pdhg)})


def _tenfold(runs: list[Run], figure: str) -> float:
    """The factor for exactly ten times the cells, by the power law through the first and last run."""
    factor = ratio(getattr(runs[-1], figure), getattr(runs[0], figure))
    return float(factor ** ratio(1, np.log10(runs[-1].cells / runs[0].cells))) if factor > 0 else np.nan


def _plot(runs: list[Run]) -> Figure:
    figure, cells = Figure((8, 3), layout="constrained"), np.array([run.cells for run in runs])
    series = {
        "one step, ms": [1e3 * run.step_seconds for run in runs],
        "growth, MB": [run.growth for run in runs],
    }
    for axes, (label, values) in zip(figure.subplots(1, 2), series.items(), strict=True):
        axes.plot(cells, values, "o-", label="pdhg")
        axes.plot(cells, values[0] * cells / cells[0], ":", color="grey", label="linear")
        axes.set(xlabel="cells", ylabel=label, xlim=(0, None), ylim=(0, None))
        axes.legend(frameon=False)
    return figure
