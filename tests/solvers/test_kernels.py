"""Kernels against the plain formulas that they replace."""

from itertools import combinations

import numpy as np
import pytest

from steinerx._certificate.kernel.cover import labels
from steinerx._model.mesh import Mesh, unique_rows
from steinerx._solvers.admm.splitting import cell_extents
from steinerx._solvers.blas import subtract_products


@pytest.mark.parametrize(("begin", "end"), [(1, 2), (7, 20), (30, 41)])
def test_products_are_subtracted_from_a_panel_and_from_nothing_else(begin, end):
    matrix = np.random.default_rng(0).normal(size=(41, 41))
    expected = matrix.copy()
    expected[:, begin:end] -= np.tril(matrix[:, :begin] @ matrix[:, :begin].T)[:, begin:end]
    by_columns = matrix.ravel(order="F")
    subtract_products(by_columns, 41, begin, end)
    assert pytest.approx(expected, abs=1e-12) == by_columns.reshape(41, 41).T


@pytest.mark.parametrize("dim", [2, 3])
def test_the_cost_of_crossing_a_cell(dim):
    operator = np.random.default_rng(0).normal(size=(50, dim, dim + 1))
    operator -= operator.mean(axis=2, keepdims=True)
    singular = np.linalg.svd(operator, compute_uv=False)
    assert cell_extents(operator)[0] == pytest.approx(singular.prod(axis=1) ** (-1 / dim))


@pytest.mark.parametrize("largest", [3, 2**20, 2**29, 2**31])
@pytest.mark.parametrize("columns", [1, 2, 3])
def test_equal_rows_get_equal_numbers_whether_or_not_they_pack_into_a_word(largest, columns):
    random = np.random.default_rng(0)
    rows = random.choice(random.integers(largest, size=6), (500, columns))
    expected, inverse = np.unique(rows, axis=0, return_inverse=True)
    distinct, index = unique_rows(rows)
    assert np.array_equal(distinct, expected) and np.array_equal(index, inverse.ravel())
    assert np.array_equal(labels(rows[:, ::-1]), inverse.ravel())


@pytest.mark.parametrize("corners", [3, 4])
@pytest.mark.parametrize("cells", [500, 30_000])
def test_a_meshs_edges_are_its_distinct_pairs_in_order(cells, corners):
    random = np.random.default_rng(0)
    rows = random.integers(1, cells // 2, (cells, 1), np.int32) + random.permutation(9)[:corners]
    rows[::50, 1] = 0  # a hub with many edges
    pairs = np.sort(rows[:, list(combinations(range(corners), 2))].reshape(-1, 2))
    expected, inverse = np.unique(pairs, axis=0, return_inverse=True)
    edges, of_cell = Mesh(np.zeros((cells, 3)), rows).edges
    assert np.array_equal(edges, expected) and np.array_equal(of_cell.ravel(), inverse.ravel())
