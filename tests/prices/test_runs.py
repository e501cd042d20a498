"""Whole runs with a price: known optima, every kind of domain, and what is saved."""

import csv
import json
import subprocess
import sys
from functools import cache
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from graph_cases import best_over_junctions, covering_graph, random_grid
from whole_runs import assert_optimal, checked, solve

import steinerx as sx

POINTS = [(0.4, 0.9), (0.3, 0.65), (0.2, 0.4), (0.1, 0.15), (0.9, 0.27)]
MASS = [0.5, 2, 1.25, 3, None]
SIZES = {"capacity": [1, 3, 7], "price": [1, 1.6, 2.5], "name": ["007", "=A1", "<Ø>"]}
MESHES = Path(__file__).parents[2] / "meshes"


@cache
def with_sizes():
    return solve(POINTS, mass=MASS, price=SIZES)


@pytest.mark.parametrize(
    ("price", "optimum"), [("1+0.3*q", 3.272674), ("min(0.2+q, 1.5+0.25*q)", 3.469453), ("q^0.5", 2.794364)]
)
def test_known_optima(price, optimum):
    result = solve(POINTS, mass=MASS, price=price)
    assert_optimal(result, optimum)
    assert (result.price, result.alpha, result.network.sizes, result.notes) == (price, None, None, ())


def test_units_of_flow_and_money_do_not_matter():
    result = solve(POINTS, mass=[5e5, 2e6, 1.25e6, 3e6, None], price="1e-4 + 3e-11*q")
    assert_optimal(result, 3.272674e-4)


def test_a_catalogue_stalls_at_the_gap_of_its_steps():
    result = with_sizes()
    assert result.cost <= 2.860089 * (1 + 1e-6)
    assert result.status == "stalled"
    assert len(result.history) <= 3
    steps = float(result.notes[0].split("gap of ")[1].split("%")[0]) / 100
    assert 0 <= result.gap - steps <= 0.0051
    assert solve(POINTS, mass=MASS, price=SIZES, gap=steps + 0.002).status == "certified"


def test_the_bound_holds_for_a_flow_that_splits():
    """Of its 4 units the far source sends 3 straight, and 1 by the near one, whose line has room for it."""
    points = np.array([(10, 0), (10, 1), (0, 0)])
    result = solve(points, mass=[4, 2, None], price=[(3, 1), (1, 0.5)])
    assert result.lower_bound <= 10 + 0.5 + np.hypot(10, 1)


@pytest.mark.parametrize("price", ["1+0.3*q", SIZES], ids=["line", "sizes"])
@pytest.mark.parametrize(
    "keywords",
    [
        {"solver": "pdhg"},
        {"solver": "admm"},
        {"solver": "conic"},
        *(pytest.param({"element": name}, marks=pytest.mark.slow) for name in ("rt", "p2", "staggered")),
    ],
    ids=str,
)
def test_every_element_and_solver(price, keywords):
    result = solve(POINTS, mass=MASS, price=price, gap=0.02, rounds=1, **keywords)
    assert result.cost == pytest.approx(2.860089 if price is SIZES else 3.272674, rel=1e-5)
    assert result.gap < 0.09
    assert result.relaxed_energy == pytest.approx(result.lower_bound, rel=0.15)


@pytest.mark.slow
def test_a_constant_price_serves_knn():
    one, five = (solve(POINTS, element="knn", cells=200, rounds=0, price=price) for price in ("1", "5"))
    assert five.relaxed_energy == pytest.approx(5 * one.relaxed_energy)


@pytest.mark.slow
@pytest.mark.parametrize("price", ["1+0.3*q", [(1, 1), (2, 1.3)]], ids=["line", "sizes"])
@pytest.mark.parametrize(("name", "on"), [("sphere", "sphere"), ("torus", "torus"), ("hills", "hills.msh")])
def test_surfaces(price, name, on):
    result = solve(MESHES / f"{name}.csv", MESHES / on if "." in on else on, price=price, gap=0.02, snap=True)
    assert result.status == "certified" if isinstance(price, str) else result.gap < 0.2


@pytest.mark.slow
def test_first_order_steps_on_a_graph_take_a_broken_line():
    graph = random_grid(np.random.default_rng(0), 11)
    terminals = list(graph)[::8]
    result = solve(terminals, graph, price="min(0.2+q, 1.5+0.25*q)")
    assert result.status == "certified"
    assert "subset_costs" not in result._evidence


