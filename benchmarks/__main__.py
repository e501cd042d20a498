"""Measure each section, and write it into the report, and its summary into the manual, as soon as it ends."""

import argparse
import os
import sys
import tempfile
import time
import traceback
from pathlib import Path

from . import DOCS, MESHES, ROOT, machine
from .case import Case
from .page import Page, add_selection, table
from .report import Cases, Runs, Setup, Skip, profile_table
from .runner import GRACE, Runner, measure
from .sections import SECTIONS
from .worker import tiny

_SECONDS = 120 * 60 - GRACE - 20  # what is left is for the last tables and plots
_WARM_UP = 600.0  # room to compile every kernel
_TARGETS = ("section", "target", "measured", "verdict")


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="scripts/benchmark", description="Write out/benchmark/report.md, and rewrite docs/benchmarks.md."
    )
    parser.add_argument("--quick", action="store_true", help="small sizes, which leave docs/ alone")
    add_selection(parser, list(SECTIONS))
    options = parser.parse_args(arguments)
    folder = options.out or ROOT / "out" / "benchmark"
    if folder.resolve() == DOCS:
        parser.error("the report does not belong in docs/; choose another --out")
    manual = None if options.quick or options.out else Page("benchmarks.md", DOCS)
    data = Path(os.environ["STEINERX_DATA"]).resolve() if os.environ.get("STEINERX_DATA") else None
    try:
        page = report_page(folder)
    except OSError as error:
        parser.error(f"cannot write to {folder} ({error.strerror}); choose another --out")
    with tempfile.TemporaryDirectory(prefix="steinerx-benchmark-") as scratch:
        sound = _measure(page, manual, Setup(options.quick, data, Path(scratch)), options.only)
    print(f"{page.read('targets').strip()}\n\nwrote {page.path}")
    return 0 if sound else 1


def report_page(folder: Path) -> Page:
    return Page("report.md", folder, Path(__file__).parent)


def _measure(page: Page, manual: Page | None, setup: Setup, names: list[str]) -> bool:
    """Returns whether every case gave a result. A missed target is a result too."""
    began, sound = time.monotonic(), True
    plan: dict[str, Cases] = {}
    for name in names:
        try:
            plan[name] = SECTIONS[name].cases(setup)
        except Skip as reason:
            _say(f"{name}: skipped, as {reason}")
            if page.read(name).strip().startswith(("Not run", "Skipped")):  # else earlier figures stay
                page.write(name, f"Skipped, as {reason}.")
    if not plan:
        return True
    cases = [case for section in plan.values() for case in section.values()]
    _say("filling the compile caches")
    if error := measure(_warm_up(cases), _WARM_UP).error:
        _say(f"that failed: {error}")
    runner = Runner(cases, _SECONDS - (time.monotonic() - began))
    page.write("machine", machine.description())
    for name, section in plan.items():
        runs: Runs = {}
        for label, case in section.items():
            runs[label] = run = runner.run(case)
            _say(f"{time.monotonic() - began:5.0f} s  {name}, {label}: {run.error or run.status}")
        sound &= not any(run.error for run in runs.values())
        try:
            summary = _write(page, setup, name, runs)
            if manual and manual.has(name) and not any(run.error for run in runs.values()):
                manual.write(name, f"{summary}\n\n{machine.stamp()}")
        except Exception:  # the other sections are still worth having
            _say(f"{name} could not be written:\n{traceback.format_exc()}{runs}")
            sound = False
    return sound


def _warm_up(cases: list[Case]) -> Case:
    """One small problem of each kind that the cases have."""
    problems: list[dict] = []
    for case in cases:
        problem = tiny(case.arguments) if case.job == "solve" else {"terminals": str(MESHES / "wheel.stp")}
        if Path(on := case.arguments.get("on", "")).is_file() and not on.endswith(".tif"):
            problem |= {"terminals": str(MESHES / "hills.csv"), "on": str(MESHES / "hills.msh")}
        if problem not in problems:
            problems.append(problem)
    return Case({"problems": problems}, _WARM_UP, job="warm-up")


def _write(page: Page, setup: Setup, name: str, runs: Runs) -> str:
    """Returns the section's summary."""
    report = SECTIONS[name].report(setup, runs)
    parts = [*report.tables]
    parts += [page.picture(f"benchmark-{name}", plot, about) for about, plot in report.plots.items()]
    parts += [profile_table(runs)]
    parts += ["\n".join(f"- {label} failed: {run.error}" for label, run in runs.items() if run.error)]
    parts += [machine.stamp() + (" These are the quick mode's sizes." if setup.quick else "")]
    page.write(name, "\n\n".join(filter(None, parts)))

    # The table of targets keeps the rows of the sections that were not measured now.
    lines = page.read("targets").strip().splitlines()[2:]
    rows = [row for line in lines if (row := line[2:-2].split(" | "))[0] != name]
    for target in report.targets:
        verdict = "not judged at quick sizes" if setup.quick else target.verdict
        rows.append([name, target.claim, target.measured, verdict])
    order = {section: k for k, section in enumerate(SECTIONS)}
    page.write("targets", table(_TARGETS, sorted(rows, key=lambda row: order.get(row[0], len(order)))))
    return report.summary


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


if __name__ == "__main__":
    sys.exit(main())
