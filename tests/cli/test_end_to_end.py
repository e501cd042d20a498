"""The command line over the real solver."""

import json
import math
import signal
import subprocess
import sys

import pytest

from steinerx._cli import main

COMMAND = [sys.executable, "-m", "steinerx"]
SQUARE = "Name;X;Y\nZürich;1,0;0\n=1+1;0;1,0\n<b>;-1,0;0\n[red];0;-1,0\n"


@pytest.fixture
def square(tmp_path):
    (tmp_path / "square.csv").write_text(SQUARE, encoding="utf-16")
    return str(tmp_path / "square.csv")


def test_a_saved_result_verifies_until_it_claims_more(square, tmp_path, capsys):
    folder = tmp_path / "out"
    assert main(["solve", square, "--gap", "0.05", "--out", str(folder), "--json"]) == 0
    out, err = capsys.readouterr()
    result = json.loads(out)
    assert result == json.loads((folder / "result.json").read_text())
    assert result["lower_bound"] <= result["cost"] == pytest.approx(math.sqrt(2) + math.sqrt(6), rel=1e-5)
    assert err.startswith("round ")

    assert main(["verify", str(folder)]) == 0
    assert capsys.readouterr().out.startswith("verified: cost 3.8637")
    (folder / "result.json").write_text(json.dumps(result | {"lower_bound": 4.0}))
    assert main(["verify", str(folder)]) == 1
    assert capsys.readouterr().err.startswith("steinerx: not verified: ")


def test_a_sweep(square, tmp_path, capsys):
    folder = str(tmp_path / "out")
    assert main(["solve", square, "--alpha", "0,1", "--gap", "0.05", "--out", folder, "--json"]) == 0
    costs = [result["cost"] for result in json.loads(capsys.readouterr().out)]
    assert costs == pytest.approx([math.sqrt(2) + math.sqrt(6), 2 + 2 * math.sqrt(2)], rel=1e-5)
    assert main(["verify", folder]) == 0
    assert "alpha 1 verified" in capsys.readouterr().out


def test_what_the_reader_chose_is_shown(tmp_path, capsys):
    (tmp_path / "two.csv").write_text("x,y,weight\n0,0,1\n3,4,1\n")
    assert main(["solve", str(tmp_path / "two.csv"), "--gap", "0.5", "--quiet"]) == 0
    assert "ignored the column 'weight'" in capsys.readouterr().out


def test_geojson_points_on_a_sphere_are_degrees(tmp_path, capsys):
    (tmp_path / "two.geojson").write_text('{"type": "MultiPoint", "coordinates": [[0, 0], [90, 0]]}')
    assert main(["solve", str(tmp_path / "two.geojson"), "--on", "sphere:2", "--gap", "0.5", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["cost"] == pytest.approx(math.pi, rel=1e-5)


def test_a_bad_table_is_refused_before_any_heavy_import(tmp_path):
    (tmp_path / "bad.csv").write_text("x,y\n0,0\n1,nan\n")
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "solve", tmp_path / "bad.csv"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert done.returncode == 2
    assert "line 3: y is NaN" in done.stderr
    assert not imported & {
        "dolfinx",
        "petsc4py",
        "mpi4py",
        "numba",
        "scipy",
        "gmsh",
        "vtkmodules",
        "matplotlib",
    }


def test_ctrl_c_still_prints_the_best_so_far(square):
    command = [*COMMAND, "solve", square, "--gap", "0", "--cells", "3000", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr.readline().startswith("round ")
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate(timeout=60)[0])
    assert (process.returncode, result["status"]) == (130, "interrupted")
    assert 0 < result["lower_bound"] <= result["cost"]
