import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from made_results import fork, make_result, on_globe, on_graph

import steinerx as sx
from steinerx import _certificate
from steinerx._read import folder as folder_read
from steinerx._write import folder
from steinerx._write.folder import check_writable, sweep_folder, write_folder, write_sweep

CORE = {"result.json", "certificate.npz", "steinerx.sha256"}
DATA = CORE | {"fields.npz", "network.vtu", "fields.vtu", "edges.csv", "network.geojson"}
ALL = DATA | {"network.png"}

write = partial(write_folder, final=True, picture=False)


def contents(path):
    return {str(file.relative_to(path)): file.read_bytes() for file in path.rglob("*") if file.is_file()}


def edit(path, change):
    claims = json.loads((path / "result.json").read_text())
    change(claims)
    (path / "result.json").write_text(json.dumps(claims))


@pytest.fixture
def checked(monkeypatch):
    """Stands in for the checker: the evidence of a made result repeats its cost. Lists the claims seen."""
    seen = []

    def check(claims, evidence):
        seen.append(claims)
        if claims["cost"] != evidence["cost"]:
            raise sx.VerificationError("another result's certificate")

    monkeypatch.setattr(_certificate, "check", check, raising=False)
    return seen


@pytest.fixture
def kills(monkeypatch, tmp_path_factory):
    """Runs a write, and returns a copy of the folder from just before and after each file operation."""

    def run(path, action):
        states, busy = [], []

        def snapshot():
            if not busy and path.exists():
                busy.append(True)
                if not states or contents(states[-1]) != contents(path):
                    states.append(shutil.copytree(path, tmp_path_factory.mktemp("killed") / "out"))
                busy.clear()

        def watched(operation, *args, **kwargs):
            snapshot()
            operation(*args, **kwargs)
            snapshot()

        with monkeypatch.context() as patch:
            for name in ("replace", "rename", "unlink", "remove", "rmdir", "mkdir", "fsync"):
                patch.setattr(os, name, partial(watched, getattr(os, name)))
            action(path)
        return states

    return run


@pytest.mark.parametrize(
    "result",
    [
        fork(notes=("n\u00e9",), names=("\u6771\u4eac", "\udcff", "")),
        on_globe((170, 10), (-160, 30)),
        on_graph([1, 2, 3, 4], [(0, 0), (1, 0), (2, 0), (3, 1)]),
        on_graph([(0, (1, "a")), "b", 2**70, 2.5]),
        make_result([(1, 2, 3)], [], [], [0], history=(), relaxed_energy=None),
    ],
)
def test_a_result_comes_back_whole(result, tmp_path, caplog):
    write(result, tmp_path)
    loaded = sx.load(tmp_path)
    assert not caplog.records
    assert loaded.to_dict() == result.to_dict() == json.loads((tmp_path / "result.json").read_text())
    assert (loaded.names, loaded.coupling, loaded.history) == (result.names, result.coupling, result.history)
    for name in ("points", "edges", "flow", "terminals", "lengths"):
        np.testing.assert_array_equal(
            getattr(loaded.network, name), getattr(result.network, name), strict=True
        )
    np.testing.assert_equal(loaded._evidence, result._evidence)
    np.testing.assert_equal(*(each._fields and each._fields.arrays() for each in (loaded, result)))


def test_exotic_labels_come_back_as_their_repr(tmp_path):
    write(on_graph([frozenset([1]), float("inf"), np.int64(5), b"x"]), tmp_path)
    assert sx.load(tmp_path).network.edges.tolist() == [
        ["frozenset({1})", "b'x'"],
        ["inf", "b'x'"],
        ["b'x'", 5],
    ]


