import numpy as np
import pytest

import steinerx as sx
from steinerx._run import restriction


@pytest.mark.parametrize("alpha", [0, 0.5])
def test_local_supports_cost_little_of_the_bound(alpha, monkeypatch):
    points = np.random.default_rng(3).random((11, 2))
    whole = sx.solve(points, alpha=alpha, rounds=0)
    monkeypatch.setattr(restriction, "_UNRESTRICTED", 0)
    monkeypatch.setattr(restriction, "_CHEAP_STEP", 0)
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
