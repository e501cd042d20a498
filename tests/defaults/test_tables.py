"""Tables, masses, prices and graphs are read as they are meant, or refused with both readings."""

import json
import math
from pathlib import Path

import networkx as nx
import pytest

import steinerx as sx

SAMPLES = Path(__file__).parent / "samples"
LINE = "0,0\n3000,4000\n"
FEET = "EPSG:2263"
SURVEY_FOOT = 1200 / 3937

pytestmark = pytest.mark.filterwarnings("error::steinerx.InputWarning")


@pytest.fixture
def saved(tmp_path):
    def saved(text, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return saved


def solve(terminals, **keywords):
    return sx.solve(terminals, rounds=0, cells=100, **keywords)


def refusal(terminals, **keywords):
    with pytest.raises(sx.InputError) as raised:
        sx.solve(terminals, **keywords)
    assert "\n" not in str(raised.value)
    return str(raised.value)


def test_heights_in_metres_beside_kilometres():
    assert solve(SAMPLES / "lengths/km_m.csv").cost == pytest.approx(math.hypot(1, 0.1))


@pytest.mark.parametrize(
    ("text", "cost"),
    [
        ("x_m,y_km\n0,0\n3000,4\n", 5000),
        ("X in kilometres,Y in Meters\n0,0\n3,4000\n", 5),
        ("x,y\nft,in\n0,0\n3,48\n", 5),
        ("x [mm] y [cm]\n0 0\n30 4\n", 50),
        ("x [100 m],y [m]\n0,0\n3,400\n", 5),
        ("x [px],y [PX]\n" + LINE, 5000),
        ("X (east),Y (north)\n" + LINE, 5000),
        ('"x (m, UTM 32N)",y [m],z (m a.s.l.)\n0,0,0\n3,0,4\n', 5),
        ("x,y,z [m]\n0,0,0\n3,0,4\n", 5),
        ("x,y,x_a,y_a\n0,0,1,2\n3,4,5,6\n", 5),
    ],
)
def test_units_of_coordinates(saved, text, cost):
    assert solve(saved(text)).cost == pytest.approx(cost)


def test_units_in_a_frame():
    assert solve({"x [km]": [0, 3], "y [m]": [0, 4000]}).cost == pytest.approx(5)


@pytest.mark.parametrize(
    "text", [f"lon [rad],lat [rad]\n0,0\n{math.pi / 180},0\n", "x (deg),y (deg)\n0,0\n1,0\n"]
)
def test_units_of_angles(saved, text):
    assert solve(saved(text)).cost == pytest.approx(solve({"lon": [0, 1], "lat": [0, 0]}).cost)


@pytest.mark.parametrize(
    ("text", "crs", "ends"),
    [
        ("x [km],y [km]\n500,5500\n503,5504\n", "EPSG:25832", [(500e3, 5500e3), (503e3, 5504e3)]),
        ("x [ft],y [ft]\n1e6,2e5\n1.003e6,2e5\n", FEET, [(1e6, 2e5), (1.003e6, 2e5)]),
        ("x [m],y [m]\n3e5,6e4\n3e5,7e4\n", FEET, [(3e5 / SURVEY_FOOT, y / SURVEY_FOOT) for y in (6e4, 7e4)]),
    ],
)
def test_coordinates_are_brought_into_the_unit_of_their_system(saved, text, crs, ends):
    network = solve(saved(text), crs=crs).network
    assert network.points[network.terminals].ravel() == pytest.approx([*ends[0], *ends[1]], rel=1e-9)


def test_kilometres_on_a_domain_in_metres(saved):
    square = [[499e3, 5499e3], [505e3, 5499e3], [505e3, 5505e3], [499e3, 5505e3], [499e3, 5499e3]]
    crs = {"type": "name", "properties": {"name": "EPSG:25832"}}
    region = saved(json.dumps({"type": "Polygon", "coordinates": [square], "crs": crs}), "region.geojson")
    terminals = saved("x [km],y [km]\n500,5500\n503,5504\n")
    assert solve(terminals, on=region).cost == pytest.approx(5000, rel=1e-3)


@pytest.mark.parametrize(
    ("text", "keywords", "cause"),
    [
        ("x [m],y [m],z [fathoms]\n0,0,0\n", {}, "z is in 'fathoms' and x in 'm'"),
        ("x [km],y [km],z\n0,0,0\n", {}, "'z [m]' or 'z [km]'"),
        ("lat,lon (W)\n0,0\n", {}, "lon is in 'W'"),
        ("x [m],y [m]\n0,0\n", {"crs": "EPSG:4326"}, "is in degrees"),
        ("x,y,mass [kg],capacity [kW]\n0,0,1,\n1,0,,5\n", {}, "capacity is in 'kW' and mass in 'kg'"),
        ('x,y,wkt\n0,0,POINT (0 0)\n1,0,"LINESTRING (0 0, 2 0)"\n', {}, "or the shape in 'wkt'"),
        (",0,1\n0,10,10\n1,11,10\n", {}, "add a header"),
        ("0,1,2\n10,10,0\n", {}, "a header that numbers the columns"),
        ("name,x,y\n#A,0,0\nB,1,1\n", {}, "could be a comment, or a row"),
    ],
)
def test_what_a_table_leaves_open_is_refused(saved, text, keywords, cause):
    assert cause in refusal(saved(text), **keywords)


def test_a_header_of_pandas(saved):
    path = SAMPLES / "doubts/pandas.csv"
    assert "a terminal, or a header" in refusal(path)
    assert solve(saved(path.read_text().replace("0,1\n", "x,y\n", 1))).cost == pytest.approx(1)
    assert len(solve(saved("x,y\n" + path.read_text())).names) == 3


@pytest.mark.parametrize(
    "titles", ["mass [kW],capacity [MW]", "mass_kg,capacity_t", "mass (l/s),capacity (m³/s)"]
)
def test_capacities_are_brought_into_the_unit_of_the_masses(saved, titles):
    result = solve(saved(f"x,y,{titles}\n0,0,800,\n1,0,,0.5\n-2,0,,\n"), alpha=1)
    assert result.cost == pytest.approx(500 + 2 * 300)


def test_a_catalogue_is_brought_into_the_units_of_the_terminals(saved):
    sizes = saved("capacity [MW],price (EUR/km)\n0.5,100\n2,150\n", "sizes.csv")
    result = solve(saved("x [m],y [m],mass [kW]\n0,0,800\n3000,4000,\n"), price=sizes)
    assert result.cost == pytest.approx(5 * 150)
    assert result.verify().lower_bound <= result.cost
    assert "'MW' and the masses in 't'" in refusal(saved("x,y,mass [t]\n0,0,1\n1,0,\n"), price=sizes)


def test_a_price_per_metre_on_the_earth():
    ends = {"lon": [0, 1], "lat": [0, 0]}
    priced = solve(ends, price={"capacity": [1], "price_eur_per_m": [2]})
    assert priced.cost == pytest.approx(2000 * solve(ends).cost)


def test_dollars_in_classes():
    folder = SAMPLES / "values"
    result = sx.solve(folder / "ab.csv", cost=folder / "roads.tif", classes=folder / "dollars.csv", rounds=0)
    assert result.cost == pytest.approx(450)


@pytest.mark.parametrize("price", ["$2.50", "2,50 €", "£ 2.5", "CHF 2.50", "R$2,5"])
def test_a_currency_in_a_catalogue_and_an_attribute(saved, price):
    sizes = saved(f"capacity;price\n1;{price}\n")
    assert solve([(0, 0), (2, 0)], price=sizes).cost == pytest.approx(5)
    field = {"wkt": ["POLYGON ((-99 -99, 999 -99, 999 99, -99 99, -99 -99))"], "cost": [price]}
    assert solve([(0, 0), (2, 0)], cost=field, crs="none").cost == pytest.approx(5)


def test_a_gauge_could_be_a_comment(saved):
    terminals, sizes = SAMPLES / "doubts/unit2.csv", SAMPLES / "doubts/awg.csv"
    assert "line 2 could be a comment, or a row" in refusal(terminals, price=sizes)
    quoted = sizes.read_text().replace("#10", '"#10"').replace("#4", '"#4"')
    assert solve(terminals, price=saved(quoted)).network.sizes == ("#10",)
    assert solve(terminals, price=saved(sizes.read_text().replace("#", "# "))).network.sizes == ("big",)


@pytest.mark.parametrize("price", [{"alpha": 0.5}, {"price": "1+q"}, {"price": [(5, 1)]}], ids=str)
def test_a_column_that_could_be_the_masses(price):
    path = SAMPLES / "doubts/demand.csv"
    assert "--mass 'demand' if it does, or --mass none" in refusal(path, **price)
    assert solve(path, mass="demand", **price).coupling == ((0, 2, 100), (1, 2, 1))
    assert solve(path, mass="none", **price).coupling == ((0, 2, 1), (1, 2, 1))


def test_a_sweep_needs_the_masses_before_its_first_alpha():
    with pytest.raises(sx.InputError, match="--mass none"):
        sx.sweep(SAMPLES / "doubts/demand.csv", [0, 0.5])


@pytest.mark.parametrize("title", ["Load (kW)", "Einwohner", "mas", "peak_kw"])
def test_masses_under_any_title(saved, title):
    assert title in refusal(saved(f"x,y,{title}\n0,0,7\n1,0,3\n"), alpha=0.5)
    assert title in refusal({"x": [0, 1], "y": [0, 0], title: [7, 3]}, alpha=0.5)
    features = [{"wkt": f"POINT ({x} 0)", title: x + 2} for x in (1000, 2000)]
    assert title in refusal({key: [one[key] for one in features] for key in features[0]}, alpha=0.5)


@pytest.mark.parametrize("title", ["id", "OBJECTID", "siteId", "elevation (m)", "year", "zip_code"])
def test_numbers_that_are_no_masses(saved, title):
    assert solve(saved(f"x,y,{title}\n0,0,7\n1,0,3\n"), alpha=0.5).cost == pytest.approx(1)


@pytest.mark.parametrize(
    ("values", "matters"),
    [("5,2,3,-10", False), ("5,2,3,0", False), ("5,2,3,", False), ("5,0,3,-8", True), ("5,-5,3,-3", True)],
)
def test_masses_change_a_steiner_tree_only_by_who_is_joined(saved, values, matters):
    path = saved("x,y,demand\n" + "".join(f"{x},0,{value}\n" for x, value in enumerate(values.split(","))))
    if matters:
        assert "'demand' could hold them" in refusal(path)
    else:
        assert solve(path).cost == solve(path, price="1").cost == pytest.approx(3)


def test_capacities_without_masses():
    path = SAMPLES / "doubts/cap_only.csv"
    assert "could make outlets, or mean nothing" in refusal(path)
    assert solve(path, mass="none").cost == pytest.approx(10)
    assert solve(path, mass=[1, 1, None, None]).cost == pytest.approx(2)


@pytest.mark.parametrize("masses", [{}, {"mass": [1, 1, 0], "sink": 3}, {"pairs": [(0, 2), (1, 2)]}], ids=str)
def test_a_capacity_holds_wherever_the_mass_comes_from(masses):
    points = [(0, 0), (1, 0), (2, 0)]
    assert solve(points, capacity=[None, None, 2], **masses).cost == pytest.approx(2)
    assert "a mass of 2, but a capacity of only 1" in refusal(points, capacity=[None, None, 1], **masses)


def test_rounded_thirds_join_no_clusters():
    assert solve(SAMPLES / "values/thirds.csv").cost == pytest.approx(2 + math.sqrt(3))


def test_other_rounding_is_spread_only_where_no_group_balances():
    points = [(0, 0), (1, 0), (2, 0), (100, 0), (101, 0)]
    assert "stay apart or be joined" in refusal(points, mass=[0.318312, 0.681689, -1, 1, -1])
    assert solve(points, mass=[0.318312, 0.681689, -1.5, 1, -0.5]).cost == pytest.approx(101)


def test_the_summary_names_a_sink_that_nobody_named():
    points, names = [(0, 0), (1, 0)], ["well", "plant"]
    assert "the sink is the last terminal, row 2 ('plant')" in solve(points, names=names).summary()
    assert "the sink is" not in solve(points, names=names, sink="well").summary()


def test_a_presolved_graph_costs_its_fixed_part_too(tmp_path):
    path = SAMPLES / "values/fixed.stp"
    result = sx.solve(path, out=tmp_path / "out")
    assert result.cost == result.network.costs.sum() == sx.load(tmp_path / "out").verify().lower_bound == 102
    assert sx.solve(path, sink="1").cost == 102
    assert "presolved for the plain Steiner tree" in refusal(path, alpha=0.5)


def test_a_terminal_that_is_listed_twice(saved):
    text = (SAMPLES / "values/fixed.stp").read_text().replace("Fixed 100", "")
    path = saved(text.replace("Terminals 2", "Terminals 3\nT 1"), "twice.stp")
    assert sx.solve(path).cost == 2
    assert "one unit or several" in refusal(path, alpha=1)
    assert sx.solve(path, alpha=1, mass="none").cost == 4


def test_another_metric(saved):
    path = SAMPLES / "doubts/rectilinear.stp"
    assert "remove its line Problem" in refusal(path)
    text = "".join(line for line in path.read_text().splitlines(True) if not line.startswith("Problem"))
    assert solve(saved(text, "points.stp")).cost == pytest.approx(math.sqrt(2))


def triangle(*names):
    """From 0 to 2 it is one long edge, or two short ones."""
    lengths = {(0, 1): 3, (1, 2): 4, (0, 2): 50}
    return nx.Graph([(*ends, dict.fromkeys(names, length)) for ends, length in lengths.items()])


@pytest.mark.parametrize(
    "names", [["length"], ["Distance"], ["length_m", "lanes"], ["length", "cost"]], ids=str
)
def test_the_lengths_of_a_graph_are_found(names):
    assert sx.solve([0, 2], triangle(*names)).cost == 7


@pytest.mark.parametrize("names", [["minutes"], ["distance", "cost"]], ids=str)
def test_attributes_that_could_be_lengths(names):
    graph = triangle(*names)
    assert f"weight={names[0]!r}" in refusal([0, 2], on=graph)
    assert sx.solve([0, 2], graph, weight=names[0]).cost == 7
    assert sx.solve([0, 2], graph, weight="none").cost == 1


def test_labels_on_edges_are_no_lengths():
    assert sx.solve([0, 2], triangle("osmid", "name")).cost == 1


@pytest.mark.parametrize("name", ["weight", "length"])
def test_a_graph_with_some_lengths_missing(name):
    graph = triangle(name)
    graph.add_edge(2, 3)
    assert f"'{name}' is missing on 1 of 4 edges, such as that from 2 to 3" in refusal([0, 2], on=graph)
