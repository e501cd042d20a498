"""The search in flat space and on the sphere, against published optima and a brute force."""

import csv
from itertools import count

import numpy as np
import pytest
from brute_force import optimum
from layout_checks import checked_cost, paired, random_masses, to_last
from scipy.spatial.transform import Rotation

from steinerx._model.demand import Demand
from steinerx._model.price import PowerLaw
from steinerx._search.flat import FlatGeometry
from steinerx._search.search import find_network
from steinerx._search.sphere import SphereGeometry

FLAT, SPHERE = FlatGeometry(), SphereGeometry()
IRRIGATION = [(0.4, 0.9), (0.3, 0.65), (0.2, 0.4), (0.1, 0.15), (0.9, 0.27)]
TWO_SINKS = [(0.1, 0.55), (0.1, 0.4), (0.1, 0.25), (0.1, 0.1), (0.9, 0.2), (0.9, 0.45)]


def cost(sites, demand, geometry=FLAT, **options):
    sites = np.array(sites, float)
    return checked_cost(find_network(geometry, sites, demand, **options), sites, demand)


def demands(random, size, alpha):
    """One of each transport problem."""
    half = size // 2
    return {
        "sink": Demand(PowerLaw(alpha), random_masses(random, size, 1)),
        "source": Demand(PowerLaw(alpha), random_masses(random, size, size - 1)),
        "free": Demand(PowerLaw(alpha), random_masses(random, size, half)),
        "pairs": paired(alpha, range(half), range(half, size), random.uniform(0.5, 2, half)),
    }


@pytest.mark.parametrize(
    ("corners", "centre", "length"),
    [(2, 0, 2), (3, 0, 3), (4, 0, 3.863703), (5, 0, 4.574329), (6, 0, 5), (5, 1, 4.640024), (6, 1, 5.196152)],
)
def test_regular_polygons(corners, centre, length):
    angles = 2 * np.pi * np.arange(corners) / corners
    sites = np.vstack([np.c_[np.cos(angles), np.sin(angles)], np.zeros((centre, 2))])
    assert cost(sites, to_last(len(sites))) == pytest.approx(length, rel=1e-6)


