"""Potentials on the vertices that prove a lower bound, and the ways to make them feasible."""

import heapq
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from .._base.types import Floats, Ints, Stop
from . import kernels
from .instance import Instance


@dataclass(frozen=True, eq=False)
class LayeredPotentials:
    """Commodity j has the potential ``values[layer[j]]``, and together they prove `bound`.

    On every arc, the drops of any set of layers add up to at most the arc's weight times the price of
    their mass. With a free coupling, sink k charges ``tolls[k]`` for each unit of mass.
    """

    values: csr_array
    layer: Ints
    bound: float
    tolls: Floats


def linear_potentials(instance: Instance, tolls: Floats | None = None) -> LayeredPotentials:
    """One layer for all commodities: the distance to a sink, at the lowest price per unit of mass.

    `tolls` are in units of length. With the best ones this is the Wasserstein-1 bound.
    """
    graph, total = instance.graph, instance.mass.sum()
    tolls = np.zeros(len(instance.sinks)) if tolls is None else tolls - tolls.min()
    distance = graph.nearest(graph.weight, instance.sinks, tolls)[0]
    farthest = distance[instance.sources].max(initial=0)
    distance = np.where(np.isinf(distance), 0, np.minimum(distance, farthest))
    rounding = np.maximum(distance[graph.tail] - distance[graph.head] - graph.weight, 0).sum()
    rate = instance.rate
    refund = 0.0 if instance.wanted is None else _refund(instance.wanted, tolls)
    return LayeredPotentials(
        values=csr_array(rate * total * distance[None]),
        layer=np.zeros(len(instance.mass), dtype=np.int64),
        bound=float(rate * (instance.mass @ distance[instance.sources] - refund - total * rounding)),
        tolls=rate * tolls,
    )


def _refund(wanted: Floats, tolls: Floats) -> float:
    """What the sinks take in, with a margin for rounding, since this can dwarf the bound."""
    return float(wanted @ tolls + 1e-13 * wanted.sum() * tolls.max())


def ascend(instance: Instance, stop: Stop) -> tuple[LayeredPotentials, Floats]:
    """Dual ascent, and the weight that it leaves unused on each arc.

    Moats grow round the sources, the one with the fewest arcs first. Unless the paths have
    different fixed sinks, a source that reaches another leaves the rest of the way to it. Each moat
    counts at the price of its own mass, which is no more than that of any set that holds it.
    """
    graph, sources = instance.graph, instance.sources.tolist()
    widen = kernels.sized(kernels.widen_moat, graph.arcs)
    slack, merging = graph.weight.copy(), instance.free or np.all(instance.sinks == instance.sinks[:1])
    distance, total = np.full(graph.size, np.inf), np.zeros(graph.size)
    inside, height = np.empty(graph.size, dtype=np.int64), np.empty(graph.size)
    ends = np.zeros(graph.size, dtype=bool)
    ends[sources] = merging
    moats = [(inside[:0], height[:0])] * len(sources)
    price = instance.price(instance.mass)
    queue = [(0, j) for j in range(len(sources))]
    bound, entries = 0.0, 0
    while queue and entries < 10_000_000 and not stop():  # the certificate has to hold the entries
        j = heapq.heappop(queue)[1]
        source, goal = sources[j], instance.sinks if instance.free else instance.sinks[j]
        widest = 1.2 * queue[0][0] if queue else np.inf
        ends[source], ends[goal] = False, True
        count, leaving = widen(
            graph.starts, graph.head, slack, source, ends, widest, distance, inside, height
        )
        ends[source], ends[goal] = merging and leaving > 0, False
        if leaving:
            heapq.heappush(queue, (leaving, j))
        if count and height[0] > 0:
            # A moat contains the earlier ones of its source, since no slack is left inside them.
            total[inside[:count]] = price[j] * height[:count]
            total[moats[j][0]] += moats[j][1]
            entries += count - len(moats[j][0])
            moats[j] = inside[:count].copy(), total[inside[:count]]
            bound += price[j] * height[0]
    values = csr_array(
        (
            np.concatenate([moat[1] for moat in moats]),
            np.concatenate([moat[0] for moat in moats]),
            np.cumsum([0] + [len(moat[0]) for moat in moats]),
        ),
        shape=(len(moats), graph.size),
    )
    tolls = np.zeros(len(instance.sinks))
    return LayeredPotentials(values, np.arange(len(moats)), float(bound), tolls), slack


def worst_load(instance: Instance, drops: Floats) -> Floats:
    """For each row of `drops`, the largest sum over a set of commodities, divided by its price.

    The price is concave in the mass, so that set takes the commodities in order of drop per mass.
    """
    order = np.argsort(-drops / instance.mass, axis=1)
    sums = np.take_along_axis(drops, order, axis=1).cumsum(axis=1)
    sums /= instance.price(instance.mass[order].cumsum(axis=1))
    return sums.max(axis=1)


def arc_drops(instance: Instance, potential: Floats) -> Floats:
    """How far each commodity's potential (a row) falls along each arc, or 0 where it rises."""
    drops = potential[:, instance.graph.tail]
    drops -= potential[:, instance.graph.head]
    return np.maximum(drops, 0, out=drops)


def repair(instance: Instance, charges: Floats, tolls: Floats, stop: Stop) -> LayeredPotentials | None:
    """Feasible potentials from a guess at what each commodity (a row) pays on each arc.

    The charges are scaled, in place, to fit the arc, and topped up where they leave room. The distances
    under them are potentials. A rough dual solution often becomes an optimal one in this way.
    """
    graph, mass, is_constant = instance.graph, instance.mass, instance.is_constant
    load = charges.sum(axis=0) / instance.price(1.0) if is_constant else worst_load(instance, charges.T)
    charges *= np.divide(graph.weight, load, out=np.ones(graph.arcs), where=load > graph.weight)
    room = np.maximum(graph.weight - load, 0) * (instance.price(1.0) if is_constant else instance.rate)
    values = np.zeros((len(mass), graph.size))
    bound = 0.0 if instance.wanted is None else -_refund(instance.wanted, tolls)
    for j, source in enumerate(instance.sources):
        if stop():
            return None
        lengths = charges[j] + room * (1 if is_constant else mass[j])
        distance = graph.distances(lengths, source)
        if instance.free:
            paid = np.min(distance[instance.sinks] + mass[j] * tolls)
            values[j] = np.maximum(paid - mass[j] * tolls.min() - distance, 0)
        else:
            paid = distance[instance.sinks[j]]
            values[j] = np.maximum(paid - distance, 0)
        bound += paid
        if is_constant:  # the next commodity gets whatever this one did not need
            room = np.maximum(lengths - arc_drops(instance, values[j : j + 1])[0], 0)
    return LayeredPotentials(csr_array(values), np.arange(len(mass)), float(bound), tolls)
