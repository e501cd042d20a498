"""Build demands, and check what every layout from the network search must satisfy."""

import numpy as np
import pytest

from steinerx._model.demand import Demand, Paths
from steinerx._model.price import PowerLaw


def to_last(count, alpha=0.0):
    """One unit from each terminal to the last."""
    return Demand(PowerLaw(alpha), np.r_[np.ones(count - 1), 1 - count])


def paired(alpha, source, sink, mass):
    paths = Paths(np.array(source), np.array(sink), np.array(mass, float))
    count = max(*source, *sink) + 1
    supply = np.bincount(paths.source, paths.mass, count) - np.bincount(paths.sink, paths.mass, count)
    return Demand(PowerLaw(alpha), supply, paths)


def random_masses(random, count, sinks, decades=1.0):
    """Signed masses that balance, with the sinks last."""
    mass = 10 ** random.uniform(-decades, decades, count)
    mass[-sinks:] *= -mass[:-sinks].sum() / mass[-sinks:].sum()
    return mass


def checked_cost(layout, sites, demand):
    """The cost, once the layout is shown to be clean and to carry the demand."""
    skeleton, paths = layout.skeleton, layout.skeleton.paths
    count, size = len(sites), len(skeleton.nodes)
    assert skeleton.sites == count
    np.testing.assert_allclose(skeleton.nodes[:count], sites, atol=1e-12)

    for source, sink, route in zip(paths.source, paths.sink, skeleton.routes, strict=True):
        tails, heads = skeleton.links[route].T
        assert [source, *heads] == [*tails, sink]
        assert len(set(tails)) == len(tails)
    assert (paths.mass > 0).all()
    sent = np.bincount(paths.source, paths.mass, count) - np.bincount(paths.sink, paths.mass, count)
    assert sent == pytest.approx(demand.supply, abs=1e-11 * paths.mass.sum())
    if (fixed := demand.fixed_paths()) is not None:
        assert np.array_equal([paths.source, paths.sink, paths.mass], [fixed.source, fixed.sink, fixed.mass])

    assert (skeleton.flow() > 0).all()
    assert len(np.unique(skeleton.links, axis=0)) == len(skeleton.links)
    degree = np.bincount(skeleton.links.ravel(), minlength=size)
    assert (degree[:count] >= 1).all()
    assert (degree[count:] >= 3).all()
    if demand.pairs is None:
        assert _is_forest(skeleton.links, size)

    assert layout.lengths.min() > 1e-8 * layout.lengths.mean()
    for link, curve, length in zip(skeleton.links, layout.curves, layout.lengths, strict=True):
        np.testing.assert_allclose(curve[[0, -1]], skeleton.nodes[link], atol=1e-12)
        assert np.linalg.norm(np.diff(curve, axis=0), axis=1).sum() == pytest.approx(length, rel=1e-6)
    return layout.cost(demand.price)


def _is_forest(links, size):
    part = np.arange(size)
    for a, b in links:
        if part[a] == part[b]:
            return False
        part[part == part[a]] = part[b]
    return True
