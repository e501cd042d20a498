"""The shape of the source: no import cycle, a checker that stands alone, and an instant start."""

import subprocess
import sys

import grimp
import networkx as nx
import pytest

HEAVY = {"dolfinx", "matplotlib", "numba", "scipy"}


@pytest.fixture(scope="module")
def imports():
    """An arc for every import, those in functions and for type checkers too."""
    found = grimp.build_graph("steinerx", include_external_packages=True, cache_dir=None)
    return nx.DiGraph({module: found.find_modules_directly_imported_by(module) for module in found.modules})


def test_no_modules_import_each_other(imports):
    assert imports.has_edge("steinerx._write.folder", "steinerx._plot")  # an import within a function
    assert imports.has_edge("steinerx._model.network", "networkx")
    assert [sorted(part) for part in nx.strongly_connected_components(imports) if len(part) > 1] == []


def test_the_checker_reaches_only_numpy_and_the_errors_and_types(imports):
    own = {module for module in imports if module.startswith("steinerx._certificate")}
    reached = set().union(*(nx.descendants(imports, module) for module in own))
    assert reached - own - sys.stdlib_module_names == {
        "numpy",
        "steinerx._base.errors",
        "steinerx._base.types",
    }


def test_only_the_checker_imports_its_branching(imports):
    users = set(imports.predecessors("steinerx._certificate.plans.plans"))
    assert users and all(module.startswith("steinerx._certificate") for module in users)


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["--help"], 0),
        (["solve", "missing.csv"], 2),
        (["solve", "words.csv"], 2),
        (["solve", "words.csv", "--alpha", "3"], 2),
        (["verify", "."], 2),
    ],
)
def test_help_and_refusals_import_nothing_heavy(arguments, status, tmp_path):
    (tmp_path / "words.csv").write_text("x,y\n0,0\n1,one\n")
    command = [sys.executable, "-X", "importtime", "-m", "steinerx", *arguments]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == status
    assert "steinerx._cli" in imported
    assert not imported & HEAVY
