"""The two geometries with a formula, on skeletons that are far from their best."""

import numpy as np
import pytest
from brute_force import least_length
from layout_checks import paired, random_masses, to_last

from steinerx._base.types import never
from steinerx._model.demand import Demand
from steinerx._model.price import PowerLaw
from steinerx._search.finish import Finisher
from steinerx._search.flat import FlatGeometry
from steinerx._search.skeletons import from_forest, from_walks
from steinerx._search.sphere import SphereGeometry


def random_tree(random, nodes, demand):
    count = len(demand.supply)
    links = [(0, 1)]
    for leaf in range(2, count):
        a, b = links.pop(random.integers(len(links)))
        links += [(end, count + leaf - 2) for end in (a, b, leaf)]
    return from_forest(nodes, np.array(links), demand)


def assert_least(skeleton, alpha):
    least = least_length(skeleton.nodes[: skeleton.sites], skeleton.links, skeleton.flow() ** alpha)
    assert FlatGeometry().polish(skeleton, PowerLaw(alpha), never).cost(PowerLaw(alpha)) == pytest.approx(
        least, rel=1e-9
    )
    assert FlatGeometry().polish(skeleton, PowerLaw(alpha), never, True).cost(
        PowerLaw(alpha)
    ) == pytest.approx(least, rel=1e-4)


@pytest.mark.parametrize("seed", range(24))
def test_random_trees_whose_branch_points_mostly_collapse(seed):
    random = np.random.default_rng(seed)
    count, alpha = [4, 9, 30][seed % 3], [0, 0.3, 0.9, 1][seed % 4]
    nodes = random.random((2 * count - 2, 2 + seed % 2))
    if seed % 5 == 0:
        nodes[:, 1:] = 0
    if seed % 7 == 0:
        nodes[count:] = nodes[0]
    assert_least(
        random_tree(random, nodes, Demand(PowerLaw(alpha), random_masses(random, count, 1, 3))), alpha
    )


@pytest.mark.parametrize("seed", range(4))
def test_graphs_with_cycles(seed):
    random = np.random.default_rng(seed)
    paths = paired(0.5, range(8), range(8, 16), random.uniform(1, 5, 8)).pairs
    walks = [[k, *(16 + random.permutation(12)[:4]), 8 + k] for k in range(8)]
    assert_least(from_walks(random.random((28, 2)), 16, paths, walks), 0.5)


@pytest.mark.parametrize("seed", range(20))
def test_no_small_move_improves_a_polish_on_the_sphere(seed):
    random = np.random.default_rng(seed)
    nodes = unit(random.normal(size=(10, 3)))
    nodes[6 if seed % 2 else 1] = -nodes[0]
    alpha = random.random()
    layout = SphereGeometry().polish(random_tree(random, nodes, to_last(6, alpha)), PowerLaw(alpha), never)
    skeleton = layout.skeleton
    for _ in range(100):
        moved = skeleton.nodes.copy()
        moved[6:] += 1e-4 * random.normal(size=3) * random.integers(2, size=(4, 1))
        a, b = unit(moved)[skeleton.links.T]
        arcs = np.arctan2(np.linalg.norm(np.cross(a, b), axis=1), (a * b).sum(axis=1))
        assert skeleton.flow() ** alpha @ arcs > layout.cost(PowerLaw(alpha)) * (1 - 1e-9)


def unit(points):
    return points / np.linalg.norm(points, axis=1, keepdims=True)


@pytest.mark.parametrize("offset", [0, 1e-16, 1e-13, 1e-9, 1e-3])
def test_the_arc_to_an_antipode_is_drawn_in_short_chords(offset):
    point = unit(np.array([[1.0, 2, 3]]))
    sites = np.vstack([point, unit([offset, 0, 0] - point)])
    layout = SphereGeometry().polish(
        from_walks(sites, 2, to_last(2).fixed_paths(), [[0, 1]]), PowerLaw(0), never
    )
    chords = np.linalg.norm(np.diff(layout.curves[0], axis=0), axis=1)
    assert layout.lengths[0] == pytest.approx(np.pi, abs=offset + 1e-14)
    assert np.linalg.norm(layout.curves[0], axis=1) == pytest.approx(1, abs=1e-14)
    assert chords.max() <= 0.004
    assert chords.sum() == pytest.approx(layout.lengths[0], rel=1e-6)


def test_a_crossing_opens_into_two_branch_points():
    nodes, demand = np.array([(1, 0), (0, 1), (-1, 0), (0, -1), (0, 0.0)]), to_last(4)
    finisher = Finisher(FlatGeometry(), demand, 1e-10, never)
    cross = finisher.polish(from_forest(nodes, np.c_[range(4), [4] * 4], demand))
    assert finisher.improved(cross).cost(PowerLaw(0)) == pytest.approx(np.sqrt(2) + np.sqrt(6))


@pytest.mark.parametrize("geometry", [FlatGeometry(), SphereGeometry()])
def test_candidates_start_with_the_sites_and_the_hints(geometry):
    sites, hints = np.array([(0, 0, 1.0), (0, 0, -1)]), np.array([(1.0, 0, 0)])
    points, table = geometry.candidates(sites, hints, 20, never)
    assert points[:3] == pytest.approx(np.vstack([sites, hints]))
    assert table.shape == (23, 23)
    assert table[0, :3] == pytest.approx([0, 2, np.sqrt(2)] if table[0, 1] < 3 else [0, np.pi, np.pi / 2])