def test_each_write_leaves_only_its_own_files(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    fork().save(tmp_path)
    assert set(os.listdir(tmp_path)) == ALL | {"notes.txt"}
    check_writable(tmp_path)
    write_folder(fork(alpha=1), tmp_path, final=False)
    assert set(os.listdir(tmp_path)) == CORE | {"notes.txt"}
    write(fork(), tmp_path)
    write(on_graph("abcd"), tmp_path)
    assert set(os.listdir(tmp_path)) == CORE | {"network.vtu", "edges.csv", "notes.txt"}


def test_checking_changes_nothing(tmp_path):
    check_writable(tmp_path / "new" / "deep")
    assert not os.listdir(tmp_path)
    write(fork(), tmp_path)
    before = contents(tmp_path)
    check_writable(tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("earlier", [False, True])
@pytest.mark.parametrize("name", sorted(ALL - {"steinerx.sha256"}))
def test_a_foreign_file_is_refused_and_kept(name, earlier, tmp_path):
    if earlier:
        write(fork(), tmp_path)
    (tmp_path / name).write_text('{"format": 1, "cost": 3}')
    before = contents(tmp_path)
    for subject in (fork(), sx.Sweep([fork()])):
        with pytest.raises(sx.InputError, match=f"{name} (was not written by|has changed since) steinerx"):
            subject.save(tmp_path)
    assert contents(tmp_path) == before


def test_a_link_is_not_followed(tmp_path):
    write(fork(), tmp_path / "a")
    (tmp_path / "edges.csv").symlink_to(tmp_path / "a" / "edges.csv")
    with pytest.raises(sx.InputError, match=r"edges\.csv"):
        check_writable(tmp_path)


def test_a_foreign_file_that_appears_during_a_run_costs_only_that_export(tmp_path, caplog):
    write(fork(), tmp_path)
    (tmp_path / "edges.csv").write_text("from,to\n")
    write(fork(alpha=1), tmp_path)
    assert (tmp_path / "edges.csv").read_text() == "from,to\n"
    assert sx.load(tmp_path).alpha == 1
    assert "without its edges.csv" in caplog.text


@pytest.mark.parametrize("place", ["file", "file/below", "x" * 300, "nul\0"])
def test_an_unwritable_place_is_refused(place, tmp_path):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(sx.InputError):
        check_writable(tmp_path / place)
    assert contents(tmp_path) == {"file": b"mine"}


def test_a_full_disk_keeps_the_earlier_result(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    write(fork(), tmp_path)
    before = contents(tmp_path)
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(sx.InputError, match="No space left"):
        write(fork(alpha=1), tmp_path)
    assert contents(tmp_path) == before


def test_a_kill_at_any_step_leaves_the_old_or_the_new_result(tmp_path, kills, checked):
    old, new, later = fork(alpha=0), fork(alpha=1), fork(alpha=0.5)
    write(old, tmp_path)
    seen = set()
    for state in kills(tmp_path, partial(write, new)):
        loaded = sx.load(state)
        loaded.verify()
        seen.add(loaded.alpha)
        if (state / "edges.csv").exists():
            assert np.loadtxt(state / "edges.csv", delimiter=",", skiprows=1, usecols=6).sum() == loaded.cost
        check_writable(state)
        for second in kills(state, partial(write_folder, later, final=False)):
            sx.load(second).verify()
            assert sx.load(second).alpha in (loaded.alpha, 0.5)
        assert set(os.listdir(state)) == CORE
    assert seen == {0, 1}


def test_a_kill_in_the_first_write_leaves_a_usable_folder(tmp_path, kills, checked):
    states = kills(tmp_path / "out", partial(write_folder, fork(), final=False))
    assert len(states) > 3
    for state in states:
        if (state / "result.json").exists():
            sx.load(state).verify()
        check_writable(state)
        write(fork(alpha=1), state)
        assert set(os.listdir(state)) == DATA


def test_a_kill_leaves_one_sweep_and_not_a_mixture(tmp_path, kills, checked):
    def run(alphas, domain, path):
        results = [
            make_result([(0, 0), (len(domain), 0)], [(0, 1)], [1], [0, 1], alpha=a, domain=domain)
            for a in alphas
        ]
        for result in results:
            write_folder(result, sweep_folder(path, result.alpha), final=False)
        write_sweep(sx.Sweep(results), path, picture=False)

    run([0, 1], "old", tmp_path)
    for state in kills(tmp_path, partial(run, [1, 0.5], "newer")):
        sweep = sx.load(state)
        sweep.verify()
        assert {result.domain for result in sweep} in ({"old"}, {"newer"})
        check_writable(state)
    assert set(os.listdir(tmp_path)) == {"result.json", "steinerx.sha256", "alpha-1", "alpha-0.5"}
    assert [result.alpha for result in sx.load(tmp_path)] == [1, 0.5]


def test_loading_during_a_write_gives_one_result(tmp_path, monkeypatch, checked):
    write(fork(alpha=0), tmp_path)
    decode, pending = folder_read.decode, [fork(alpha=1)]

    def overtaken(claims):
        while pending:
            write(pending.pop(), tmp_path)
        return decode(claims)

    monkeypatch.setattr(folder_read, "decode", overtaken)
    sx.load(tmp_path).verify()
    assert checked[-1]["alpha"] == 1


def test_a_sweep_and_a_result_replace_each_other(tmp_path, checked):
    write(fork(), tmp_path / "alpha-0.3")  # a run of its own, which no sweep lists
    write(fork(), tmp_path)
    sweep = sx.Sweep([fork(alpha=1), fork(alpha=0), fork(alpha=0, status="limit")])
    write_sweep(sweep, tmp_path, hurry=True)
    members = {"alpha-1", "alpha-0", "alpha-0_2", "alpha-0.3"}
    assert set(os.listdir(tmp_path)) == members | {"result.json", "steinerx.sha256", "network.png"}
    assert (
        sx.load(tmp_path).to_dict() == sweep.to_dict() == json.loads((tmp_path / "result.json").read_text())
    )
    assert len(sx.load(tmp_path).verify()) == 3
    (tmp_path / "alpha-1" / "notes.txt").write_text("mine")
    write(fork(), tmp_path)
    assert set(os.listdir(tmp_path)) == DATA | {"alpha-1", "alpha-0.3"}
    assert os.listdir(tmp_path / "alpha-1") == ["notes.txt"]


def test_an_edit_of_a_sweeps_list_is_seen(tmp_path, checked):
    write_sweep(sx.Sweep([fork(alpha=0), fork(alpha=1)]), tmp_path, picture=False)
    edit(tmp_path, lambda claims: claims[1].update(lower_bound=9))
    with pytest.raises(sx.VerificationError, match=r"alpha 1: .* differs"):
        sx.load(tmp_path).verify()
    shutil.rmtree(tmp_path / "alpha-0")
    with pytest.raises(sx.VerificationError, match="alpha-0"):
        sx.load(tmp_path)


def test_hand_edits_reach_the_checker(tmp_path, checked):
    write(fork(), tmp_path)
    edit(tmp_path, lambda claims: (claims.update(gap=0, extra="key"), claims["network"]["edges"].pop()))
    loaded = sx.load(tmp_path)
    loaded.verify()
    assert checked == [json.loads((tmp_path / "result.json").read_text())]
    with pytest.raises(sx.VerificationError, match="do not fit together"):
        loaded.plot(tmp_path / "plot.png")
    with pytest.raises(sx.VerificationError, match="another result's"):
        replace(loaded, cost=1.0).verify()
    np.savez_compressed(tmp_path / "certificate.npz", cost=5.0)
    with pytest.raises(sx.VerificationError, match="another result's"):
        sx.load(tmp_path).verify()


@pytest.mark.parametrize("text", [None, "", "[]", "3", '{"format": 1}', "\udcff", "[" * 100_000])
def test_another_folder_is_bad_input(text, tmp_path):
    if text is not None:
        (tmp_path / "result.json").write_text(text, errors="surrogateescape")
    for path in (tmp_path, tmp_path / "missing"):
        with pytest.raises(sx.InputError, match="is not a"):
            sx.load(path)


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    write(fork(), tmp_path)
    edit(tmp_path, lambda claims: claims.update(format=4, cost="of another kind"))
    with pytest.raises(sx.InputError, match="upgrade"):
        sx.load(tmp_path)


def test_a_value_of_the_wrong_kind_is_damage(tmp_path):
    write_folder(fork(), tmp_path, final=False)
    good = fork().to_dict()
    for wrong in ({"a": 1}, [[[{}]]], float("nan"), 10**400):
        variants = [good | {key: wrong} for key in good if (key, wrong) != ("format", 10**400)]
        variants += [good | {"network": good["network"] | {key: wrong}} for key in good["network"]]
        required = good.keys() - {"crs", "price"}
        variants += [{name: good[name] for name in good if name != key} for key in required]
        for claims in variants:
            (tmp_path / "result.json").write_text(json.dumps(claims))
            with pytest.raises(sx.VerificationError, match="damaged"):
                sx.load(tmp_path)


def test_a_folder_from_before_the_key_crs_has_no_system(tmp_path):
    write(fork(crs="EPSG:32632"), tmp_path)
    edit(tmp_path, lambda claims: claims.pop("crs"))
    assert sx.load(tmp_path).crs is None


def test_a_repeated_key_is_damage(tmp_path):
    write(fork(), tmp_path)
    (tmp_path / "result.json").write_text('{"lower_bound": 9, ' + json.dumps(fork().to_dict())[1:])
    with pytest.raises(sx.VerificationError, match="twice"):
        sx.load(tmp_path)


@pytest.mark.parametrize("name", ["result.json", "certificate.npz", "fields.npz"])
@pytest.mark.parametrize("share", [0, 0.5, 0.9])
def test_a_truncated_file_is_damage(name, share, tmp_path):
    write(fork(), tmp_path)
    os.truncate(tmp_path / name, int(share * (tmp_path / name).stat().st_size))
    with pytest.raises(sx.VerificationError, match=f"{name} is damaged"):
        sx.load(tmp_path)


def test_missing_and_inconsistent_arrays_are_damage(tmp_path):
    write(fork(), tmp_path)
    arrays = dict(np.load(tmp_path / "fields.npz"))
    np.savez(tmp_path / "fields.npz", **arrays | {"cells": arrays["cells"] + 1})
    with pytest.raises(sx.VerificationError, match="do not fit together"):
        sx.load(tmp_path)
    (tmp_path / "certificate.npz").unlink()
    with pytest.raises(sx.VerificationError, match="missing"):
        sx.load(tmp_path)


def test_loading_runs_no_pickle(tmp_path):
    class Payload:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    write(fork(), tmp_path)
    np.savez(tmp_path / "certificate.npz", kind=np.array([Payload()]))
    with pytest.raises(sx.VerificationError, match="plain arrays"):
        sx.load(tmp_path)
    assert not (tmp_path / "ran").exists()


def test_a_failing_picture_does_not_cost_the_result(tmp_path, monkeypatch, caplog):
    def fail(*_, **__):
        raise RuntimeError("no fonts")

    monkeypatch.setattr("steinerx._plot.write_png", fail)
    folder.write_folder(fork(), tmp_path, final=True)
    assert set(os.listdir(tmp_path)) == DATA
    assert "no fonts" in caplog.text


def test_loading_imports_no_heavy_library(tmp_path):
    write(fork(), tmp_path)
    script = "import sys, steinerx; steinerx.load(sys.argv[1]).summary(); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script, tmp_path], text=True).split()
    assert not {"matplotlib", "pyvista", "dolfinx", "numba", "scipy", "networkx"}.intersection(modules)
