import clarabel
import numpy as np
import pytest
from numba import njit
from scipy import sparse

from steinerx._solvers.cones import Cones
from steinerx._solvers.dykstra import project
from steinerx._solvers.subsets import drop_idle


@njit
def _project(cones, psi, point, flux, sweeps):
    project(cones, 0, psi, point, flux, True, (sweeps, 0.0, 1e-30))


def run(p, weight, members, price, psi, sweeps):
    """Projects p in place, and returns each group's flux."""
    cones = Cones(np.array([0, len(p)]), np.array([0, len(members)]), members, price)
    point, flux = np.c_[p, weight], np.empty_like(p)
    _project(cones, psi, point, flux, sweeps)
    p[:] = point[:, :3]
    return flux


def all_sets(mass, alpha):
    members = np.arange(1, 2 ** len(mass))
    inside = (members[:, None] >> np.arange(len(mass)) & 1).astype(float)
    return members, inside, (inside @ mass) ** alpha


def conic_projection(point, weight, inside, price):
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-12
    answer = clarabel.DefaultSolver(
        sparse.diags(np.repeat(1 / weight, 3), format="csc"),
        -(point / weight[:, None]).ravel(),
        sparse.csc_matrix(np.kron(inside, np.eye(4, 3, k=-1))),
        np.kron(price, [1, 0, 0, 0]),
        [clarabel.SecondOrderConeT(4)] * len(price),
        settings,
    ).solve()
    return np.reshape(answer.x, point.shape)


@pytest.mark.parametrize("alpha", [0, 0.6, 1])
@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("paths", [1, 3, 6])
def test_the_projection_is_clarabels(paths, dim, alpha):
    rng = np.random.default_rng(paths)
    members, inside, price = all_sets(rng.dirichlet(np.full(paths, 3)), alpha)
    weight, psi = rng.uniform(0.3, 3, paths), np.zeros((len(members), 3))
    for size in (2, 0.5, 1):  # each starts from the multipliers of an unrelated point
        point = size * rng.normal(size=(paths, 3)) * (np.arange(3) < dim)
        p = point - weight[:, None] * (inside.T @ psi)
        assert run(p, weight, members, price, psi, 100_000) == pytest.approx(inside.T @ psi)
        assert p == pytest.approx(conic_projection(point, weight, inside, price), abs=2e-5)
        assert p + weight[:, None] * (inside.T @ psi) == pytest.approx(point, abs=1e-9)


def test_one_sweep_on_one_set_is_the_closed_form():
    p, psi = np.array([[3.0, 0, 0], [0, 4.0, 0], [9.0, 9, 9]]), np.zeros((1, 3))
    run(p, np.ones(3), np.array([0b011]), np.ones(1), psi, 1)
    assert p == pytest.approx(np.array([[1.8, -1.6, 0], [-1.2, 2.4, 0], [9, 9, 9]]))


def test_only_sets_that_are_idle_and_slack_are_dropped():
    members, start = np.r_[1:16, 1:4], np.array([0, 15, 15, 18])
    p, psi = np.zeros((6, 3)), np.zeros((18, 3))
    p[:2, 0], psi[7, 1] = 0.45, 2.0
    count = drop_idle(Cones(np.array([0, 4, 4, 6]), start, members, np.ones(18)), psi, p, 0.8)
    assert members[:count].tolist() == [3, 7, 8, 11, 15, 1, 2, 3]
    assert start.tolist() == [0, 5, 5, 8]
    assert psi[:count, 1].tolist() == [0, 0, 2, 0, 0, 0, 0, 0]
