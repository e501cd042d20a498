"""The first network on a cost raster, beside scikit-image's spanning tree and pyorps's path."""

from importlib.util import find_spec
from typing import Any

import numpy as np

from .. import ground_data as data
from ..case import Case
from ..page import table
from ..report import Cases, Report, Runs, Setup, Skip, Target, digits, number, ratio, share

_MODULES = {"scikit-image": "skimage", "pyorps": "pyorps"}
_SIX, _THIRTY = "Frederick, 6 terminals", "Frederick, 30 terminals"


def _problems(setup: Setup) -> dict[str, tuple[str, dict[str, Any]]]:
    """The other tool for each."""
    frederick = data.frederick(setup)
    if setup.quick:
        return {_SIX: ("scikit-image", data.cropped(setup, frederick, 64))}
    ends = np.loadtxt(frederick["terminals"], delimiter=",", skiprows=1)[[0, 4]].tolist()
    return {
        _SIX: ("scikit-image", frederick),
        _THIRTY: ("scikit-image", data.frederick(setup, 30)),
        "Linkage Mapper, 6 terminals": ("scikit-image", data.linkage(setup)),
        "Frederick, 2 terminals": ("pyorps", frederick | {"terminals": ends}),
    }


def cases(setup: Setup) -> Cases:
    if missing := [tool for tool, module in _MODULES.items() if not find_spec(module)]:
        raise Skip(f"it needs {' and '.join(missing)}")
    found = {}
    for name, (tool, problem) in _problems(setup).items():
        found[name] = Case(problem | data.ON_THE_MAP | {"gap": 1}, 10, preload=True)
        found[f"{name}, {tool}"] = Case(problem | {"tool": tool}, 8, job="gis")
    return found


def report(setup: Setup, runs: Runs) -> Report:
    targets, rows = [], []
    for name, (tool, _) in _problems(setup).items():
        ours, theirs = runs[name], runs[f"{name}, {tool}"]
        saving, slower = 1 - ratio(ours.cost, theirs.cost), ratio(ours.first_seconds, theirs.solve_seconds)
        theirs_row = [tool, digits(theirs.cost), number(theirs.solve_seconds)]
        seconds = map(number, (ours.first_seconds, ours.solve_seconds))
        rows.append([name, *theirs_row, digits(ours.cost), *seconds, share(saving)])
        if name == _SIX:
            claim = "the first network on Frederick takes at most 5 times the time of the spanning tree"
            targets.append(Target(claim, f"{number(slower)} times", slower <= 5, [ours, theirs]))
        if name == _THIRTY:
            claim = "with 30 terminals it is at least 9% cheaper than that tree"
            targets.append(Target(claim, share(saving), saving >= 0.09, [ours, theirs]))
    header = ("problem", "other tool", "its cost", "seconds", "steinerx", "draft, s", "seconds", "cheaper by")
    return Report(targets, [table(header, rows)], summary=table(header, rows))