@pytest.mark.parametrize(
    ("sites", "supply", "alpha", "known"),
    [
        (IRRIGATION, [1, 1, 1, 1, -4], 0.6, 2.402894),
        (IRRIGATION, [1, 1, 1, 1, -4], 0.8, 2.808694),
        (IRRIGATION, [1, 1, 1, 1, -4], 0.95, 3.021858),
        (IRRIGATION, [1, 1, 1, 1, -4], 1, 3.035431),
        (IRRIGATION, [0.5, 2, 1.25, 3, -6.75], 0.5, 2.794364),
        (TWO_SINKS, [1, 1, 1, 1, -2, -2], 0.65, 2.650875),
        (TWO_SINKS, [1, 1, 1, 1, -2, -2], 0.7, 2.774521),
        (TWO_SINKS, [1, 1, 1, 1, -2, -2], 0.75, 2.854466),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_irrigation_and_its_reverse(sites, supply, alpha, known, sign):
    assert cost(sites, Demand(PowerLaw(alpha), sign * np.array(supply, float))) == pytest.approx(
        known, rel=1e-6
    )


@pytest.mark.parametrize(("size", "length"), [(3, 2.865950), (4, 4.436746), (5, 5.731900)])
def test_sphere(size, length):
    sites = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (0, -1, 0), (-1, 0, 0)][:size]
    assert cost(sites, to_last(size), SPHERE) == pytest.approx(length, rel=1e-6)


@pytest.mark.parametrize("alpha", [0, 0.5, 1])
def test_the_way_between_the_poles_passes_a_third_terminal(alpha):
    sites = [(0, 0, 1), (0.6, 0.8, 0), (0, 0, -1)]
    assert cost(sites, to_last(3, alpha), SPHERE) == pytest.approx(np.pi / 2 * (1 + 2**alpha), rel=1e-8)


def test_a_small_patch_of_the_sphere_is_flat():
    plane = np.random.default_rng(0).random((8, 2))
    sites = np.c_[1e-6 * plane, np.ones(8)]
    sites /= np.linalg.norm(sites, axis=1, keepdims=True)
    for demand in demands(np.random.default_rng(1), 8, 0.4).values():
        assert 1e6 * cost(sites, demand, SPHERE) == pytest.approx(cost(plane, demand), rel=1e-7)


def published(folder):
    with (folder / "optima.csv").open() as file:
        return [(folder / row["file"], float(row["optimum"])) for row in csv.DictReader(file)]


def test_or_library(data):
    for path, length in published(data / "or-library"):
        sites = np.loadtxt(path, delimiter=",", skiprows=1)
        tolerance = 1e-8 if len(sites) == 10 else 1e-3
        assert cost(sites, to_last(len(sites))) == pytest.approx(length, rel=tolerance), path.name


def test_solids(data):
    for path, length in published(data / "solids"):
        sites = [line.split()[2:] for line in path.read_text().splitlines() if line.startswith("DDD")]
        assert cost(sites, to_last(len(sites))) == pytest.approx(length, rel=1e-6), path.name


@pytest.mark.parametrize("seed", range(40))
def test_random_problems_match_the_brute_force(seed):
    random = np.random.default_rng(seed)
    size, alpha = 4 + seed % 3, [0, 1, *random.random(5)][seed % 7]
    sites = random.random((size, 2 + seed % 2))
    if seed % 5 == 0:
        sites[:2] = sites[2] + 1e-4 * sites[:2]
    supply = random_masses(random, size, random.integers(1, size), decades=3 if seed % 4 == 0 else 0.7)
    assert cost(sites, Demand(PowerLaw(alpha), supply)) == pytest.approx(
        optimum(sites, supply, alpha), rel=1e-8
    )


@pytest.mark.parametrize("alpha", [0, 0.5])
def test_terminals_on_a_line_need_no_branch_point(alpha):
    sites = np.outer([0, 1, 3, 7, 8], [0.06, 0.08])
    layout = find_network(FLAT, sites, to_last(5, alpha))
    assert len(layout.skeleton.nodes) == 5
    assert layout.cost(PowerLaw(alpha)) == pytest.approx(np.arange(1, 5) ** alpha @ [0.1, 0.2, 0.4, 0.1])


def test_an_angle_of_exactly_120_degrees_needs_no_branch_point():
    sites = np.array([(1, 0), (-0.5, np.sqrt(0.75)), (0, 0)])
    assert len(find_network(FLAT, sites, to_last(3)).skeleton.nodes) == 3


def test_groups_that_balance_up_to_rounding_stay_apart():
    sites = np.array([(0, 0), (0.1, 0), (0.2, 0), (0, 1), (0.1, 1)])
    demand = Demand(PowerLaw(0.0), np.array([0.1, 0.2, -0.3, 0.7, -0.7]))
    assert cost(sites, demand) == pytest.approx(0.3)


@pytest.mark.parametrize("kind", ["sink", "source", "free", "pairs"])
@pytest.mark.parametrize("alpha", [0, 0.6])
def test_rows_axes_and_units_do_not_matter(kind, alpha):
    random = np.random.default_rng(3)
    sites, demand = random.random((16, 3)), demands(random, 16, alpha)[kind]
    order = random.permutation(16)
    moved = 0.3 + 1e-4 * Rotation.from_rotvec([1, 2, 3]).apply(sites[order])
    if demand.pairs is None:
        shuffled = Demand(PowerLaw(alpha), 1e3 * demand.supply[order])
    else:
        row, pairs = np.argsort(order), demand.pairs
        shuffled = paired(alpha, row[pairs.source][::-1], row[pairs.sink][::-1], 1e3 * pairs.mass[::-1])
    assert cost(moved, shuffled) == pytest.approx(1e-4 * 1e3**alpha * cost(sites, demand), rel=1e-8)


@pytest.mark.parametrize("kind", ["sink", "free", "pairs"])
@pytest.mark.parametrize("alpha", [0, 0.5, 1])
def test_any_stop_leaves_a_valid_layout_no_worse_than_the_start(kind, alpha):
    random = np.random.default_rng(4)
    sites, demand = random.random((14, 2)), demands(random, 14, alpha)[kind]
    start = find_network(FLAT, sites, demand)
    for patience in (0, 1, 2, 5, 13, 40):
        assert cost(sites, demand, stop=after(patience)) >= 0.98 * start.cost(PowerLaw(alpha))
        again = cost(sites, demand, start=start, effort=1, stop=after(patience))
        assert again <= start.cost(PowerLaw(alpha)) * (1 + 1e-9)


def after(polls):
    calls = count()
    return lambda: next(calls) >= polls


@pytest.mark.parametrize("kind", ["sink", "free", "pairs"])
def test_a_thousand_terminals_stopped_at_once(kind):
    random = np.random.default_rng(5)
    sites, demand = random.random((1000, 2)), demands(random, 1000, 0.5)[kind]
    assert cost(sites, demand, stop=after(0)) > 0


def test_two_hundred_terminals_beat_the_spanning_tree():
    from scipy.sparse.csgraph import minimum_spanning_tree

    sites = np.random.default_rng(6).random((200, 2))
    spanning = minimum_spanning_tree(np.linalg.norm(sites[:, None] - sites, axis=-1)).sum()
    assert np.sqrt(0.75) * spanning < cost(sites, to_last(200)) < 0.975 * spanning
