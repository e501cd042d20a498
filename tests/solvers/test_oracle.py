import numpy as np
import pytest

from steinerx._model.price import PowerLaw
from steinerx._solvers.oracle import worst_subsets


def examine(vectors, mass, alpha, known=(), floor=0.0, count=1):
    k, dim = vectors.shape
    p = np.zeros((k, 3))
    p[:, :dim] = vectors
    ratio, found = np.empty(1), np.empty((1, count), dtype=np.int64)
    known = np.array(known, dtype=np.int64)
    worst_subsets(
        0,
        1,
        np.array([0, k]),
        p,
        mass,
        PowerLaw(alpha).packed,
        dim,
        np.array([0, len(known)]),
        known,
        floor,
        ratio,
        found,
    )
    return ratio[0], found[0]


def all_ratios(vectors, mass, alpha):
    """Indexed by the set's bits less one."""
    members = np.arange(1, 2 ** len(mass))[:, None] >> np.arange(len(mass)) & 1
    return np.linalg.norm(members @ vectors, axis=1) / (members @ mass) ** alpha


def cases(dim, seed):
    random = np.random.default_rng(seed)
    for k in list(range(1, 10)) * 12:
        mass = 10 ** random.uniform(-6, 0, k) if random.random() < 0.5 else np.ones(k)
        mass /= mass.sum()
        yield random.standard_normal((k, dim)), mass
        yield random.standard_normal((k, dim)) * mass[:, None], mass
        yield random.integers(-1, 2, (k, dim)).astype(float), mass  # ties, repeats and zeros
        yield random.integers(-2, 3, (k, dim)) * mass[:, None], mass
        yield np.outer(random.standard_normal(k), random.standard_normal(dim)), mass


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("alpha", [0.0, 0.3, 0.8, 1.0])
def test_finds_the_worst_of_all_subsets(dim, alpha):
    for vectors, mass in cases(dim, seed=dim):
        ratios = all_ratios(vectors, mass, alpha)
        ratio, found = examine(vectors, mass, alpha)
        assert ratio == pytest.approx(ratios.max(), rel=1e-8, abs=1e-12)
        if ratios.max() > 1e-9:
            assert ratios[found[0] - 1] == pytest.approx(ratios.max(), rel=1e-8)


def test_known_sets_count_for_the_ratio_but_are_not_offered_again():
    vectors, mass = np.array([[1.0, 0], [0.9, 0.2], [0.1, 0.5]]), np.full(3, 1 / 3)
    ratio, found = examine(vectors, mass, 0.0, known=[0b111], floor=1.5, count=3)
    assert ratio == pytest.approx(np.hypot(2, 0.7))
    assert found.tolist() == [0b011, 0, 0]


def test_sixty_paths_round_a_circle():
    angles = 2 * np.pi * np.arange(60) / 60
    ratio, found = examine(np.c_[np.cos(angles), np.sin(angles)], np.full(60, 1 / 60), 0.0)
    assert ratio == pytest.approx(1 / np.sin(np.pi / 60))
    assert int(found[0]).bit_count() == 30
