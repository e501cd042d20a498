"""Run the commands of the README and the tutorial, and the examples, as a user would."""

import os
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from .. import DOCS, MESHES, ROOT

EXAMPLES = {script.stem: script for script in sorted((ROOT / "examples").glob("*.py"))}
_SECONDS = 900  # a first run also compiles


def run_example(name: str, folder: Path) -> str:
    """What the example prints. Its picture is out/NAME.png in the folder."""
    launcher = ["mpiexec", "-n", "2"] if name == "parallel" else []
    return _run([*launcher, sys.executable, str(EXAMPLES[name])], folder)


def run_readme(folder: Path) -> str:
    """What the command behind the README's picture prints."""
    return next(output for code, output in _run_blocks(ROOT / "README.md", folder) if "out/valley" in code)


def run_tutorial(folder: Path) -> list[tuple[str, str]]:
    return list(_run_blocks(DOCS / "tutorial.md", folder))


def tutorial_pictures(folder: Path) -> dict[str, Path]:
    """The page's image tutorial-NAME is what its commands leave as out/NAME.png or out/NAME/network.png."""
    pictures = {}
    for name in re.findall(
        r"\(images/tutorial-(\w+)\.png\)", (DOCS / "tutorial.md").read_text(encoding="utf-8")
    ):
        alone = folder / "out" / f"{name}.png"
        pictures[f"tutorial-{name}"] = alone if alone.exists() else folder / "out" / name / "network.png"
    return pictures


def _run_blocks(page: Path, folder: Path) -> Iterator[tuple[str, str]]:
    """Each block of commands, with what it prints. The folder stands for the top of a clone."""
    (folder / "meshes").symlink_to(MESHES)
    (folder / ".venv").symlink_to(sys.prefix)
    text = page.read_text(encoding="utf-8")
    interpreters = {"sh": ["bash", "-e", "-o", "pipefail", "-c"], "python": [sys.executable, "-c"]}
    for language, code in re.findall(r"^```(sh|python)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        yield code, _run([*interpreters[language], code], folder)


def _run(command: list[str], folder: Path) -> str:
    # No display, so that a picture opens no window.
    environment = {key: value for key, value in os.environ.items() if not key.endswith("DISPLAY")}
    environment["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        command,
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=_SECONDS,
    )
    if done.returncode:
        raise RuntimeError(f"{command[-1]}\nended with {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout
