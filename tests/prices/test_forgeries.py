"""Edited prices, minorants and sizes are refused, in the plane and on a graph."""

from copy import deepcopy
from functools import cache

import networkx as nx
import numpy as np
import pytest
from flat import confirm_minorant

import steinerx as sx
from steinerx._certificate import check

PRICES = {"line": "1+0.3*q", "curve": "sqrt(q)", "sizes": [(1, 1, "S"), (3, 1.6, "M"), (7, 2.5, "L")]}
each_domain = pytest.mark.parametrize("on_graph", [False, True])


@cache
def _solved(price, on_graph):
    terminals, graph = [(0, 0), (3, 1), (2, 3), (0, 2)], nx.grid_2d_graph(4, 4) if on_graph else None
    return sx.solve(terminals, graph, mass=[0.5, 2, 3, None], price=PRICES[price], rounds=0)


def folder(price, on_graph):
    result = _solved(price, on_graph)
    claims, arrays = result.to_dict(), deepcopy(result._evidence)
    check(claims, arrays)
    return claims, arrays


def assert_refused(claims, arrays, message):
    with pytest.raises(sx.VerificationError, match=message):
        check(claims, arrays)


@each_domain
@pytest.mark.parametrize("price", PRICES)
def test_a_raised_minorant(price, on_graph):
    claims, arrays = folder(price, on_graph)
    arrays["minorant"][:, 1] *= 1 + 2**-10
    assert_refused(claims, arrays, "minorant (exceeds the price|is not concave)")


@each_domain
@pytest.mark.parametrize(
    ("points", "message"),
    [
        ([(0, 1), (1, 1), (3, 1.6), (5.5, 2)], "not concave"),
        ([(0, 0.5), (1, 1), (5.5, 0.9)], "falls"),
        ([(0, -1), (5.5, 1)], "not positive"),
        ([(1, 0.5), (5.5, 1)], "do not rise from 0"),
        ([(0, 0.5), (5.5, np.nan)], "finite"),
        ([(0, 1), (5.5, 2.5)], "exceeds the price at the flow 1"),
    ],
)
def test_a_line_that_is_no_minorant(on_graph, points, message):
    claims, arrays = folder("sizes", on_graph)
    assert_refused(claims, arrays | {"minorant": np.array(points, dtype=float)}, message)


@pytest.mark.parametrize(
    "text",
    [
        "2 - max(0, 1.5 - 1e9*abs(q - 1.2345))",  # a notch that no sample would meet
        "min(2, 1e30*q)",  # only the least flows are cheap
        "2 - 1e-9/(q - 1.2345)",
        "2 + 0*sqrt(abs(q - 1.2345) - 1e-9)",
    ],
)
def test_a_narrow_dip_in_the_price_is_found(text):
    level = {"minorant": np.array([(0, 1.0), (5, 1)])}
    confirm_minorant(level | {"price": np.array("2 + 0*q")}, 5.0)
    with pytest.raises(sx.VerificationError, match="minorant"):
        confirm_minorant(level | {"price": np.array(text)}, 5.0)


@each_domain
def test_another_price(on_graph):
    claims, arrays = folder("line", on_graph)
    assert_refused(claims | {"price": "2+q"}, arrays, "price is not that of the certificate")
    assert_refused(claims | {"alpha": 0.5}, arrays, "alpha is not that of the certificate")
    assert_refused(claims, arrays | {"alpha": np.array(0.5)}, "two prices")
    for text, message in {
        "2+q": "costs",
        "0.5+0.3*q": "exceeds the price",
        "__import__('os').getcwd()": "not arithmetic",
        "q.real": "not arithmetic",
        "-" * 1990 + "q": "not arithmetic",
    }.items():
        assert_refused(claims | {"price": text}, arrays | {"price": np.array(text)}, message)
    del arrays["minorant"]
    assert_refused(claims, arrays, "minorant")


@each_domain
def test_a_lower_minorant_proves_less(on_graph):
    claims, arrays = folder("line", on_graph)
    arrays["minorant"][:, 1] /= 2
    assert_refused(claims, arrays, "lower bound is given as")


@each_domain
def test_other_sizes(on_graph):
    claims, arrays = folder("sizes", on_graph)
    count, counts = len(claims["network"]["flow"]), np.zeros_like(arrays["size_counts"])

    def built_of(name):
        return claims | {"network": claims["network"] | {"sizes": name and [name] * count}}

    assert_refused(built_of("S"), arrays, "sizes are not those of the certificate")
    assert_refused(built_of(None), arrays, "sizes are not those of the certificate")
    assert_refused(built_of("S"), arrays | {"size_counts": counts + np.array([1, 0, 0])}, "do not carry")
    assert_refused(built_of("L"), arrays | {"size_counts": counts + np.array([0, 0, 1])}, "not the cheapest")
    assert_refused(claims, arrays | {"catalogue": arrays["catalogue"] * (1, 0.9)}, "exceeds the price")
    assert_refused(claims, arrays | {"catalogue": arrays["catalogue"] * (0, 1)}, "must be positive")
    claims, arrays = folder("line", on_graph)
    assert_refused(built_of("S"), arrays, "no catalogue")
