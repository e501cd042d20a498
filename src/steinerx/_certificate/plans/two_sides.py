"""An upper bound on theta where the sinks have potentials too.

A stretch of a network carries a share of each known path, shares f of the sources and shares g of the sinks,
and both of those add up to the same flow. For a direction e, the most that the potentials can rise at a given
flow comes from matching the steepest sources with the steepest sinks. Those matches then count as paths, and
`kernel.theta` covers the directions. It also carries some of each cut's surplus, but no more than its
flow. So the rise is piecewise linear in the flow, and its ratio to a concave price is largest at a corner.
"""

import numpy as np

from ..._base.types import Floats, Ints
from ..kernel.theta import BATCH, over_directions
from ..price.concave import Minorant
from ..tolerances import TWO_SIDED_SLACK


def two_sided_ratio(
    rates: Floats, mass: Floats, sides: tuple[int, int, int], price: Minorant, at_least: float = 0.0
) -> float:
    """For gradients per unit of mass, of the shape (cells, potentials, d).

    The potentials are those of the known paths, the sources, the sinks and the cuts, as ``sides`` parts them.
    """

    def support(cell: Ints, direction: Floats) -> Floats:
        height, step = np.empty(len(cell)), max(1, BATCH // 4 // len(mass))
        for at in range(0, len(cell), step):
            slopes = np.einsum("cjd,cd->cj", rates[cell[at : at + step]], direction[at : at + step])
            height[at : at + step] = _support(slopes, mass, sides, price)
        return height

    return over_directions(support, np.arange(len(rates)), rates.shape[2], at_least, TWO_SIDED_SLACK)


def _support(slopes: Floats, mass: Floats, sides: tuple[int, int, int], price: Minorant) -> Floats:
    """In each row, the largest rise of a stretch divided by its price."""
    known, sources, sinks, cuts = np.split(slopes, sides, axis=1)
    paths, left, room, surplus = np.split(mass, sides)
    slopes, amounts = _matches(*_steepest_first(sources, left), *_steepest_first(sinks, room))
    if len(paths):
        amounts = np.hstack([amounts, np.broadcast_to(paths, known.shape)])
        order = np.argsort(-(slopes := np.hstack([slopes, known])), axis=1)
        slopes, amounts = _taken(slopes, order), _taken(amounts, order)
    rises, flows = np.cumsum(slopes * amounts, axis=1), np.cumsum(amounts, axis=1)
    if len(surplus):
        loaded = np.clip(surplus[:, None] - (flows - amounts)[:, None], 0, amounts[:, None])
        rises = np.hstack([rises, np.einsum("nkp,np->nk", loaded, slopes)])
        flows = np.hstack([flows, np.minimum(surplus, flows[:, -1:])])
        rises += np.einsum("nfk,nk->nf", np.minimum(flows[:, :, None], surplus), np.maximum(cuts, 0))
    return (rises / price(flows)).max(axis=1)


def _steepest_first(slopes: Floats, mass: Floats) -> tuple[Floats, Floats]:
    """The slopes in that order, and the mass up to and including each."""
    order = np.argsort(-slopes, axis=1)
    return _taken(slopes, order), np.cumsum(mass[order], axis=1)


def _matches(sources: Floats, sent: Floats, sinks: Floats, taken: Floats) -> tuple[Floats, Floats]:
    """The slope and the amount of each piece between two steps of either side. The first is never empty."""
    steps = np.hstack([sent, taken])
    order = np.argsort(steps, axis=1, kind="stable")[:, :-1]
    is_source = order < sent.shape[1]
    source = np.cumsum(is_source, axis=1) - is_source
    sink = np.arange(order.shape[1]) - source
    slopes = _taken(sources, np.minimum(source, sent.shape[1] - 1))
    slopes += _taken(sinks, np.minimum(sink, taken.shape[1] - 1))
    steps = np.minimum(_taken(steps, order), np.minimum(sent[:, -1:], taken[:, -1:]))
    return slopes, np.diff(steps, axis=1, prepend=0)


def _taken(values: Floats, order: Ints) -> Floats:
    return np.take_along_axis(values, order, axis=1)
