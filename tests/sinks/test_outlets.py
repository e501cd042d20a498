"""Blank masses that share the balance, with capacities or without."""

import networkx as nx
import numpy as np
import pytest
import shapely
from made_meshes import grid
from sink_cases import taken
from whole_runs import IRRIGATION, assert_optimal, checked, solve

import steinerx as sx

slow = pytest.mark.slow
POINTS, MASS = [*IRRIGATION, (0.75, 0.95)], [0.5, 2, 1.25, 3, None, None]
FIVES = [None] * 4 + [5, 5]
ROW = np.array([(0.1, 0.5), (0.3, 0.5), (0.9, 0.5)])  # an outlet, a source, and a farther outlet


@pytest.mark.parametrize(("alpha", "cost"), [(0.5, 2.498722), (0.9, 4.180933)])
@pytest.mark.parametrize("sign", [1, -1])
def test_outlets_or_plants_of_any_size(alpha, cost, sign):
    result = solve(POINTS, mass=[m and sign * m for m in MASS], alpha=alpha)
    assert_optimal(result, cost)
    assert taken(result)[4:].sum() == pytest.approx(sign * 6.75)


def test_capacities_bind_and_the_summary_shows_them(tmp_path):
    result = solve(POINTS, mass=MASS, capacity=FIVES, alpha=0.5, out=tmp_path)
    assert_optimal(result, 2.724831)
    assert "5 takes 4.25 of at most 5" in result.summary()
    assert checked(sx.load(tmp_path)).to_dict()["format"] == 2


@pytest.mark.parametrize(
    "domain",
    [
        {},
        {"on": grid(4, 4)},
        pytest.param({"cost": (np.ones((5, 5)), (0.2, 0, 0, 0, -0.2, 1)), "crs": "none"}, marks=slow),
        {"cost": [(shapely.box(0, 0.7, 1, 1), 3.0)], "crs": "none"},
        pytest.param({"on": "z=0*x", "snap": True}, marks=slow),
    ],
    ids=["plane", "mesh", "raster", "polygons", "height"],
)
def test_a_source_is_split_where_the_near_outlet_is_too_small(domain):
    result = solve(ROW, mass=[None, 5, None], capacity=[4, None, None], alpha=0.5, gap=0.02, **domain)
    assert_optimal(result, 0.2 * 2 + 0.6 * 1)
    assert taken(result) == pytest.approx([4, -5, 1])


@pytest.mark.parametrize("on", [None, "sphere"])
def test_in_space_and_on_the_sphere_an_unused_outlet_is_not_joined(on):
    result = solve([(1, 0, 0), (0, 1, 0), (-0.6, 0, 0.8)], on, mass=[4, None, None], alpha=0.5, gap=0.02)
    assert_optimal(result, np.pi if on else 2 * 2**0.5)
    assert result.coupling == ((0, 1, 4),)


def test_the_bound_knows_which_outlet_is_full():
    """Both sources are nearer to the small outlet, and one of them is split."""
    points = np.array([(0.43, 0.81), (0.4, 0.62), (0.09, 0.98), (0.79, 0.17)])
    result = solve(points, mass=[4, 4, None, None], capacity=[None, None, 5, None], alpha=1, cells=120)
    lengths = np.linalg.norm(points[[0, 1, 1]] - points[[2, 2, 3]], axis=1)
    assert_optimal(result, lengths @ (4, 1, 3))


def test_outlets_beside_a_fixed_sink():
    result = solve([(0, 0), (1, 0), (2, 0), (-5, 0)], mass=[5, -1, None, None], alpha=0.5)
    assert_optimal(result, 5**0.5 + 2)


def test_sources_on_their_outlets_need_no_network():
    result = solve([(0, 0), (0, 0), (1, 0), (1, 0)], mass=[1, None, 2, None])
    assert (result.cost, result.coupling) == (0, ((0, 1, 1), (2, 3, 2)))


def test_outlets_at_one_place_add_their_capacities():
    points = [(0, 0), (1, 0), (1, 0), (1, 1e-12), (9, 0)]
    result = solve(points, mass=[4, None, None, None, None], capacity=[None, 1, 2, 1, None], alpha=0.5)
    assert_optimal(result, 2)
    assert taken(result) == pytest.approx([-4, 1, 2, 1, 0])


@pytest.mark.parametrize(
    "price", [{"alpha": 0}, {"alpha": 0.5}, {"alpha": 1}, {"price": "1 + 0.1*q"}], ids=str
)
def test_many_sources_with_outlets_far_apart_cost_what_the_parts_do(price):
    part = np.random.default_rng(0).random((9, 2))
    mass = [1] * 8 + [None]
    whole = solve(np.vstack([part, np.add(part, (3, 0))]), mass=mass * 2, gap=0.03, **price)
    assert_optimal(whole, 2 * solve(part, mass=mass, gap=0.5, **price).cost)


def test_a_table_has_a_column_of_capacities(tmp_path):
    (path := tmp_path / "t.csv").write_text("x;y;mass;Capacity (t)\n0,1;0;;4,0\n0,3;0;5;\n0,9;0;;\n")
    assert taken(solve(path, alpha=0.5)) == pytest.approx([4, -5, 1])


@pytest.mark.parametrize(
    ("mass", "capacity", "message"),
    [
        ([None, 5, None], [1, None, 2.5], "must take 5, with a capacity of only 3.5, so 1.5 is missing"),
        ([None, -5, 1], [3, None, None], "must supply 4, .* so 1 is missing"),
        ([None, 5, None], [-1, None, None], "capacity of row 1 is -1"),
        ([None, 5, None], [np.nan, None, None], "capacity of row 1 is"),
        ([None, 5, None], ["large", None, None], "capacity of row 1 is 'large'"),
        ([None, 5, None], [1e-12, None, None], "rounding would lose"),
        ([None, 5, None], [1, 2], "2 entries for 3 terminals"),
    ],
)
def test_bad_capacities_are_refused(mass, capacity, message):
    with pytest.raises(sx.InputError, match=message):
        sx.solve(ROW, mass=mass, capacity=capacity)


def test_a_capacity_below_its_mass_is_refused():
    with pytest.raises(sx.InputError, match="row 2 has a mass of 5, but a capacity of only 1"):
        solve(ROW, mass=[None, 5, None], capacity=[None, 1, None])


@pytest.mark.parametrize("price", [{"alpha": 0.5}, {"price": "min(q, 1.5 + 0.125*q)"}], ids=str)
@pytest.mark.parametrize("sign", [1, -1])
def test_on_a_graph(price, sign, tmp_path):
    graph, mass = nx.path_graph("abcdef"), [None, sign * 4, None]
    free = checked(sx.solve(list("abf"), graph, mass=mass, **price))
    assert (free.status, free.cost, free.network.edges.size) == ("certified", 2, 2)
    capped = sx.solve(list("abf"), graph, mass=mass, capacity=[3, None, None], out=tmp_path, **price)
    assert taken(checked(sx.load(tmp_path))) == pytest.approx(sign * np.array([3, -4, 1]))
    assert capped.lower_bound > free.cost * 1.5


def test_a_part_of_a_graph_without_an_outlet_is_refused():
    with pytest.raises(sx.InputError, match="cannot be reached"):
        sx.solve([0, 2, 3], nx.Graph([(0, 1), (2, 3)]), mass=[1, None, None])


@slow
def test_the_plants_of_oklahoma(data):
    price = "min(0.4317+0.1157*q, 0.77+0.0783*q)"
    assert (
        solve(data / "sinks/oklahoma.csv", mass="capture_Mt_per_yr", price=price, gap=0.01).status
        == "certified"
    )