@pytest.mark.slow
def test_the_mip_takes_a_constant_price():
    graph = covering_graph(np.random.default_rng(1), 15, 30, lambda count: np.ones(count))
    plain, priced = (solve(range(15), graph, gap=0, price=price) for price in (None, "2.5"))
    assert priced.cost == 2.5 * plain.cost
    assert priced.lower_bound == pytest.approx(priced.cost, rel=1e-6)


def test_a_whole_constant_price_rounds_the_bound_up():
    graph = covering_graph(np.random.default_rng(0), 5, 6, lambda count: np.ones(count))
    result = solve(range(5), graph, price=3)
    assert result.cost == result.lower_bound == 3 * best_over_junctions(graph, range(5))


@pytest.mark.parametrize("price", ["1+q", SIZES], ids=["line", "sizes"])
def test_nothing_to_carry(price):
    assert solve([(0, 0), (0, 0)], price=price).cost == 0
    assert solve([0, 0], nx.path_graph(2), price=price).cost == 0


def test_sizes_reach_every_export(tmp_path):
    import meshio
    from pyogrio.raw import read

    result = solve(np.array(POINTS) * 1000 + (5e5, 5e6), mass=MASS, price=SIZES, crs="EPSG:25832")
    sizes = tuple(SIZES["name"][k] for k in np.searchsorted(SIZES["capacity"], result.network.flow))
    result.save(tmp_path)
    result.save(tmp_path)  # it knows its own files again
    claims = json.loads((tmp_path / "result.json").read_text())
    assert (claims["format"], claims["alpha"], claims["price"]) == (2, None, "catalogue")
    assert checked(sx.load(tmp_path)).network.sizes == result.network.sizes == sizes
    assert sorted(size for *_, size in result.network.to_networkx().edges(data="size")) == sorted(sizes)

    with open(tmp_path / "edges.csv", encoding="utf-8-sig") as file:
        assert [row["size"] for row in csv.DictReader(file)] == [size.replace("=", "'=") for size in sizes]
    features = json.loads((tmp_path / "network.geojson").read_text())["features"]
    by_branch = [each["properties"]["size"] for each in features if "flow" in each["properties"]]
    assert sorted(by_branch) == sorted(sizes)
    about, _, _, columns = read(tmp_path / "network.gpkg", layer="network")
    assert columns[list(about["fields"]).index("size")].tolist() == by_branch
    assert tuple(np.unique(sizes)[meshio.read(tmp_path / "network.vtu").cell_data["size"][0]]) == sizes
    assert 'ComponentName1="&lt;Ø&gt;"' in (tmp_path / "network.vtu").read_text()


def test_the_summary_counts_parallel_lines():
    summary = solve(
        [(0, 0), (2, 0)], mass=[15, None], price=[(1, 1, "S"), (7, 2.5, "L"), (9, 8, "XL")]
    ).summary()
    assert "S: length 2, cost 2\n" in summary
    assert "L: length 4, cost 10\n" in summary
    assert "XL:" not in summary


def test_the_command_line(tmp_path):
    def run(*arguments):
        command = [sys.executable, "-m", "steinerx", "solve", "points.csv", *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    (tmp_path / "points.csv").write_text("x,y,mass\n0,0,2\n3,4,\n")
    (tmp_path / "sizes.csv").write_text("capacity,price\n3,7\n")
    claims = json.loads(run("--price", "sizes.csv", "--json").stdout)
    assert (claims["cost"], claims["price"], claims["network"]["sizes"]) == (
        pytest.approx(35),
        "sizes.csv",
        ["3"],
    )
    refused = run("--price", "q", "--alpha", "0")
    assert refused.returncode == 2
    assert "--price and --alpha" in refused.stderr


@pytest.mark.slow
@pytest.mark.parametrize("price", ["1+0.3*q", SIZES], ids=["line", "sizes"])
def test_obstacles_and_shared_outlets(price):
    import shapely

    free = solve(POINTS, mass=MASS, price=price, gap=0.02)
    wall = shapely.box(0.6, 0.2, 0.65, 0.6)
    assert solve(POINTS, mass=MASS, price=price, gap=0.02, avoid=wall, crs="none").cost > free.cost
    assert solve([*POINTS, (0.4, 1.0)], mass=[*MASS, None], price=price, gap=0.02).cost < free.cost


@pytest.mark.slow
def test_a_district_with_a_fixed_charge(data):
    import shapely
    from pyogrio.raw import read

    sinks, plant = (read(data / "ground" / f"district_{name}.gpkg") for name in ("sinks", "source"))
    points = shapely.get_coordinates(shapely.from_wkb([*sinks[2], *plant[2]]))
    result = solve(points, mass=[*-sinks[3][0], None], price="567.3+0.01838*q", gap=0.01)
    assert result.status == "certified"
