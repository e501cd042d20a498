"""The tutorial works line by line, and prints what the page shows."""

import re
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
sys.path.insert(0, str(ROOT))

from benchmarks.pictures import lessons  # noqa: E402

PAGE = (ROOT / "docs" / "tutorial.md").read_text()
NUMBER = re.compile(r"\d+\.?\d*")


@pytest.mark.slow
def test_the_tutorial(tmp_path):
    printed = dict(lessons.run_tutorial(tmp_path))
    assert len(printed) == PAGE.count("```sh")

    shown = dict(re.findall(r"```sh\n([^`]*)```\n\n```text\n([^`]*)```", PAGE))
    assert len(shown) == PAGE.count("```text")
    for code, output in printed.items():
        statuses = re.findall(r"^status +(\w+)", output, re.MULTILINE)
        if code not in shown:
            assert set(statuses) <= {"certified"}, output
            continue
        # The words and the cost must agree. A bound's last digits depend on the mesh.
        for line, expected in zip(output.splitlines(), shown[code].splitlines(), strict=False):
            assert NUMBER.sub("", line).split() == NUMBER.sub("", expected).split(), output
            if line.startswith("cost"):
                assert float(line.split()[1]) == pytest.approx(float(expected.split()[1]), rel=1e-5)
        assert len(statuses) == 1

    files = [tmp_path / name for name in re.findall(r"`(out/[\w./]*)`", PAGE)]
    assert [
        file for file in (*files, *lessons.tutorial_pictures(tmp_path).values()) if not file.exists()
    ] == []
