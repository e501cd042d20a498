from functools import cache

import numpy as np
import pytest

import steinerx as sx
from steinerx._model import fields
from steinerx._run.tuning import TUNING
from steinerx._write.folder import write_folder


@pytest.mark.parametrize("alpha", [0, 0.5])
def test_local_supports_cost_little_of_the_bound(alpha, monkeypatch):
    points = np.random.default_rng(3).random((11, 2))
    whole = sx.solve(points, alpha=alpha, rounds=0)
    monkeypatch.setattr(TUNING, "unrestricted_paths", 0)
    monkeypatch.setattr(TUNING, "cheap_step", 0)
    local = sx.solve(points, alpha=alpha, rounds=0)
    assert local.verify().lower_bound == local.lower_bound
    assert whole.lower_bound * 0.995 < local.lower_bound < whole.lower_bound * (1 + 1e-6)
    per_mass = np.round(local._evidence["witness0_potentials"], 12)
    assert np.mean([len(set(row)) for row in per_mass.tolist()]) < 9


def test_more_pairs_than_a_cell_can_hold_still_get_a_bound():
    points = np.random.default_rng(0).random((140, 2))
    result = sx.solve(points, pairs=np.arange(140) // 2, alpha=1, cells=300, rounds=0, time_limit=10)
    assert result.verify().lower_bound == pytest.approx(
        np.linalg.norm(points[::2] - points[1::2], axis=1).sum()
    )


@cache
def many(alpha, sign=1):
    points = np.random.default_rng(0).random((80, 2))
    return sx.solve(points, alpha=alpha, mass=sign * np.r_[np.ones(79), -79], gap=0.04)


@pytest.mark.parametrize(("alpha", "sign", "runs"), [(0, 1, 14), (0.5, 1, 28), (0.5, -1, 28)])
def test_many_terminals_need_few_potentials_at_a_vertex(alpha, sign, runs):
    result = many(alpha, sign)
    assert result.status == "certified" and result.verify().lower_bound == result.lower_bound
    assert np.diff(result._evidence["witness0_run_start"]).mean() < runs


def test_a_flux_too_large_to_lay_out_is_stored_by_runs(monkeypatch, tmp_path):
    result = many(0.5)
    table = result._fields.arrays()["flux"]
    assert table.shape == (len(result._fields.cells), 79, 2) and isinstance(result.flux, list)
    monkeypatch.setattr(fields, "_MOST_VECTORS", 0)
    arrays = result._fields.arrays()
    write_folder(result, tmp_path, final=False)
    np.savez(tmp_path / "fields.npz", **arrays)
    loaded = sx.load(tmp_path)
    assert "flux" not in arrays and len(loaded.flux) == 79
    np.testing.assert_array_equal(loaded.flux[-1].x.array, result.flux[78].x.array)
    np.testing.assert_array_equal(loaded._fields.flux_of(5), table[:, 5])
    np.testing.assert_allclose(loaded._fields.total_flux(), loaded._fields.mass @ table, atol=1e-9)
    np.savez(tmp_path / "fields.npz", **arrays | {"flux_run_first": arrays["flux_run_first"][::-1]})
    with pytest.raises(sx.VerificationError, match="do not fit together"):
        sx.load(tmp_path)


@pytest.mark.slow
def test_the_most_terminals_get_a_verified_result():
    result = sx.solve(np.random.default_rng(0).random((5000, 2)), gap=0.1, time_limit=600)
    assert result.status == "certified" and result.verify().lower_bound == result.lower_bound
