"""Prices that are arithmetic in the flow: their pieces, their minorants and their refusals."""

import re

import numpy as np
import pytest
from flat import confirm_minorant, price_of

import steinerx as sx
from steinerx._certificate.price.expression import _FUNCTIONS as CHECKERS_FUNCTIONS
from steinerx._certificate.price.expression import Expression, _enclosure
from steinerx._model.expression import _FUNCTIONS
from steinerx._model.price_kernel import price_at
from steinerx._read.price import read_price

FLOWS = np.geomspace(0.01, 10, 3001)
CURVES = {
    "sqrt(q)": np.sqrt,
    "2 + 3*Q^0.01": lambda q: 2 + 3 * q**0.01,
    "log(1+q)": np.log1p,
    "1 - exp(-q)": lambda q: -np.expm1(-q),
    "q/(1+q)": lambda q: q / (1 + q),
    "min(q, sqrt(q))": lambda q: np.minimum(q, np.sqrt(q)),
    "100 - (q-10)^2": lambda q: q * (20 - q),
    "q*(4 - ln(q))": lambda q: q * (4 - np.log(q)),
    "tanh(q) + atan(q) + cbrt(q) + sin(q/10)": lambda q: (
        np.tanh(q) + np.arctan(q) + np.cbrt(q) + np.sin(q / 10)
    ),
    "1 - 0.5^q": lambda q: 1 - 0.5**q,
}


def priced(text, least=0.5, total=10.0):
    return read_price(text, None).between(least, total)


@pytest.mark.parametrize("text", CURVES)
def test_a_concave_curve_is_followed_to_a_millionth(text):
    price, true = priced(text), CURVES[text](FLOWS)
    assert price(FLOWS) == pytest.approx(true, rel=1e-11)
    assert price_of(price.evidence() | {"supply": np.array([10.0, -10])})(FLOWS) == pytest.approx(
        true, rel=1e-11
    )
    assert price.is_concave
    assert np.all(price.minorant(FLOWS) <= true * (1 + 1e-12))
    assert np.all(price.minorant(FLOWS) >= true * (1 - 1e-6))
    assert [price_at(price.packed, q) for q in FLOWS[::50]] == pytest.approx(true[::50], rel=1e-6)
    assert price(0.0) == price.minorant(0.0) == 0


def test_a_broken_line_has_exact_pieces():
    price = priced("min(0.2+q, 9, (6+q)/4, 2*(1+q))")
    assert price.minorant.packed.pieces == pytest.approx(
        np.array([[26 / 15, 0.2, 1], [10, 1.5, 0.25]]), rel=1e-13
    )
    assert [price_at(price.packed, q) for q in FLOWS[::50]] == pytest.approx(price(FLOWS[::50]), rel=1e-14)


@pytest.mark.parametrize(
    ("text", "constant", "linear"),
    [
        ("5", 1, 0),
        (5, 1, 0),
        ("q^0", 1, 0),
        ("3*q/q", 1, 0),
        ("q/3", 0, 1),
        ("min(q, 20)", 0, 1),
        ("1+q", 0, 0),
    ],
)
def test_constant_and_linear_prices_are_recognised(text, constant, linear):
    price = priced(text)
    assert (price.is_constant, price.is_linear) == (constant, linear)


@pytest.mark.parametrize("text", ["max(1, q)", "min(q, max(1, q/4))", "hypot(1, q)", "max(sqrt(q), q/2)"])
def test_a_price_that_is_not_concave_gets_a_line_through_a_single_flow(text):
    price = priced(text)
    line = price.concave_below(np.array([2.0]), np.array([1.0]))
    assert not price.is_concave
    assert line(2.0) == pytest.approx(price(2.0), rel=1e-5)
    assert np.all(line(FLOWS) <= price(FLOWS) * (1 + 1e-12))
    confirm_minorant(price.evidence() | line.evidence(), 10.0)


def test_the_checker_knows_the_same_functions():
    assert all(CHECKERS_FUNCTIONS[name] is function for name, function in _FUNCTIONS.items())


@pytest.mark.parametrize("name", _FUNCTIONS)
def test_enclosures_hold_values_and_slopes(name):
    arguments = "3*q - 4" if _FUNCTIONS[name].nin == 1 else "3*q - 4, 1 - q/2"
    price, rng = Expression(f"{name}({arguments})", 10.0), np.random.default_rng(0)
    low = rng.uniform(0.01, 3, 2000)
    high = low + 10 ** rng.uniform(-3, 0, 2000)
    inner = np.linspace(low, high, 9)
    with np.errstate(all="ignore"):
        found, values = _enclosure(price._tree, low, high), price(inner)
        slopes = np.diff(values, axis=0) / np.diff(inner, axis=0)
        for samples, interval in (values, found.value), (slopes, found.slope):
            margin = 1e-8 * (1 + np.abs(samples))
            assert not np.any(samples < interval.low - margin)
            assert not np.any(samples > interval.high + margin)
            assert np.mean(np.isfinite(interval.low + interval.high + low)) > 0.1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("q - 1", "is negative at q = 0.5"),
        ("log(q)", "is negative at q = 0.5"),
        ("10 - q", "falls from 10 at q = .* to 7 at q = 3;"),
        ("min(1+q, 5-q)", "falls from 3 at q = 2 to 2 at q = 3;"),
        ("q^2", "per unit of flow.* to 3 at q = 3,"),
        ("max(1, 2*q - 1)", "per unit of flow.* rises from 1 at q = 1 to"),
        ("sqrt(2 - q)", "no finite value at q = 3"),
        ("0*q", "every network is free"),
        ("1e200", "unit that is nearer to 1"),
        ("1 + x", "unknown name 'x'; use q"),
        ("567,3 + 0,018*q", "not arithmetic in q"),
        ("2q", "not arithmetic in q"),
        ("", "not arithmetic in q"),
        ("min(q)", "two arguments or more"),
        ("__import__('os').getcwd()", "not arithmetic in q"),
        ("missing.csv", "missing.csv"),
        (np.sqrt, "cannot be of type"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(sx.InputError) as error:
        sx.solve([(0, 0), (1, 0), (0, 1)], mass=[1, 2, None], price=text)
    assert re.search(message, str(error.value))
    assert "\n" not in str(error.value)


def test_only_flows_up_to_the_total_count():
    assert priced("q*(6-q)", total=3.0)(3.0) == 9
    with pytest.raises(sx.InputError, match="falls"):
        priced("q*(6-q)", total=3.1)


def test_decimal_commas_inside_min_are_refused():
    with pytest.raises(sx.InputError, match=r"write 1\.5 or 1, 5"):
        read_price("min(1,5+q, 2+q/2)", None)
    assert not read_price("min(1,2*q)", None).notes + read_price("min(0.2+q, 1.5+q/4)", None).notes


def test_a_price_goes_with_neither_alpha_nor_a_sweep():
    with pytest.raises(sx.InputError, match="--price and --alpha"):
        sx.solve([(0, 0), (1, 0)], price="q", alpha=0)
    with pytest.raises(sx.InputError, match="takes no price"):
        sx.sweep([(0, 0), (1, 0)], [0, 1], price="q")
