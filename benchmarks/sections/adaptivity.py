"""The error of the relaxed energy against cells, on adapted and on uniform meshes."""

from itertools import product
from math import nan

import numpy as np
from matplotlib.figure import Figure
from scipy.integrate import quad

from ..case import Case
from ..page import table
from ..problems import SPHERE, SPHERE_LENGTHS, polygon
from ..report import Cases, Report, Runs, Setup, Target, number, share

type Curve = list[tuple[float, float]]  # cells and relative error

_RADIUS = 0.8
_SURFACES: dict[str, dict[str, object]] = {
    "sphere": {"terminals": SPHERE[:3], "on": "sphere"},
    "height function": {
        "terminals": polygon(3, _RADIUS),
        "on": "z=(x^2+y^2)/2",
        "box": [-1, 1, -1, 1],
    },
}
_SECONDS_A_CELL = {"p1": 2e-4, "rt": 4e-4, "p2": 6e-3}
_ROUNDS = {"p1": 4, "rt": 4, "p2": 4}  # enough to pass a quarter of the finest uniform mesh
_UNIFORM = (600, 2_400, 9_600)


def bowl_length() -> float:
    """The length of the three meridians from the terminals to the bottom of the bowl."""
    return 3 * quad(lambda t: np.hypot(1, t), 0, _RADIUS)[0]


def _kinds(setup: Setup) -> list[tuple[str, str]]:
    return list(product(_SURFACES, _SECONDS_A_CELL))[:: 4 if setup.quick else 1]


def cases(setup: Setup) -> Cases:
    found = {}
    for surface, element in _kinds(setup):
        problem, rate = _SURFACES[surface] | {"element": element}, _SECONDS_A_CELL[element]
        # A gap that is not met, so that the run takes all its rounds.
        adaptive = {"cells": 300, "rounds": 1 if setup.quick else _ROUNDS[element], "gap": 1e-5}
        found[f"{surface}, {element}, adaptive"] = Case(problem | adaptive, 5 + 4_000 * rate)
        for cells in _UNIFORM[: 1 if setup.quick else None]:
            uniform = {"cells": cells, "rounds": 0}
            found[f"{surface}, {element}, uniform {cells:,}"] = Case(problem | uniform, 2.5 + cells * rate)
    return found


def cells_for(curve: Curve, error: float) -> float:
    """The cells of the first mesh from which on the error stays that small: one may be lucky."""
    enough = (cells for k, (cells, _) in enumerate(curve) if all(later <= error for _, later in curve[k:]))
    return next(enough, nan)


def report(setup: Setup, runs: Runs) -> Report:
    exact = {"sphere": SPHERE_LENGTHS[3], "height function": bowl_length()}
    figure = Figure((9, 3.8), layout="constrained")
    panels = dict(zip(_SURFACES, figure.subplots(1, 2, sharey=True), strict=True))
    targets, rows = [], []
    for surface, element in _kinds(setup):
        own = {name: run for name, run in runs.items() if name.startswith(f"{surface}, {element}")}
        curves: dict[str, Curve] = {"adaptive": [], "uniform": []}
        for (kind, curve), (name, run) in product(curves.items(), own.items()):
            if kind in name:
                curve += [
                    (row["cells"], abs(row["relaxed_energy"] / exact[surface] - 1)) for row in run.history
                ]
        for (kind, curve), line in zip(curves.items(), ("o-", "s--"), strict=True):
            if curve:
                colour = f"C{list(_SECONDS_A_CELL).index(element)}"
                panels[surface].loglog(
                    *np.transpose(curve), line, color=colour, ms=4, label=f"{element}, {kind}"
                )
        cells, error = curves["uniform"][-1] if curves["uniform"] else (nan, nan)
        needed = cells_for(curves["adaptive"], error)
        last_cells, last_error = curves["adaptive"][-1] if curves["adaptive"] else (nan, nan)
        reached = f"{number(needed / cells)} of {number(cells)} cells" if needed > 0 else "not reached"
        # A smaller uniform mesh is an easier mark, so the target is not met against one.
        complete = len(curves["uniform"]) == len(own) - 1
        reached += "" if complete else "; the finest uniform mesh was not solved in time"
        claim = f"`{element}` on the {surface} reaches a uniform mesh's accuracy with a quarter of its cells"
        targets.append(Target(claim, reached, complete and needed <= cells / 4, own.values()))
        row = [surface, f"`{element}`", number(cells), share(error), number(needed), number(needed / cells)]
        rows.append([*row, f"{share(last_error)} on {number(last_cells)}"])
    for surface, axes in panels.items():
        axes.set(title=surface, xlabel="cells")
        axes.grid(alpha=0.3)
    panels["sphere"].set_ylabel("relative error of the relaxed energy")
    figure.legend(*panels["sphere"].get_legend_handles_labels(), loc="outside right center", frameon=False)
    header = (
        "surface",
        "element",
        "uniform cells",
        "their error",
        "adaptive cells for it",
        "ratio",
        "last round",
    )
    return Report(targets, [table(header, rows)], {"Error against cells, adaptive and uniform": figure})
