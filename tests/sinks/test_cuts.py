"""Potentials for the surplus of a cut: what they gain, and that no forged cut proves too much."""

from copy import deepcopy
from functools import cache
from itertools import product

import numpy as np
import pytest
from brute_force import optimum
from flat import all_plans, proven_bound
from scipy.optimize import linprog
from whole_runs import solve

import steinerx as sx
from steinerx._certificate import check
from steinerx._certificate.plans.two_sides import two_sided_ratio
from steinerx._certificate.price.concave import PowerLaw

# Two clusters, of which the first has a twentieth of the mass to spare.
POINTS = np.array([(0, 0), (0, 0.3), (0.2, 0.1), (2, 0), (2.1, 0.3)])
MASS = [1.0, 1.2, -2.0, 1.8, -2.0]


@cache
def clusters():
    return solve(POINTS, mass=MASS, alpha=0.2, gap=0.02)


def test_a_small_surplus_pays_its_own_price_without_any_case():
    result = clusters()
    assert result.status == "certified"
    assert result.lower_bound <= optimum(POINTS, MASS, 0.2) <= result.cost * (1 + 1e-6)
    assert result._evidence["case_pairs"].tolist() == [[-1, -1]]
    assert [True, True, False, True, False] in result._evidence["witness0_cuts"].tolist()


@pytest.mark.parametrize(
    "edit",
    [np.logical_not, np.zeros_like, np.ones_like, lambda c: c[:0], lambda c: c[:, 1:], lambda c: c * 1],
)
def test_other_cuts_do_not_fit_the_potentials(edit):
    arrays = deepcopy(clusters()._evidence)
    arrays["witness0_cuts"] = edit(arrays["witness0_cuts"])
    with pytest.raises(sx.VerificationError, match=r"do not fit|cuts is malformed"):
        check(clusters().to_dict(), arrays)


def test_no_cut_with_any_potential_proves_more_than_the_optimum():
    random, least, accepted = np.random.default_rng(0), optimum(POINTS, MASS, 0.2), 0
    signed, crumbs = np.array([1.0, 1.2, 1.8, -2, -2]), 5 * 1e-12 * 8
    for cut, factor in product(product([False, True], repeat=5), [0.5, 1, 3]):
        arrays, cut = deepcopy(clusters()._evidence), np.array(cut)
        arrays["witness0_cuts"][-1] = cut
        arrays["witness0_amounts"][-1] = all_plans(arrays).surplus(cut[None])[0]
        assert arrays["witness0_amounts"][-1] == pytest.approx(signed @ cut, abs=2 * crumbs)
        arrays["witness0_potentials"][:, -1] *= factor
        arrays["witness0_level"] *= random.choice([0.3, 1, factor])
        try:
            bound = proven_bound(arrays)
        except sx.VerificationError:
            continue
        assert bound <= least
        accepted += 1
    assert accepted > 10


@pytest.mark.parametrize(("alpha", "known"), list(product([0, 0.4, 1], [0, 1])))
def test_the_ratio_with_cuts_is_that_of_a_linear_programme_at_the_worst_flow(alpha, known):
    random, price = np.random.default_rng(known), PowerLaw(alpha)
    mass = np.r_[random.integers(1, 4, known + 4), 1, 3] / 2
    slopes = random.normal(size=len(mass)) + np.r_[np.zeros(known + 4), 1, 1]
    excess = np.r_[np.zeros(known), 1, 1, -1, -1, 0, 0]
    carried = np.r_[np.ones(known + 2), np.zeros(4)]
    worst = 0.0
    for flow, sign in product(np.arange(1, 20) / 2, [1, -1]):
        most = np.r_[mass[:-2], np.minimum(mass[-2:], flow)]
        found = linprog(-sign * slopes, A_eq=[excess, carried], b_eq=[0, flow], bounds=np.c_[0 * most, most])
        worst = max(worst, -found.fun / price(flow) if found.success else 0.0)
    rates = (slopes[:, None] * [0.6, 0.8])[None]
    ratio = two_sided_ratio(rates, mass, (known, known + 2, known + 4), price)
    assert worst <= ratio <= worst * (1 + 2e-6)
