from itertools import combinations, product

import numpy as np
import pytest

from steinerx._certificate.plans.couplings import MAX_SITES, all_couplings


def basic_solutions(supply):
    """The vertices of the transport polytope, by solving for every possible basis."""
    pairs = list(product(np.flatnonzero(supply > 0).tolist(), np.flatnonzero(supply < 0).tolist()))
    incidence = np.array([np.eye(len(supply))[s] - np.eye(len(supply))[t] for s, t in pairs]).T
    found = {}
    for basis in combinations(range(len(pairs)), np.count_nonzero(supply) - 1):
        mass, _, rank, _ = np.linalg.lstsq(incidence[:, basis], supply)
        if rank == len(basis) and mass.min() > -1e-9:
            vertex = {pairs[k]: m for k, m in zip(basis, mass, strict=True) if m > 1e-9}
            found[frozenset(vertex)] = vertex
    return found


@pytest.mark.parametrize(
    "supply",
    [
        [1, 2, 3, -6],
        [-1, 4, 0, -3],
        [1, 1, -1, -1],
        [1, 1, 1, 1, -2, -2],
        [1, -1, 0, 1, -1, 1, -1],
        [0.1, 0.2, 0.3, -0.3, -0.1, -0.2],
        [0.7, 1.9, 0.45, -1.3, -0.95, -0.8],
        [1e3, 1e-3, 1, -1e-3, -1001],
        [2, 1, 3, -1, -1, -2, -2],
    ],
    ids=str,
)
def test_every_vertex_is_listed_once(supply):
    supply = np.array(supply, dtype=float)
    couplings, expected = all_couplings(supply), basic_solutions(supply)
    assert len(couplings) == len(expected)
    assert {frozenset(coupling) for coupling in couplings} == expected.keys()
    for coupling in couplings:
        assert coupling == pytest.approx(expected[frozenset(coupling)], rel=1e-8)


def test_unit_masses_give_the_permutations_up_to_the_limit():
    assert len(all_couplings(np.repeat([1.0, -1.0], 5))) == 120
    assert all_couplings(np.repeat([1.0, -1.0], 6)) is None


def test_only_a_choice_of_sinks_limits_the_sites():
    assert len(all_couplings(np.r_[np.ones(100), -100])[0]) == 100
    assert all_couplings(np.r_[np.ones(MAX_SITES), 1 - MAX_SITES, -1]) is None


def test_no_mass_has_one_empty_coupling():
    assert all_couplings(np.zeros(3)) == [{}]
