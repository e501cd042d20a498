"""The benchmark's and the gallery's machinery, on tiny problems. Nothing here judges a time."""

import re
import subprocess
import sys
from math import isnan
from pathlib import Path

import pytest

import steinerx as sx

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT))

from benchmarks import __main__ as benchmark  # noqa: E402
from benchmarks import phases, runner  # noqa: E402
from benchmarks.case import Case, Run  # noqa: E402
from benchmarks.gallery import __main__ as gallery  # noqa: E402
from benchmarks.page import Page  # noqa: E402
from benchmarks.problems import polygon  # noqa: E402
from benchmarks.report import Setup, Skip, Target  # noqa: E402
from benchmarks.sections import SECTIONS, adaptivity  # noqa: E402


def test_a_case_is_measured_in_its_own_process():
    run = runner.measure(Case({"terminals": polygon(3), "cells": 200, "rounds": 0}, 5), 600)
    assert (run.error, run.status) == ("", "certified")
    assert run.cost == pytest.approx(3) and run.bound <= run.cost
    assert 0 < run.growth < run.peak
    assert run.phases["import"] > 0 and set(run.phases) <= set(phases.PHASES)


def test_a_failing_case_gives_its_reason():
    run = runner.measure(Case({"terminals": polygon(3), "alpha": 2}, 5), 600)
    assert "alpha" in run.error and isnan(run.seconds)


def test_a_case_that_hangs_is_ended(monkeypatch):
    monkeypatch.setattr(runner, "GRACE", 0.1)
    run = runner.measure(Case({"words": ["-c", "import time; time.sleep(600)"]}, 1, job="command"), 1.1)
    assert "no result" in run.error


def test_equal_cases_are_measured_once_and_none_after_the_deadline(monkeypatch):
    first, again, other = Case({"gap": 1}, 1), Case({"gap": 1}, 2), Case({"gap": 1}, 1, repeat=1)
    assert "used up" in runner.Runner([first], 0).run(first).error
    measured = []
    monkeypatch.setattr(runner, "measure", lambda case, allowance: measured.append(case) or Run())
    planned = runner.Runner([first, again, other], 100)
    for case in (first, again, other):
        planned.run(case)
    assert measured == [first, other]


@pytest.mark.parametrize("rule", phases.RULES)
def test_each_rule_of_the_profile_names_existing_code(rule):
    file, _, function = rule.partition(":")
    sources = list(Path(sx.__file__).parent.glob(f"{file}*"))
    assert any(not function or f"def {function}(" in source.read_text() for source in sources)


@pytest.mark.parametrize(
    ("holds", "run", "verdict"),
    [
        (True, Run(status="certified"), "holds"),
        (False, Run(status="limit"), "**missed**"),
        (False, Run(status="interrupted"), "**missed**"),
        (True, Run(error="no memory"), "**not measured**"),
    ],
)
def test_verdicts(holds, run, verdict):
    assert Target("", "", holds, [run]).verdict == verdict


@pytest.mark.parametrize("name", SECTIONS)
def test_a_section_is_written_though_all_its_cases_fail(name, tmp_path, request):
    setup = Setup(True, None, tmp_path)
    try:
        SECTIONS[name].cases(setup)
    except Skip:
        setup = Setup(True, request.getfixturevalue("data"), tmp_path)
    runs = dict.fromkeys(SECTIONS[name].cases(setup), Run(error="no memory"))
    assert not any(target.holds for target in SECTIONS[name].report(setup, runs).targets)
    page = benchmark.report_page(tmp_path)
    benchmark._write(page, setup, name, runs)
    assert page.read(name).count("failed: no memory") == len(runs)


def test_only_rewrites_its_own_section_and_targets(tmp_path, monkeypatch):
    def fake(case, allowance):
        return Run(status="done", seconds=1.0 if "-c" in case.arguments.get("words", ()) else solve_seconds)

    monkeypatch.setattr(runner, "measure", fake)
    monkeypatch.setattr(benchmark, "measure", fake)
    page = benchmark.report_page(tmp_path)
    page.write("plane", "earlier figures")
    page.write("targets", "| a | b | c | d |\n| --- |\n| plane | a claim | 9 of 10 | holds |")
    monkeypatch.delenv("STEINERX_DATA", raising=False)
    for solve_seconds, verdict in ((3.0, "**missed**"), (1.5, "holds")):  # noqa: B007
        assert benchmark.main(["--only", "startup,plane,solids", "--out", str(tmp_path)]) == 0
        rows = page.read("targets").strip().splitlines()[2:]
        assert len(rows) == 2 and rows[0].endswith(f"| {verdict} |") and "9 of 10" in rows[1]
    assert page.read("plane").strip() == "earlier figures"
    assert "STEINERX_DATA" in page.read("solids")


@pytest.mark.parametrize("arguments", [["--quick", "--out", str(ROOT / "docs")], ["--only", "nothing"]])
def test_refusals(arguments):
    with pytest.raises(SystemExit, match="2"):
        benchmark.main(arguments)


def test_one_lucky_mesh_does_not_count_as_accurate():
    curve = [(100, 0.05), (200, 0.0001), (400, 0.02), (800, 0.004), (1600, 0.002)]
    assert adaptivity.cells_for(curve, 0.005) == 800
    assert isnan(adaptivity.cells_for(curve, 0.001))


def test_the_closed_form_on_the_height_function():
    result = sx.solve(**adaptivity._SURFACES["height function"], cells=1500, rounds=0)
    assert result.cost == pytest.approx(adaptivity.bowl_length(), rel=2e-3)


def test_the_gallery_writes_a_plate(tmp_path):
    assert gallery.main(["--only", "wheel", "--out", str(tmp_path)]) == 0
    assert "| 26.000000 |" in Page("gallery.md", tmp_path).read("wheel")
    assert (tmp_path / "images" / "gallery-wheel.png").read_bytes().startswith(b"\x89PNG")


def test_the_gallery_page_has_every_plate_and_its_picture():
    page = Page("gallery.md", ROOT / "docs")
    for name in gallery.plates():
        assert (ROOT / "docs" / re.findall(r"\((images/.*?)\)", page.read(name))[0]).is_file()


@pytest.mark.slow
def test_the_quick_benchmark(tmp_path):
    subprocess.run([sys.executable, "-m", "benchmarks", "--quick", "--out", tmp_path], cwd=ROOT, check=True)
    assert "Not run." not in (tmp_path / "report.md").read_text()
