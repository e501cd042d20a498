"""Folders as released versions saved them, less their exports. They are never regenerated."""

import json
from pathlib import Path

import pytest

import steinerx as sx

FOLDERS = sorted(Path(__file__).parent.glob("[0-9]*/*/"))


def test_every_kind_is_there():
    assert len(FOLDERS) == 8


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: f"{folder.parent.name}/{folder.name}")
def test_it_opens_whole_and_verifies(folder):
    loaded, saved = sx.load(folder), json.loads((folder / "result.json").read_text(encoding="utf-8"))
    pairs = zip(loaded, saved, strict=True) if isinstance(loaded, sx.Sweep) else [(loaded, saved)]
    for result, claims in pairs:
        assert {key: result.to_dict()[key] for key in claims} == claims
        checked = result.verify()
        assert checked.cost == pytest.approx(claims["cost"])
        assert checked.lower_bound >= claims["lower_bound"] * (1 - 1e-10)
        if result.element != "graph":
            assert len(result.flux) >= len(result.coupling)
