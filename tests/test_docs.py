"""The manual is true: its commands and snippets run, and its links lead somewhere."""

import os
import re
import shutil
import signal
import subprocess
import sys
import textwrap
from pathlib import Path
from urllib.parse import unquote

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)

FENCE = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
SHELLS = ("sh", "bash", "shell", "console")
# These need another machine, install something, or would run the tests or hours of benchmarks from a test.
CANNOT_RUN = re.compile(
    r"""(^|[;&|])\s*(\w+=\S*\s+)*(\S*/)?(
        docker | sbatch | srun | conda | sudo | git\ clone | ((uv|python3?\ -m)\ )?pip\ install
        | scripts/(setup|test|demo|benchmark|gallery|pictures)
    )(\s|$) | ^\#SBATCH""",
    re.MULTILINE | re.VERBOSE,
)


def blocks(text):
    """The language and the code of each block that can run here."""
    for match in FENCE.finditer(text):
        language, code = match[2], textwrap.dedent(match[3])
        if language == "console":
            code = "\n".join(re.findall(r"^\$ ((?:.*\\\n)*.*)", code, re.MULTILINE)) + "\n"
        if language == "python":
            yield "python", code
        elif language in SHELLS and not CANNOT_RUN.search(code):
            yield "sh", code


def run_blocks(text, folder):
    """Run the blocks in order, in one Python process that starts a shell for each block of commands."""
    driver = """
import ast, pathlib, re, subprocess, sys

namespace = {"__name__": "__main__"}
for number, (language, code) in enumerate(ast.literal_eval(sys.argv.pop()), 1):
    print(f"--- block {number}\\n{code}", flush=True)
    if language == "sh":
        subprocess.run(["bash", "-e", "-o", "pipefail", "-c", code], check=True)
        continue
    if name := re.match(r"# ([\\w-]+\\.py)\\b", code):  # a script that later commands start
        pathlib.Path(name[1]).write_text(code)
    exec(compile(code, f"block {number}", "exec"), namespace)
"""
    # No display, so that a picture opens no window.
    environment = {key: value for key, value in os.environ.items() if not key.endswith("DISPLAY")}
    environment["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    with subprocess.Popen(
        [sys.executable, "-c", driver, repr(list(blocks(text)))],
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            output, _ = process.communicate(timeout=600)
        except BaseException:
            os.killpg(process.pid, signal.SIGKILL)
            raise
    return process.returncode, output


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.strip().lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text()))
    links = re.findall(r"""(?:\]\(|\b(?:src|href)=["']|^\[[^\]]+\]: +)([^\s)"']+)""", prose, re.MULTILINE)
    for link in links:
        if re.match(r"\w+:", link):
            continue
        path, _, anchor = unquote(link).partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and target.suffix == ".md" and anchor not in anchors(target)):
            yield link


@pytest.mark.parametrize(
    "page",
    # tests/examples/ runs the tutorial, and checks what it prints too.
    [page for page in PAGES if any(blocks(page.read_text())) and page.name != "tutorial.md"],
    ids=lambda page: page.name,
)
def test_the_blocks_run(page, tmp_path):
    shutil.copytree(ROOT / "meshes", tmp_path / "meshes")
    (tmp_path / ".venv").symlink_to(sys.prefix)
    status, output = run_blocks(page.read_text(), tmp_path)
    assert status == 0, output[-5000:]


@each_page
def test_links_and_images_resolve(page):
    assert list(broken_links(page)) == []


@each_page
def test_the_scripts_and_examples_that_a_page_names_exist(page):
    names = re.findall(r"(?<![\w/.-])(?:scripts|meshes|docker|examples)/[\w.-]*\w", page.read_text())
    assert [name for name in names if not (ROOT / name).exists()] == []


@pytest.mark.parametrize(
    ("code", "runs"),
    [
        ("docker run steinerx steinerx --help", False),
        ("cd clone && STEINERX_DATA=data ./scripts/test -x", False),
        (".venv/bin/python -m pip install .", False),
        ("#!/bin/bash\n#SBATCH --ntasks=64", False),
        ("mpiexec -n 2 steinerx solve docker.csv  # or with conda", True),
    ],
)
def test_only_blocks_that_cannot_run_here_are_skipped(code, runs):
    assert any(blocks(f"```sh\n{code}\n```")) == runs


def test_blocks_share_a_folder_and_a_namespace_and_a_failure_shows(tmp_path):
    page = [
        "```python\nfirst = 40\n```",
        "```console\n$ echo \\\n  2 > number\nwhat it prints\n```",
        "```python\nprint('sum', first + int(open('number').read()))\n```",
        "```sh\nfalse | cat\ntouch reached\n```",
    ]
    status, output = run_blocks("\n".join(page), tmp_path)
    assert "sum 42" in output
    assert status != 0
    assert not (tmp_path / "reached").exists()


def test_broken_links_show(tmp_path):
    page = tmp_path / "page.md"
    page.write_text('# A `title`\n[a](#a-title) [b](page.md#no) ![c](c.png) <img src="d.png"> [e](https://e)')
    assert list(broken_links(page)) == ["page.md#no", "c.png", "d.png"]
