import numpy as np
import pytest
from layout_checks import checked_cost, random_masses
from scipy import sparse
from scipy.optimize import linear_sum_assignment, linprog

from steinerx._model.demand import Demand
from steinerx._model.price import PowerLaw
from steinerx._search.flat import FlatGeometry
from steinerx._search.search import find_network
from steinerx._search.sphere import SphereGeometry


def wasserstein(table, supply):
    table = table[supply > 0][:, supply < 0]
    rows, columns = table.shape
    sums = [
        sparse.kron(sparse.eye(rows), np.ones((1, columns))),
        sparse.kron(np.ones((1, rows)), sparse.eye(columns)),
    ]
    return linprog(table.ravel(), A_eq=sparse.vstack(sums), b_eq=abs(supply)).fun


@pytest.mark.parametrize(("size", "sinks", "decades"), [(5, 2, 1), (40, 3, 3), (40, 20, 3), (200, 70, 1)])
@pytest.mark.parametrize("sphere", [False, True])
def test_alpha_one_is_the_wasserstein_distance(size, sinks, decades, sphere):
    random = np.random.default_rng(size)
    sites = random.normal(size=(size, 2 + sphere))
    if sphere:
        sites /= np.linalg.norm(sites, axis=1, keepdims=True)
        geometry, table = SphereGeometry(), np.arccos((sites @ sites.T).clip(-1, 1))
    else:
        geometry, table = FlatGeometry(), np.linalg.norm(sites[:, None] - sites, axis=-1)
    demand = Demand(PowerLaw(1.0), random_masses(random, size, sinks, decades))
    cost = checked_cost(find_network(geometry, sites, demand), sites, demand)
    assert cost == pytest.approx(wasserstein(table, demand.supply), rel=1e-9)


def test_unit_masses_on_a_grid_are_an_assignment():
    sites = np.random.default_rng(0).permutation(np.indices((10, 10)).reshape(2, -1).T / 10)
    demand = Demand(PowerLaw(1.0), np.repeat([1.0, -1.0], 50))
    layout = find_network(FlatGeometry(), sites, demand)
    table = np.linalg.norm(sites[:50, None] - sites[50:], axis=-1)
    assert checked_cost(layout, sites, demand) == pytest.approx(table[linear_sum_assignment(table)].sum())
    assert len(layout.skeleton.paths) == 50


def test_a_mass_below_the_solver_tolerance_is_delivered():
    sites = np.array([(0, 0), (0, 1), (0.5, 2), (1, 0), (1, 1.0)])
    demand = Demand(PowerLaw(1.0), np.array([1, 1, 2e-11, -1, -1 - 2e-11]))
    paths = find_network(FlatGeometry(), sites, demand).skeleton.paths
    assert paths.mass[paths.source == 2] == pytest.approx([2e-11], rel=1e-4, abs=0)
