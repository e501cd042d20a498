from itertools import product

import numpy as np
import pytest
from made_meshes import fork, grid

from steinerx._base.types import never
from steinerx._model.demand import Demand
from steinerx._model.price import PowerLaw
from steinerx._search.placing import best_places
from steinerx._search.search import find_network
from steinerx._search.space import padded, table_space
from steinerx._search.surface import MeshGeometry
from steinerx._search.trees import TreeSearch


@pytest.mark.parametrize("alpha", [0, 0.5])
@pytest.mark.parametrize("supply", [[-4, 1, 1, 1, 1], [-2, 1, 1, -1, 1]], ids=str)
def test_the_places_are_the_best_of_all(supply, alpha):
    points = np.random.default_rng(1).random((14, 2))
    table, sites = np.linalg.norm(points[:, None] - points, axis=2), padded(np.arange(5)[:, None])
    tree = TreeSearch(
        table_space(table), sites, np.array(supply, float), PowerLaw(alpha), 0.0, 0, never
    ).spanning(0)

    def cost(places):
        return table[places, places[..., tree["parent"]]] @ tree["weight"]

    every = np.array([[*range(5), *free] for free in product(range(14), repeat=len(tree) - 5)])
    assert cost(best_places(table, tree)) == pytest.approx(cost(every).min())


def test_three_terminals_find_their_way_among_many_holes():
    mesh = grid(14, 14, keep=lambda x, y: (np.floor(7 * x) % 2 == 0) | (np.floor(7 * y) % 2 == 0))
    geometry, sites = (
        MeshGeometry(mesh),
        mesh.points[np.random.default_rng(5).choice(len(mesh.points), 3, False)],
    )
    found = find_network(geometry, sites, Demand(PowerLaw(0.4), np.array([1.0, 1, -2])))
    rivals = [geometry.polish(fork(sites, start), PowerLaw(0.4), never, True) for start in mesh.centres[::8]]
    assert found.cost(PowerLaw(0.4)) <= min(layout.cost(PowerLaw(0.4)) for layout in rivals) * (1 + 1e-6)
