"""Catalogues: reading them, the cheapest set of sizes, and the concave line below the steps."""

from itertools import product

import numpy as np
import pytest
from flat import confirm_minorant, price_of

import steinerx as sx
from steinerx._read.price import read_price

ROWS = [(1.5, 1, "a"), (3, 1.6, "#2 wire"), (7, 1200.5, "Ø 7")]


def checkers(price, total):
    return price_of(price.evidence() | {"supply": np.array([total, -total])})


@pytest.mark.parametrize("seed", range(30))
def test_the_cheapest_set_is_exact(seed):
    rng = np.random.default_rng(seed)
    capacities = rng.uniform(1, 6, 3).round(seed % 3)
    prices = (capacities ** rng.uniform(0.3, 1.2) * rng.uniform(0.9, 1.1, 3)).round(1 + seed % 2)
    price = read_price(np.c_[capacities, prices], None).between(0.5, 12.0)
    sets = np.array(list(product(range(13), repeat=3)))
    flows = np.append(rng.uniform(0, 12, 50), (sets @ capacities)[1:].clip(max=12)[::20])
    best = np.where(sets @ capacities >= flows[:, None] - 1e-13, sets @ prices, np.inf).min(axis=1)
    assert price(flows) == pytest.approx(best, rel=1e-13)
    assert checkers(price, 12.0)(flows) == pytest.approx(best, rel=1e-13)
    counts = price.size_evidence(flows)["size_counts"]
    checkers(price, 12.0).check_sizes(flows, counts, list(price.names), list(price.sizes(flows)))
    confirm_minorant(price.evidence() | price.concave_below(flows, rng.random(len(flows))).evidence(), 12.0)


def test_rounding_fits_and_more_does_not():
    price = read_price([(0.3, 1), (1, 1.5)], None).between(0.1, 1.0)
    for each in price, checkers(price, 1.0):
        assert each([0, 0.1 + 0.2, 0.3 + 1e-9]).tolist() == [0, 1, 1.5]


def test_parallel_lines_are_named_and_few():
    price = read_price([(1, 1, "S"), (2, 2, "M"), (7, 4, "L")], None).between(1.0, 15.0)
    assert price.sizes(np.array([1, 2, 4, 8, 15.0])) == ("S", "M", "L", "S + L", "S + 2 x L")


def test_thousands_of_steps_do_not_drift():
    price = read_price([(0.1, 0.3)], None).between(0.1, 1000.0)
    for each in price, checkers(price, 1000.0):
        assert each([999.9, 1000.0]) == pytest.approx([2999.7, 3000], rel=1e-14)
    confirm_minorant(price.evidence() | price.minorant.evidence(), 1000.0)
    with pytest.raises(sx.InputError, match="same unit"):
        price.between(1.0, 1e9)


def test_the_line_is_the_best_for_the_flows():
    price = read_price([(1, 1), (3, 1.6), (7, 2.5)], None).between(0.5, 7.0)
    assert price.concave_below(np.array([1, 3, 7.0]), np.ones(3))([1, 3, 7]) == pytest.approx([1, 1.6, 2.5])
    assert price.concave_below(np.array([2.0]), np.ones(1))(2.0) == pytest.approx(1.6)
    assert price.concave_below(np.array([0.5]), np.ones(1))(0.5) == pytest.approx(1.0)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("capacity,price,name\n1.5,1,a\n3,1.6,#2 wire\n7,1200.5,Ø 7\n", "utf-8"),
        ('capacity,price,name\n1.5,1,a\n3,1.6,#2 wire\n7,1200.5,"Ø\n7"\n11.5,1203.1,Total', "utf-8"),
        ('Pipes\n\nName;Price (EUR/m);Capacity [kW]\na;1;1,5\n"#2 wire";1,6;3\nØ 7;1.200,5;7\n;;', "utf-16"),
        ("capacity,price,name\nm3/h,EUR/m,\n1.5,1,a\n3,1.6,#2 wire\n7,1200.5,Ø 7\n", "utf-8"),
        ('# capacity price name\n1.5  1 a\n# none\n3 1.6 "#2 wire"\n7 1200.5 "Ø 7" # dear\n', "utf-8-sig"),
        (
            'id, capacity_kw, name, price\r\n1, 1.5, a, 1\r\n2, 3, #2 wire, 1.6\r\n3, 7, Ø 7, "1,200.5"',
            "utf-8",
        ),
    ],
)
def test_dialects(tmp_path, text, encoding):
    (tmp_path / "sizes").write_bytes(text.encode(encoding))
    price = read_price(str(tmp_path / "sizes"), None)
    assert list(zip(price.capacities, price.prices, price.names, strict=True)) == ROWS
    assert price.given == str(tmp_path / "sizes")


def test_a_workbook_and_objects(tmp_path):
    import openpyxl
    import pandas

    titles, book = ("capacity", "price", "name"), openpyxl.Workbook()
    for row in [titles, *ROWS]:
        book.active.append(row)
    book.save(tmp_path / "sizes.xlsx")
    frame = pandas.DataFrame(ROWS, columns=titles)
    objects = [
        ROWS,
        [titles, *ROWS],
        frame,
        frame.to_dict("list"),
        frame.to_dict("records"),
        frame.to_records(),
    ]
    for source in [tmp_path / "sizes.xlsx", *objects]:
        price = read_price(source, None)
        assert list(zip(price.capacities, price.prices, price.names, strict=True)) == ROWS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("dn,eur\n25,718\n", "has the columns 'dn' and 'eur'; a catalogue needs"),
        ("1,2\n3,4\n", "has no titles"),
        ("capacity,price\n", "has 0 sizes"),
        ("capacity,price\n2,-1\n", "line 2: the price of a flow of 2 is -1"),
        ("capacity,price\n0,1\n", "the capacity is 0"),
        ("capacity,price\n1,\n", "is missing"),
        ("capacity,price,name\nn/a,ask,a\n1,2,b\n", "line 2: the capacity is 'n/a'"),
        ("capacity,price\n1 kW,2 EUR\n2,3\n", "line 2: the capacity is '1 kW'"),
        ("capacity,price\n1,2,5\n", "more values than titles"),
        ("capacity_min,capacity_max,price\n1,2,3\n", "could each be the capacity"),
        ("capacity,price,name\n1,2,a\n2,3,a\n", "sizes are called 'a'"),
    ],
)
def test_refusals(tmp_path, text, message):
    (tmp_path / "sizes.csv").write_text(text)
    with pytest.raises(sx.InputError, match=message):
        read_price(tmp_path / "sizes.csv", None)


def test_real_tables_without_the_titles_are_refused_with_their_own(data):
    for path in (data / "prices").glob("*.csv"):
        with pytest.raises(sx.InputError, match=path.read_text().split(",")[1]):
            read_price(path, None)


def test_what_may_be_a_slip_is_noted(tmp_path):
    (tmp_path / "sizes.csv").write_text("name,capacity,price\nb,2,9\nc,3,4\n")
    (idle,) = read_price(tmp_path / "sizes.csv", None).notes
    assert "no edge takes the size 'b'" in idle
