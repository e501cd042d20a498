import json
import sys
from types import SimpleNamespace

import pytest
from made_results import fork
from scripted_cli import ENTRY

import steinerx as sx
from steinerx._base.errors import SolverError
from steinerx._cli import main


@pytest.fixture
def api(monkeypatch):
    """Stands in for the solver: records its arguments, and returns or raises ``outcome``."""
    api = SimpleNamespace(outcome=fork(), calls=[])

    def call(*arguments, progress, **keywords):
        api.calls.append((arguments, keywords))
        if isinstance(api.outcome, BaseException):
            raise api.outcome
        if progress:
            progress(ENTRY)
        return api.outcome

    monkeypatch.setitem(sys.modules, "steinerx._api", SimpleNamespace(solve=call, sweep=call))
    monkeypatch.delenv("STEINERX_DEBUG", raising=False)
    return api


def test_every_option_reaches_the_solver(api):
    line = (
        "solve --box -1,1,-.5,1 in.csv --on z=-x*y --alpha .5 --gap 1e-3 --time-limit inf --element rt "
        "--solver pdhg --subsets all --cells 1e4 --rounds 0 --sink -a --out there --gamma 0.6 "
        "--neighbours 12 --snap --overwrite"
    )
    assert main(line.split()) == 0
    expected = {"box": "-1,1,-.5,1", "on": "z=-x*y", "alpha": 0.5, "gap": 1e-3, "time_limit": float("inf")}
    expected |= {"element": "rt", "solver": "pdhg", "subsets": "all", "cells": 10_000, "rounds": 0}
    expected |= {"sink": "-a", "out": "there", "gamma": 0.6, "neighbours": 12, "snap": True, "price": None}
    assert api.calls == [(("in.csv",), expected | {"overwrite": True})]


@pytest.mark.parametrize("flag", ["--cost", "--classes"])
def test_a_second_layer_of_costs_is_refused(flag, api, capsys):
    assert main(["solve", "in.csv", flag, "a.tif", flag, "b.shp"]) == 2
    assert f"{flag} is given twice" in capsys.readouterr().err
    assert not api.calls


def test_the_summary_goes_to_stdout_and_progress_to_stderr(api, capsys):
    assert main(["solve", "in.csv"]) == 0
    assert capsys.readouterr() == (
        api.outcome.summary() + "\n",
        "round 2  cells 1,300  cost 3.000000  bound 2.970000  gap 1.000%  seconds 1.0\n",
    )


def test_a_cost_of_seven_digits_has_no_bare_point(api, capsys, monkeypatch):
    monkeypatch.setitem(ENTRY, "cost", 2576251.2)
    assert main(["solve", "in.csv"]) == 0
    assert "cost 2576251  bound" in capsys.readouterr().err


def test_json_and_quiet(api, capfd):
    assert main(["solve", "in.csv", "--json", "--quiet"]) == 0
    print()  # stdout is the caller's again
    out, err = capfd.readouterr()
    assert (json.loads(out), out[-3:], err) == (api.outcome.to_dict(), "}\n\n", "")


def test_several_alphas_print_a_list(api, capsys):
    api.outcome = sx.Sweep([fork(alpha=0), fork(alpha=1)])
    assert main(["solve", "in.csv", "--alpha", "0, 1", "--json"]) == 0
    out, err = capsys.readouterr()
    assert api.calls[0][0] == ("in.csv", [0, 1])
    assert [result["alpha"] for result in json.loads(out)] == [0, 1]
    assert err.startswith("alpha 0.5  round 2")


@pytest.mark.parametrize(
    ("status", "code"), [("stalled", 0), ("limit", 0), ("failed", 1), ("interrupted", 130)]
)
def test_any_result_is_printed(api, capsys, status, code):
    api.outcome = fork(status=status)
    assert main(["solve", "in.csv", "--json"]) == code
    assert json.loads(capsys.readouterr().out)["status"] == status


def interrupted_import():
    error = ImportError("initialization failed")
    error.__cause__ = KeyboardInterrupt()
    return error


@pytest.mark.parametrize(
    ("error", "code", "line"),
    [
        (sx.InputError("[red]a\x1b[2J\nb"), 2, "[red]a\\x1b[2J b"),
        (SolverError("no dolfinx"), 1, "no dolfinx"),
        (KeyboardInterrupt(), 130, "interrupted"),
        (interrupted_import(), 130, "interrupted"),
        (MemoryError(), 1, "out of memory"),
        (KeyError("k"), 1, "unexpected KeyError: 'k'"),
    ],
)
def test_an_error_is_one_line(api, capsys, error, code, line):
    api.outcome = error
    assert main(["solve", "in.csv", "--json"]) == code
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert err.startswith(f"steinerx: {line}")


def test_debugging_shows_the_traceback(api, capsys, monkeypatch):
    monkeypatch.setenv("STEINERX_DEBUG", "1")
    api.outcome = KeyError("k")
    assert main(["solve", "in.csv"]) == 1
    assert "Traceback" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "give a command"),
        ("salve a", "invalid choice"),
        ("solve", "required: INPUT"),
        ("solve a b", "extra argument 'b'"),
        ("solve a --time_limit 5", "did you mean --time-limit?"),
        ("solve a --alpha -0.5", "alpha must be a number from 0 to 1, not -0.5"),
        ("solve a --alpha nan", "alpha must be"),
        ("solve a --alpha 0,5", "a comma separates several alphas"),
        ("solve a --alpha 0,,1", "'' is not a number"),
        ("solve a --gap 0,01", "write a decimal point"),
        ("solve a --gap -1e-3", "gap must be"),
        ("solve a --gap --json", "expected one argument"),
        ("solve a --element p3", "element must be p1, rt, p2, staggered or knn"),
        ("solve a --cells 6000000", "from 1 to 5,000,000"),
        ("solve a --box 0,0,1,1", "X0 < X1"),
        ("solve a --out=", "the path is empty"),
        ("verify", "required: DIR"),
    ],
)
def test_bad_command_lines(api, capsys, line, message):
    assert main(line.split()) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n"), api.calls) == ("", 1, [])
    assert message in err


def test_help_and_version(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr() == (f"steinerx {sx.__version__}\n", "")
    for command, word in [([], "verify"), (["solve"], "--time-limit"), (["plot"], "--out FILE")]:
        assert main([*command, "--help"]) == 0
        assert word in capsys.readouterr().out


@pytest.mark.parametrize("command", ["verify", "plot"])
def test_a_folder_without_a_result_is_bad_input(tmp_path, capsys, command):
    assert main([command, str(tmp_path)]) == 2
    assert capsys.readouterr().err.count("\n") == 1


def test_plot_without_a_display_replaces_no_file(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(sys, "platform", "linux")
    for variable in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(variable, raising=False)
    fork().save(tmp_path)
    (tmp_path / "plot.png").write_text("mine")
    assert main(["plot", str(tmp_path)]) == 0
    assert capsys.readouterr().out == f"{tmp_path / 'plot-2.png'}\n"
    assert (tmp_path / "plot-2.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "plot.png").read_text() == "mine"


def test_plot_with_a_display_opens_a_window(monkeypatch):
    paths = []
    monkeypatch.setenv("DISPLAY", ":0")
    monkeypatch.setattr(
        "steinerx._result.load", lambda _: SimpleNamespace(plot=lambda *path: paths.append(path))
    )
    assert main(["plot", "there"]) == main(["plot", "there", "--out", "a.svg"]) == 0
    assert paths == [(), ("a.svg",)]
