import numpy as np
import pytest
from scipy.spatial import Delaunay

from steinerx._run.partition import partition


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(("cells", "ranks"), [(3000, 2), (3000, 5), (2, 4)])
def test_each_cell_goes_to_one_rank_and_the_work_is_even(cells, ranks, dim):
    random = np.random.default_rng(0)
    centres, work = random.random((cells, dim)), 1 + random.random(cells)
    parts = [partition(centres, np.full(cells, 0.02), work, ranks, rank) for rank in range(ranks)]
    assert np.array_equal(np.sort(np.concatenate(parts)), np.arange(cells))
    assert np.ptp([work[part].sum() for part in parts]) <= 3 * work.max()


@pytest.mark.parametrize("ranks", [2, 3])
def test_a_large_mesh_is_cut_evenly_by_a_sample_though_most_cells_crowd_in_a_speck(ranks):
    random = np.random.default_rng(0)
    centres, work = random.random((400_000, 2)), 1 + random.random(400_000)
    centres[1000:] *= 1e-7
    parts = [partition(centres, np.full(len(work), 1e-10), work, ranks, rank) for rank in range(ranks)]
    assert np.array_equal(np.sort(np.concatenate(parts)), np.arange(len(work)))
    assert [work[part].sum() for part in parts] == pytest.approx([work.sum() / ranks] * ranks, rel=0.02)


def test_the_cut_crosses_a_refined_corridor_though_the_mesh_is_wider_the_other_way():
    coarse = np.mgrid[-10:10:0.25, -1:1:0.25].reshape(2, -1).T
    fine = np.mgrid[-0.05:0.05:0.01, -1:1:0.01].reshape(2, -1).T
    centres, widths = np.vstack([coarse, fine]), np.repeat([0.25, 0.01], [len(coarse), len(fine)])
    own = partition(centres, widths, np.ones(len(centres)), 2, 0)
    assert np.ptp(centres[own[own >= len(coarse)], 1]) < 1.2


def seam(cells, parts):
    return int((np.bincount(np.concatenate([np.unique(cells[part]) for part in parts])) > 1).sum())


@pytest.mark.parametrize("ranks", [2, 3])
def test_a_winding_cut_is_as_even_and_shares_fewer_vertices_than_a_straight_one(ranks):
    points = np.random.default_rng(0).random((100_000, 2))
    cells = Delaunay(points).simplices
    mesh = points[cells].mean(axis=1), np.full(len(cells), 0.003), np.ones(len(cells))
    straight, winding = (
        [partition(*mesh, ranks, rank, given) for rank in range(ranks)] for given in (None, cells)
    )
    assert np.array_equal(np.sort(np.concatenate(winding)), np.arange(len(cells)))
    assert [len(part) for part in winding] == pytest.approx([len(cells) / ranks] * ranks, rel=0.04)
    assert seam(cells, winding) < 0.8 * seam(cells, straight)


def test_no_cell_is_lost_where_the_band_of_a_cut_is_empty_or_falls_apart():
    count = 60_000
    cells, widths, work = np.arange(3 * count).reshape(-1, 3), np.ones(count), np.ones(count)
    for centres in (np.zeros((count, 2)), np.random.default_rng(0).random((count, 2))):
        parts = [partition(centres, widths, work, 2, rank, cells) for rank in range(2)]
        assert np.array_equal(np.sort(np.concatenate(parts)), np.arange(count))
