"""The same problems on this code and on an earlier release, which git provides."""

import io
import subprocess
import tarfile
from dataclasses import replace

from .. import MESHES, ROOT
from ..case import Case
from ..page import table
from ..report import Cases, Report, Runs, Setup, Skip, Target, digits, number, ratio, share
from . import baseline, reach, startup, surfaces

RELEASE = "e698e82"
_SPEEDUPS = {
    "p2 on the sphere": 3,
    "p2 on one mesh of the sphere": 3,
    "rt on the sphere": 2,
    "rt on one mesh of the sphere": 2,
    "mountain-30": 10,
}
_ONE_MESH = {"p2": 1000, "rt": 4000}  # cells
_SAME_ENERGY, _SAME_ON_ONE_MESH = 1e-4, 1e-6
_SETS = ("estein10", "estein20", "estein50", "spot", "plate", "mountain-6", "solve")
_SHOWN = ("ipm", "baseline, 6", "200 at random")  # in the table, with no target


def _source() -> str:
    """The release's `src`. It is kept between runs, with its compiled kernels."""
    folder = ROOT / "out" / f"release-{RELEASE}"
    if not (folder / "src").is_dir():
        archive = subprocess.run(["git", "archive", RELEASE, "src"], cwd=ROOT, capture_output=True)
        if archive.returncode:
            raise Skip(f"it needs a clone with the commit {RELEASE}")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
    return str(folder / "src")


def _ours(setup: Setup) -> Cases:
    known = startup.cases(setup) | baseline.cases(setup) | reach.cases(setup) | surfaces.cases(setup)
    found = {name: case for name, case in known.items() if name.startswith((*_SETS, *_SPEEDUPS, *_SHOWN))}
    for element in () if setup.quick else ("p2", "rt"):
        problem = {"terminals": str(MESHES / "sphere.csv"), "on": "sphere", "element": element}
        found[f"{element} on the sphere"] = Case(problem, 20, preload=True)
        one_mesh = problem | {"cells": _ONE_MESH[element], "rounds": 0, "gap": 0.01}
        found[f"{element} on one mesh of the sphere"] = Case(one_mesh, 10, preload=True)
    return found


def cases(setup: Setup) -> Cases:
    source, found = _source(), {}
    for name, case in _ours(setup).items():
        ours = replace(case, repeat=-1 - case.repeat)  # not another section's run, since the machine drifts
        found |= {name: ours, f"{name}, {RELEASE}": replace(case, source=source)}
    return found


def report(setup: Setup, runs: Runs) -> Report:
    pairs = {
        name: (run, runs[f"{name}, {RELEASE}"]) for name, run in runs.items() if not name.endswith(RELEASE)
    }
    targets = []
    for prefix in _SETS:
        if own := [pair for name, pair in pairs.items() if name.startswith(prefix)]:
            now, then = (sum(pair[k].seconds for pair in own) for k in (0, 1))
            dearer = any(ours.cost > theirs.cost * (1 + 1e-6) for ours, theirs in own)
            claim = f"{'start-up' if prefix == 'solve' else prefix} is no slower and no dearer than {RELEASE}"
            measured = f"{number(ratio(now, then))} of its time{', and dearer' * dearer}"
            targets.append(
                Target(claim, measured, now <= then and not dearer, [run for pair in own for run in pair])
            )
    for name in filter(pairs.__contains__, _SPEEDUPS):
        ours, theirs = pairs[name]
        speedup = ratio(theirs.solve_seconds, ours.solve_seconds)
        claim, holds = f"{name} is {_SPEEDUPS[name]} times faster than {RELEASE}", speedup >= _SPEEDUPS[name]
        measured = f"{number(speedup)} times"
        if name.endswith("sphere"):
            allowed = _SAME_ON_ONE_MESH if "one mesh" in name else _SAME_ENERGY
            apart = abs(ours.energy / theirs.energy - 1)
            claim, holds = f"{claim}, to the same energy within {allowed:g}", holds and apart <= allowed
            measured += f", within {apart:.1e}"
        targets.append(Target(claim, measured, holds and ours.certified, pairs[name]))
    columns = {"cost": digits, "gap": share, "energy": digits, "seconds": number}
    header = ["problem", *(title for name in columns for title in (name, RELEASE))]
    rows = [
        [name, *(form(getattr(run, figure)) for figure, form in columns.items() for run in pair)]
        for name, pair in pairs.items()
    ]
    return Report(targets, [table(header, rows)])
