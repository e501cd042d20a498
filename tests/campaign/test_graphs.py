"""Seeded small graphs against a brute force, which sums the masses as fractions."""

from fractions import Fraction

import numpy as np
import pytest
from graph_cases import best_over_routes, exact_optimum, random_graph, solve_checked

ALPHAS = [0, 0, 0.01, 0.2, 0.5, 0.8, 0.99, 1]
WEIGHTS = [
    lambda rng, count: rng.integers(0, 4, count),
    lambda rng, count: rng.integers(10, 13, count),
    lambda rng, count: 10**12 + rng.integers(0, 3, count),
    lambda rng, count: rng.random(count),
    lambda rng, count: rng.random(count) * (rng.random(count) < 0.6),
    lambda rng, count: 10 ** rng.uniform(-6, 6, count),
    lambda rng, count: 10 ** rng.uniform(-30, 30, count),
    lambda rng, count: rng.random(count) * 10.0 ** rng.choice([-120, -12, 15, 99]),
]
SIZES = [
    lambda rng: Fraction(1),
    lambda rng: Fraction(int(rng.integers(1, 5)), 10),
    lambda rng: Fraction(int(10 ** rng.uniform(0, 4))),
    lambda rng: Fraction(int(10 ** rng.uniform(0, 12.5))),
    lambda rng: Fraction(10 ** (12 * int(rng.integers(2)))),
    lambda rng: Fraction(10**13 + int(rng.integers(3))),  # sums of these nearly cancel
]


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def random_problem(seed):
    """The arguments of a run, and its optimum."""
    rng = np.random.default_rng(seed)
    size, weights, alpha = int(rng.integers(4, 9)), pick(rng, WEIGHTS), pick(rng, ALPHAS)
    graph = random_graph(rng, size, int(rng.integers(1, 6)), lambda count: weights(rng, count))
    count = int(rng.integers(3, 7))
    terminals = rng.choice(size, count, replace=count > size or rng.random() < 0.2).tolist()
    draw, scale = pick(rng, SIZES), Fraction(2) ** pick(rng, [0, 0, -40, -250, 250])
    sizes = [draw(rng) * scale for _ in range(count - 1)]
    problem = {"terminals": terminals, "on": graph, "alpha": alpha}

    kind = pick(rng, ["one sink", "one source", "free", "free", "pairs"])
    if kind == "pairs":
        mass = [float(size) for size in sizes[:3]]
        pairs = [tuple(rng.choice(count, 2, replace=False).tolist()) for _ in mass]
        ends = [(terminals[source], terminals[sink]) for source, sink in pairs]
        return problem | {"pairs": pairs, "mass": mass}, best_over_routes(graph, ends, mass, alpha)
    signs = {"one sink": [1] * 5, "one source": [-1] * 5, "free": [1, -1, -1, 1, pick(rng, [1, -1])]}[kind]
    masses = [sign * size for sign, size in zip(signs, sizes, strict=False)]
    masses.append(-sum(masses))
    return problem | {"mass": [float(mass) for mass in masses]}, exact_optimum(
        graph, terminals, masses, alpha
    )


def check_against_brute_force(seed):
    problem, optimum = random_problem(seed)
    result = solve_checked(**problem, gap=1e-6)
    assert result.lower_bound <= optimum * (1 + 1e-14)
    assert optimum * (1 - 1e-12) <= result.cost <= optimum * (1 + 1e-4)
    assert result.verify().lower_bound <= optimum * (1 + 1e-14)
    # Only pairs at alpha > 0 have no exact method.
    assert result.status == "certified" or ("pairs" in problem and problem["alpha"] > 0)
    assert result.status != "failed"


@pytest.mark.parametrize("seed", range(100))
def test_a_few_small_graphs(seed):
    check_against_brute_force(seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 600))
def test_many_small_graphs(seed):
    check_against_brute_force(seed)
