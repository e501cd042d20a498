"""A run and the checker each branch with their own code, and must come to the same cases."""

import numpy as np
import pytest
from flat import problem_of

from steinerx._certificate.plans import plans as checker
from steinerx._model import plans as run


@pytest.mark.parametrize("seed", range(30))
def test_both_split_into_the_same_cases(seed):
    random = np.random.default_rng(seed)
    sent, taken = (random.integers(1, 4, size) + seed % 2 * random.random(size) for size in (4, 3))
    arrays = {"supply": np.r_[sent, -taken * sent.sum() / taken.sum()]}
    if seed % 3 == 0:  # the last two sinks become outlets
        arrays["capacities"] = np.r_[np.zeros(5), -1.5 * arrays["supply"][5:]]
        arrays["supply"][5:] = 0
    ours, theirs = (side.all_plans(problem_of(arrays)).completed() for side in (run, checker))
    assert not ours.is_known
    while True:
        assert (ours.fills, ours.is_empty) == (theirs.fills, theirs.is_empty)
        np.testing.assert_array_equal(ours.masses(both_sides=True), theirs.masses(both_sides=True))
        np.testing.assert_array_equal(ours.can_be_full, theirs.can_be_full)
        if not len(pairs := np.argwhere(ours.can_be_full)):
            break
        pair, branch = random.choice(pairs).tolist(), random.integers(2)
        ours, theirs = ours.split(*pair)[branch], theirs.split(*pair)[branch]
