"""The examples run, and print what is true."""

import math
import re
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
sys.path.insert(0, str(ROOT))

from benchmarks.pictures import lessons  # noqa: E402


def numbers(pattern, text):
    return [float(number.replace(",", "")) for number in re.findall(pattern, text, re.MULTILINE)]


@pytest.fixture
def run(tmp_path):
    def ran(name):
        output = lessons.run_example(name, tmp_path)
        assert (tmp_path / "out" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        return output

    return ran


def assert_certified(output):
    assert re.findall(r"^status +(\w+)", output, re.MULTILINE) == ["certified"]
    (bound,), (cost,) = numbers(r"^lower bound +(\S+)", output), numbers(r"^cost +(\S+)", output)
    assert 0 < bound <= cost


@pytest.mark.parametrize("name", lessons.EXAMPLES)
def test_each_example_has_a_test_and_is_shown(name):
    assert f"test_{name}" in globals()
    page = (ROOT / "docs" / "examples.md").read_text()
    assert f"(../examples/{name}.py)" in page
    assert f"(images/example-{name}.png)" in page


def test_sphere(run):
    output, optimum = run("sphere"), 3 * math.acos(1 / math.sqrt(3))
    assert numbers(r"cost ([\d.]+)", output) == pytest.approx([optimum] * 2, rel=1e-4)
    assert numbers(r"energy ([\d.]+)", output) == pytest.approx([optimum] * 2, rel=0.05)
    rt, p2 = numbers(r"bound ([\d.]+)", output)
    assert 0.98 * optimum < min(rt, p2) <= max(rt, p2) <= optimum + 5e-5  # four decimals are printed


def test_own_mesh(run):
    output = run("own_mesh")
    assert_certified(output)
    assert numbers(r"moves (\S+) east", output) == pytest.approx([3.4, 2.3], abs=2e-3)


def test_parallel(run):
    output = run("parallel")
    assert_certified(output)
    first, second = re.search(r"each rank: \[(.*)\]", output)[1].split(", ")
    assert first == second


def test_pipeline(run):
    output = run("pipeline")
    assert_certified(output)
    metres = numbers(r"^DN \d+: ([\d,]+) m", output)
    assert len(metres) == 3
    assert sum(metres) > math.dist((523720, 5302610), (520340, 5300420))  # the farthest spring


def test_cables(run):
    output = run("cables")
    assert_certified(output)
    west, east = numbers(r"takes (\S+) of", output)
    assert west + east == 48
    assert max(west, east) <= 32


def test_roads(run):
    output = run("roads")
    assert_certified(output)
    assert numbers(r"^lower bound +(\S+)", output) == numbers(r"^cost +(\S+)", output)
