import numpy as np
import pytest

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
