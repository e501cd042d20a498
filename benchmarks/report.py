"""What a section is, and the tables and plots that sections share."""

import csv
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from math import isfinite
from pathlib import Path

from matplotlib import colormaps
from matplotlib.figure import Figure

from .case import Case, Run
from .page import percent, table
from .phases import PHASES

type Cases = dict[str, Case]
type Runs = dict[str, Run]


class Skip(Exception):
    """A section cannot run here, for the reason given."""


@dataclass(frozen=True)
class Setup:
    quick: bool
    data: Path | None
    scratch: Path  # for generated inputs

    def folder(self, name: str) -> Path:
        if self.data is None or not (self.data / name).is_dir():
            raise Skip(f"it needs the folder {name}/ of public instances in STEINERX_DATA")
        return self.data / name

    def optima(self, name: str, prefix: str = "") -> dict[Path, float]:
        """The instances of that folder and their optima; when quick, only the first."""
        folder = self.folder(name)
        if not (folder / "optima.csv").is_file():
            raise Skip(f"{name}/ in STEINERX_DATA has no optima.csv")
        with (folder / "optima.csv").open(newline="") as file:
            rows = [row for row in csv.DictReader(file) if row["file"].startswith(prefix)]
        if not rows:
            raise Skip(f"{name}/optima.csv in STEINERX_DATA lists no {prefix or 'instance'}")
        return {folder / row["file"]: float(row["optimum"]) for row in rows[: 1 if self.quick else None]}


@dataclass(frozen=True)
class Target:
    claim: str
    measured: str
    holds: bool
    runs: Iterable[Run]

    @property
    def verdict(self) -> str:
        runs = list(self.runs)
        if any(run.error for run in runs):
            return "**not measured**"
        return "holds" if self.holds else "**missed**"


@dataclass(frozen=True)
class Report:
    targets: list[Target]
    tables: list[str]
    plots: dict[str, Figure] = field(default_factory=dict)  # by description
    summary: str = ""  # a short table for the manual, if the section has a place there


@dataclass(frozen=True)
class Section:
    cases: Callable[[Setup], Cases]
    report: Callable[[Setup, Runs], Report]


def number(value: float) -> str:
    """Three significant digits, or all those before the point."""
    if not isfinite(value):
        return "-"
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:.3g}"


def share(value: float, signed: bool = False) -> str:
    return percent(value, signed) if isfinite(value) else "-"


def digits(value: float) -> str:
    return f"{value:.7g}" if isfinite(value) else "-"


def ratio(above: float, below: float) -> float:
    return above / below if below else float("nan")


def whole_runs(runs: Runs, known: Mapping[str, float] | None = None, reference: str = "optimum") -> str:
    """A row for each run, with the cost against the known value if there are any."""
    header = [
        "problem",
        "status",
        "cost",
        "lower bound",
        "gap",
        "cells",
        "process, s",
        "solve, s",
        "peak, MB",
    ]
    rows = [
        [name, run.status, digits(run.cost), digits(run.bound), share(run.gap)]
        + [number(value) for value in (run.cells, run.seconds, run.solve_seconds, run.peak)]
        for name, run in runs.items()
    ]
    if known:
        header.insert(3, f"against {reference}")
        for row, (name, run) in zip(rows, runs.items(), strict=True):
            row.insert(3, share(run.cost / known[name] - 1, signed=True) if name in known else "")
    return table(header, rows)


def by_set(runs: Runs, prefixes: Iterable[str]) -> str:
    """A row for each set of problems whose names start alike, with its worst figures."""
    rows = []
    for prefix in prefixes:
        if own := [run for name, run in runs.items() if name.startswith(prefix)]:
            worst = (max(getattr(run, figure) for run in own) for figure in ("gap", "seconds", "peak"))
            rows.append([prefix, len(own), share(next(worst)), *map(number, worst)])
    return table(("problems", "how many", "widest gap", "longest, s", "peak, MB"), rows)


def profile_table(runs: Runs) -> str:
    runs = {name: run for name, run in runs.items() if run.phases}
    phases = _phases(runs)
    rows = [[name, *(f"{run.phases.get(phase, 0):.2f}" for phase in phases)] for name, run in runs.items()]
    body = table(["case", *phases], rows)
    return f"<details><summary>Seconds by phase</summary>\n\n{body}\n\n</details>" if rows else ""


def profile_plot(runs: Runs) -> Figure:
    figure = Figure((8, 1.3 + 0.3 * len(runs)), layout="constrained")
    axes, left = figure.subplots(), [0.0] * len(runs)
    for phase in _phases(runs):
        widths = [run.phases.get(phase, 0.0) for run in runs.values()]
        axes.barh(list(runs), widths, left=left, label=phase, color=colormaps["Paired"](PHASES.index(phase)))
        left = [start + width for start, width in zip(left, widths, strict=True)]
    axes.invert_yaxis()
    axes.set_xlabel("seconds")
    if any(left):
        figure.legend(loc="outside upper center", ncols=5, frameon=False, fontsize=8.5)
    return figure


def _phases(runs: Runs) -> list[str]:
    return [phase for phase in PHASES if any(run.phases.get(phase, 0) >= 0.005 for run in runs.values())]
