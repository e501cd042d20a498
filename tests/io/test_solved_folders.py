"""Folders of results that the solver made, judged by the real checker."""

import json
import os
import subprocess
import sys
import time

import meshio
import networkx
import numpy as np
import pytest

import steinerx as sx
from steinerx._write.folder import write_folder

TRIANGLE = [(np.cos(angle), np.sin(angle)) for angle in 2 * np.pi * np.arange(3) / 3]


@pytest.fixture(scope="module")
def triangle():
    return sx.solve(TRIANGLE, rounds=0, cells=200)


def test_a_loaded_result_verifies_and_exports_its_tree(triangle, tmp_path):
    triangle.save(tmp_path)
    loaded = sx.load(tmp_path)
    assert loaded.verify() == triangle.verify()
    assert loaded.network.to_networkx().size(weight="length") == pytest.approx(3)
    assert meshio.read(tmp_path / "network.vtu").cell_data["cost"][0].sum() == pytest.approx(3)
    for stored, computed in zip(loaded.flux, triangle.flux, strict=True):
        np.testing.assert_array_equal(stored.x.array, computed.x.array)


@pytest.mark.parametrize(
    ("key", "value"), [("lower_bound", 3.1), ("cost", 2.9), ("gap", -0.01), ("alpha", 0.5)]
)
def test_an_edited_claim_loads_and_fails(triangle, key, value, tmp_path):
    write_folder(triangle, tmp_path, final=False)
    (tmp_path / "result.json").write_text(json.dumps(triangle.to_dict() | {key: value}))
    loaded = sx.load(tmp_path)
    with pytest.raises(sx.VerificationError):
        loaded.verify()


def test_a_sweep_on_a_graph_keeps_its_labels(tmp_path):
    sx.sweep([(0, 0), (0, 2), (3, 1)], [0, 1], on=networkx.grid_2d_graph(4, 3)).save(tmp_path)
    sweep = sx.load(tmp_path)
    assert [check.cost for check in sweep.verify()] == [5, 8]
    assert sweep[0].network.terminals.tolist() == [(0, 0), (0, 2), (3, 1)]
    assert (tmp_path / "alpha-1" / "network.png").exists()


@pytest.mark.slow
def test_a_killed_run_leaves_a_folder_that_verifies(triangle, tmp_path):
    script = "import sys, numpy, steinerx; steinerx.solve(numpy.random.default_rng(0).random((12, 2)), "
    script += "gap=1e-9, out=sys.argv[1])"
    with subprocess.Popen([sys.executable, "-c", script, tmp_path]) as run:
        while run.poll() is None and not ((tmp_path / "result.json").exists() and sx.load(tmp_path).history):
            time.sleep(0.05)
        run.kill()
    assert 0 < sx.load(tmp_path).verify().lower_bound <= sx.load(tmp_path).cost
    triangle.save(tmp_path)
    assert not [name for name in os.listdir(tmp_path) if name.startswith(".")]
