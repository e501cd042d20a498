"""The back ends know only the scene, and one module knows the certificate."""

from pathlib import Path

import steinerx

PLOT = Path(steinerx.__file__).parent / "_plot"


def modules_with(word):
    return {path.relative_to(PLOT).as_posix() for path in PLOT.rglob("*.py") if word in path.read_text()}


def test_one_module_reads_the_certificate():
    assert modules_with("_certificate") == {"scene/ground.py"}
    assert not modules_with("_evidence")


def test_no_back_end_reads_a_record():
    assert {name for name in modules_with("import Record") if not name.startswith("scene/")} == {"output.py"}
