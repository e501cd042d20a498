"""That splitting a set of plans loses no vertex, and that the two-sided ratio misses no stretch."""

from itertools import product

import numpy as np
import pytest
from flat import all_plans
from sink_cases import random_demand, vertex_plans

from steinerx._certificate.plans.two_sides import two_sided_ratio
from steinerx._certificate.price.concave import PowerLaw
from steinerx._run.sharing import plan_at


def plans_of(mass, capacity):
    evidence = {"terminals": np.arange(2.0 * len(mass)).reshape(-1, 2)}
    evidence["supply"] = np.array([m or 0.0 for m in mass])
    if None in mass:
        pairs = zip(mass, capacity, strict=True)
        evidence["capacities"] = np.array([0.0 if m is not None else c or np.inf for m, c in pairs])
    return all_plans(evidence)


def single_plans(plans, random):
    """Split at random until each case is empty or known."""
    if plans.is_empty:
        return []
    if plans.is_known:
        plan = np.zeros(plans.barred.shape)
        for source, sink, amount in plans.fills:
            plan[source, sink] += amount
        return [plan]
    pair = random.choice(np.argwhere(plans.can_be_full))
    return [plan for branch in plans.split(*pair) for plan in single_plans(branch, random)]


@pytest.mark.parametrize("seed", range(40))
def test_the_leaves_are_the_vertices(seed):
    random = np.random.default_rng(seed)
    plans = plans_of(*random_demand(random, 6))
    vertices = vertex_plans(plans.left, plans.room, plans.is_outlet)
    found = single_plans(plans.completed(), random)
    assert {tuple(p.round(8).ravel()) for p in found} == {tuple(p.round(8).ravel()) for p in vertices}


@pytest.mark.parametrize("seed", range(20))
def test_no_tolls_prove_more_than_the_cheapest_plan_and_the_best_prove_as_much(seed):
    random = np.random.default_rng(seed)
    plans = plans_of(*random_demand(random, 5))
    rates = random.normal(size=plans.barred.shape)
    least = min((rates * plan).sum() for plan in vertex_plans(plans.left, plans.room, plans.is_outlet))
    assert plans.least(rates, plan_at(plans, rates)[1]) == pytest.approx(least, abs=1e-9)
    for size, shift in product([0.3, 1e20], [0, -1e3, 1e20]):
        assert plans.least(rates, size * random.normal(size=len(plans.room)) + shift) <= least + 1e-12


@pytest.mark.parametrize(("dim", "alpha", "known"), list(product([2, 3], [0, 0.4, 1], [0, 2])))
def test_the_two_sided_ratio_is_that_of_the_worst_stretch(dim, alpha, known):
    random, price = np.random.default_rng(known + dim), PowerLaw(alpha)
    mass, rates = random.uniform(0.2, 2, known + 6), random.normal(size=(3, known + 6, dim))
    excess = np.r_[np.zeros(known), np.ones(3), -np.ones(3)]
    worst = 0.0
    for chosen, partial in product(product([0, 1], repeat=len(mass)), range(known, len(mass))):
        amounts = mass * chosen
        amounts[partial] -= excess[partial] * (excess @ amounts)
        if -1e-12 <= amounts[partial] <= mass[partial] and (flow := amounts[: known + 3].sum()) > 1e-9:
            worst = max(worst, np.linalg.norm(amounts @ rates, axis=1).max() / price(flow))
    assert worst <= two_sided_ratio(rates, mass, (known, known + 3, len(mass)), price) <= worst * (1 + 2e-6)
