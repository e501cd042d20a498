"""A sweep has the views of a result."""

from pathlib import Path

import pytest

import steinerx as sx


@pytest.mark.parametrize(("view", "panels"), [("density", 2), ("all", 8)])
def test_a_saved_sweep_is_drawn_in_a_view(view, panels, tmp_path):
    sweep = sx.load(Path(__file__).parents[1] / "formats" / "1" / "sweep")
    figure = sweep.plot(tmp_path / "a.png", view=view)
    assert len(figure.axes) == panels
    assert [key.get_ylabel() for axes in figure.axes for key in axes.child_axes] == ["energy density"] * 2
