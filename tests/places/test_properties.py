"""Random points, lines and polygons: what must not matter, and a cost that shapely can confirm."""

import numpy as np
import pytest
import shapely
from shapely import LineString, MultiPoint, Point, affinity

import steinerx as sx


def drawn(seed, count):
    random = np.random.default_rng(seed)
    makers = [lambda corners: MultiPoint(corners).convex_hull, lambda corners: LineString(corners[:3])]
    makers.append(lambda corners: Point(corners[0]))
    shapes = [makers[k % 3](random.uniform(0, 10, 2) + random.normal(0, 0.7, (6, 2))) for k in range(count)]
    mass = random.uniform(1, 3, count)
    mass[-1] = -mass[:-1].sum()
    return shapes, mass, random


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 7))])
def test_rotation_scale_and_order_change_nothing(seed):
    (shapes, mass, random), alpha = drawn(seed, 4 + seed), (0.5, 0, 0.8)[seed % 3]
    first = sx.solve(shapes, mass=mass, alpha=alpha, gap=0.01)
    order, angle = random.permutation(len(shapes)), random.uniform(0, 360)
    others = [
        affinity.scale(affinity.rotate(shapes[k], angle, (-500, 90)), 1e3, 1e3, origin=(0, 0)) for k in order
    ]
    second = sx.solve(others, mass=mass[order], alpha=alpha, gap=0.01)
    assert second.verify().cost == pytest.approx(1e3 * first.verify().cost, rel=1e-5)
    assert max(first.lower_bound, second.lower_bound / 1e3) <= min(first.cost, second.cost / 1e3)
    assert first.status == second.status == "certified"

    network = first.network
    edges = shapely.linestrings(network.points[network.edges])
    outside = shapely.length(shapely.difference(edges, shapely.union_all(shapes).buffer(1e-9)))
    assert outside @ network.flow**alpha == pytest.approx(first.cost, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_uniform_raster_agrees_with_the_plane(seed):
    shapes, mass, _ = drawn(seed, 6)
    plane = sx.solve(shapes, mass=mass, alpha=0.4, gap=0.01)
    raster = np.full((20, 20), 3.0), (1, 0, -5, 0, -1, 15)
    result = sx.solve(shapes, mass=mass, alpha=0.4, gap=0.01, cost=raster, crs="none")
    assert result.verify().cost == pytest.approx(3 * plane.cost, rel=1e-5)
    assert result.lower_bound <= 3 * plane.cost and 3 * plane.lower_bound <= result.cost


@pytest.mark.slow
def test_many_places_are_certified():
    shapes, mass, _ = drawn(11, 30)
    result = sx.solve([affinity.scale(shape, 0.4, 0.4) for shape in shapes], mass=mass, alpha=0.5, gap=0.03)
    assert result.verify().lower_bound >= 0.97 * result.cost
