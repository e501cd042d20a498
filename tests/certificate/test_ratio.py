from itertools import product

import numpy as np
import pytest

from steinerx._certificate.kernel.cells import norm
from steinerx._certificate.kernel.theta import largest_ratio
from steinerx._certificate.price.concave import PowerLaw


def over_all_subsets(gradients, mass, alpha):
    subsets = np.array(list(product((0, 1), repeat=len(mass)))[1:])
    return (np.linalg.norm(subsets @ gradients, axis=2) / (subsets @ mass) ** alpha).max()


def ordinary(random, shape):
    return random.normal(size=shape)


def tied(random, shape):
    """Repeated, opposite, perpendicular and zero vectors."""
    return random.integers(-1, 2, size=shape).astype(float)


def collinear(random, shape):
    return random.integers(-2, 3, size=(*shape[:2], 1)) * random.normal(size=(shape[0], 1, shape[2]))


def mostly_zero(random, shape):
    return random.normal(size=shape) * (random.random((*shape[:2], 1)) < 0.3)


def star(random, shape):
    """Evenly spread in a plane, so that many sets are equally bad."""
    angles = 2 * np.pi * np.arange(shape[1]) / shape[1]
    planes = np.linalg.qr(random.normal(size=(shape[0], shape[2], shape[2])))[0][:, :2]
    return np.column_stack([np.cos(angles), np.sin(angles)]) @ planes


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("alpha", [0, 0.01, 0.5, 1])
@pytest.mark.parametrize("kind", [ordinary, tied, collinear, mostly_zero, star])
def test_the_ratio_is_just_above_that_of_the_worst_subset(kind, alpha, dim):
    random = np.random.default_rng(dim)
    for paths in (1, 2, 3, 6, 9):
        for mass in (np.ones(paths), random.integers(1, 3, paths) / 2, 10 ** random.uniform(-3, 3, paths)):
            gradients = kind(random, (3, paths, dim)) * mass[:, None] ** random.choice([0, alpha, 1])
            exact = over_all_subsets(gradients, mass, alpha)
            assert exact <= largest_ratio(gradients, mass, PowerLaw(alpha)) <= exact * (1 + 2e-10)


def test_one_slightly_worse_cell_among_many_is_found():
    gradients, mass = star(np.random.default_rng(0), (2000, 5, 2)), np.ones(5)
    gradients[1234] *= 1 + 1e-8
    assert largest_ratio(gradients, mass, PowerLaw(0)) == pytest.approx(
        (1 + 5**0.5) / 2 * (1 + 1e-8), rel=1e-9
    )


def test_the_ratio_of_earlier_cells_is_kept():
    assert largest_ratio(np.ones((1, 2, 2)), np.ones(2), PowerLaw(0), at_least=7.0) == pytest.approx(7)
    assert largest_ratio(np.ones((1, 2, 2)), np.ones(2), PowerLaw(0), at_least=2.8) == pytest.approx(8**0.5)


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
@pytest.mark.parametrize("count", [3, 3000])
def test_lengths_neither_underflow_nor_overflow(scale, count):
    assert norm(np.tile([3.0, 4.0], (count, 1)) * scale) == pytest.approx(5 * scale, rel=1e-15, abs=0)
