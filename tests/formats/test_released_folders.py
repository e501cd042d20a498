"""Folders as released versions saved them, less their exports. They are never regenerated."""

import json
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import steinerx as sx
from steinerx._write.folder import write_folder, write_sweep

FOLDERS = sorted(Path(__file__).parent.glob("[0-9]*/*/"))


def same_keys(new, old):
    """Without the keys that were added since."""
    return {key: same_keys(new[key], old[key]) for key in old} if isinstance(old, dict) else new


def test_every_kind_is_there():
    assert [folder.parent.name for folder in FOLDERS] == ["1"] * 8 + ["2"] * 9 + ["3"] * 9


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: f"{folder.parent.name}/{folder.name}")
def test_it_opens_whole_and_verifies(folder):
    loaded, saved = sx.load(folder), json.loads((folder / "result.json").read_text(encoding="utf-8"))
    pairs = zip(loaded, saved, strict=True) if isinstance(loaded, sx.Sweep) else [(loaded, saved)]
    for result, claims in pairs:
        assert same_keys(result.to_dict(), claims) == claims
        assert result.network.costs.sum() == pytest.approx(claims["cost"], rel=1e-12)
        checked = result.verify()
        assert checked.cost == pytest.approx(claims["cost"])
        assert checked.lower_bound >= claims["lower_bound"] * (1 - 1e-10)
        if "case_pairs" in result._evidence:
            assert len(result.flux) >= len({source for source, _, _ in result.coupling})
        elif result.element != "graph":
            assert len(result.flux) >= len(result.coupling)


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: f"{folder.parent.name}/{folder.name}")
def test_saved_again_it_keeps_its_format_its_values_and_its_arrays(folder, tmp_path, caplog):
    loaded = sx.load(folder)
    write = write_sweep if isinstance(loaded, sx.Sweep) else partial(write_folder, final=True)
    write(loaded, tmp_path, picture=False)
    assert not caplog.records
    sx.load(tmp_path).verify()
    for certificate in folder.rglob("certificate.npz"):
        old, new = certificate.parent, tmp_path / certificate.parent.relative_to(folder)
        before, after = (json.loads((place / "result.json").read_bytes()) for place in (old, new))
        assert same_keys(after, before) == before
        for archive in old.glob("*.npz"):
            np.testing.assert_equal(dict(np.load(new / archive.name)), dict(np.load(archive)))


@pytest.mark.parametrize("name", ["graph", "plane-two-sinks"])
def test_a_target_gap_above_one_verifies_but_costs_moved_between_edges_do_not(name):
    result = sx.load(FOLDERS[0].parent / name)
    replace(result, target_gap=5.0).verify()
    costs = result.network.costs.copy()
    costs[:2] += costs[0] / 1000 * np.array([-1, 1])
    for wrong in (costs, result.network.costs[:1], 2 * result.network.costs):
        with pytest.raises(sx.VerificationError, match="costs are wrong"):
            replace(result, network=replace(result.network, costs=wrong)).verify()
