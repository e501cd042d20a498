"""The site's hooks and checks, on a manual of one page. scripts/test builds the real one."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture
def build(tmp_path):
    (tmp_path / "docs").mkdir()
    (tmp_path / "examples").mkdir()
    (tmp_path / "examples" / "one.py").write_text("table[0](missing)\n")
    (tmp_path / "README.md").write_text("# Top\n\n## Limits\n\n[back](docs/index.md#title)\n")
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    shutil.copy(ROOT / "mkdocs.yml", tmp_path / "real.yml")
    (tmp_path / "mkdocs.yml").write_text("INHERIT: real.yml\nnav: [index.md]\nplugins: []\n")

    def built(text):
        (tmp_path / "docs" / "index.md").write_text(f"# Title\n\n{text}\n")
        command = [sys.executable, "-m", "mkdocs", "build", "--strict"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)

    return built


def test_links_out_of_docs_and_formulas_work_in_the_site(build, tmp_path):
    links = "[a](../README.md#limits) [b](../examples) [c](../examples/one.py)"
    done = build(f"{links} $a < \\psi_J$\n\n$$\n\\frac{{1}}{{2}}\n$$")
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "site" / "index.html").read_text()
    for link in ("clone/index.html#limits", "clone/examples/index.html", "clone/examples/one.py.html"):
        assert f'href="{link}"' in page
    assert "missing" in (tmp_path / "site" / "clone" / "examples" / "one.py.html").read_text()
    assert "<msub>" in page and "<mfrac>" in page
    assert "arithmatex" not in page


def test_each_kind_of_broken_link_or_formula_fails_the_build(build):
    broken = [
        "gone.md",
        "#gone-here",
        "gone.png",
        "../examples/gone.py",
        "../gone",
        "../README.md#gone-there",
    ]
    done = build(" ".join(f"[link]({target})" for target in broken) + r" $\gone$")
    assert done.returncode != 0
    warnings = [line for line in done.stderr.splitlines() if line.startswith("WARNING")]
    assert len(warnings) == len(broken) + 1
    for cause in (*broken, r"\gone"):
        assert any(cause.removeprefix("../") in line for line in warnings)
