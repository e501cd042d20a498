"""The search through a table of distances, which is all that it knows of a mesh."""

import numpy as np
import pytest
from layout_checks import checked_cost, paired, random_masses, to_last

from steinerx._model.demand import Demand
from steinerx._model.mesh import Mesh
from steinerx._model.price import PowerLaw
from steinerx._search.flat import FlatGeometry
from steinerx._search.search import find_network
from steinerx._search.sphere import SphereGeometry
from steinerx._search.surface.geometry import MeshGeometry


class Opaque:
    """A geometry that the search does not recognise, with errors in its table."""

    def __init__(self, geometry):
        self.geometry, self.polish = geometry, geometry.polish

    def candidates(self, *arguments):
        points, table = self.geometry.candidates(*arguments)
        noise = np.random.default_rng(0).uniform(0, 0.005, table.shape)
        return points, table * (1 + noise + noise.T)


def problem(random, kind, alpha):
    if kind == "pairs":
        return paired(alpha, [0, 1, 2], [3, 4, 5], random.uniform(1, 3, 3))
    return Demand(PowerLaw(alpha), random_masses(random, 6, 1 if kind == "sink" else 3))


@pytest.mark.parametrize("kind", ["sink", "free", "pairs"])
@pytest.mark.parametrize("alpha", [0, 0.6, 1])
@pytest.mark.parametrize("geometry", [FlatGeometry(), SphereGeometry()], ids=["space", "sphere"])
def test_a_table_finds_what_the_formula_finds(kind, alpha, geometry):
    random = np.random.default_rng(1)
    sites = random.normal(size=(6, 3))
    sites /= np.linalg.norm(sites, axis=1, keepdims=True)
    demand = problem(random, kind, alpha)
    layout = find_network(Opaque(geometry), sites, demand, hints=sites[:3] + sites[3:])
    best = find_network(geometry, sites, demand).cost(PowerLaw(alpha))
    assert checked_cost(layout, sites, demand) == pytest.approx(best, rel=1e-7)


def test_the_transport_plan_is_exact_although_the_table_is_not():
    random = np.random.default_rng(2)
    sites, demand = random.random((60, 2)), Demand(PowerLaw(1.0), random_masses(random, 60, 25))
    sites[35:, 0] += 2
    best = find_network(FlatGeometry(), sites, demand).cost(PowerLaw(1))
    assert find_network(Opaque(FlatGeometry()), sites, demand).cost(PowerLaw(1)) == pytest.approx(
        best, rel=1e-9
    )


def folded_sheet(steps):
    """The points of a flat square, and the same square as a mesh folded along its middle."""
    flat = np.indices((steps + 1, steps + 1)).reshape(2, -1).T / steps - 0.5
    x, y = flat.T
    corner = np.flatnonzero((x < 0.5) & (y < 0.5))[:, None]
    cells = np.vstack([corner + np.array(step) for step in ([0, steps + 1, 1], [1, steps + 1, steps + 2])])
    return flat, Mesh(np.c_[np.where(x > 0, -0.8 * x, x), y, 0.6 * x.clip(0)], cells)


@pytest.mark.parametrize("kind", ["sink", "free", "pairs"])
def test_a_folded_sheet_has_the_flat_optimum(kind):
    random = np.random.default_rng(3)
    flat, mesh = folded_sheet(10)
    chosen, demand = random.choice(len(flat), 6, replace=False), problem(random, kind, 0.3)
    sites, geometry = mesh.points[chosen], MeshGeometry(mesh)
    best = find_network(FlatGeometry(), flat[chosen], demand).cost(PowerLaw(0.3))
    hurried = find_network(geometry, sites, demand, stop=lambda: True)
    assert checked_cost(hurried, sites, demand) >= best * (1 - 1e-9)
    layout = find_network(geometry, sites, demand, start=hurried, effort=1)
    assert checked_cost(layout, sites, demand) == pytest.approx(best, rel=1e-6)


def test_a_start_follows_sites_that_moved_a_little():
    sites = np.random.default_rng(4).random((7, 2))
    start = find_network(FlatGeometry(), sites + 1e-3, to_last(7))
    layout = find_network(Opaque(FlatGeometry()), sites, to_last(7), start=start, effort=1)
    assert checked_cost(layout, sites, to_last(7)) == pytest.approx(start.cost(PowerLaw(0)), rel=1e-8)
