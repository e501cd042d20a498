"""A graph with its demand, in the form that the stages share, and a network that carries it.

Masses are summed exactly, since at a low alpha the least remainder costs as much as a full edge.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._base.types import Bools, Floats, Ints
from .._model.demand import Demand
from .._model.given_graph import GivenGraph
from .._model.price import Price
from .graph import Graph

# A double holds 15 digits. Masses that cancel to one part in this many of their absolute sum are
# balanced, as 0.1, 0.2 and -0.3 are.
RESOLUTION = 10**15


def is_balanced(net: int, gross: int) -> bool:
    """Whether masses with the sum `net` and the absolute sum `gross` cancel but for their rounding."""
    return abs(net) * RESOLUTION <= gross


@dataclass(frozen=True, eq=False)
class Instance:
    """The relaxation has one commodity for each path or, with a free coupling, for each source.

    Commodity j carries ``mass[j]`` from vertex ``sources[j]`` to ``sinks[j]``. With a free coupling,
    ``sinks[k]`` instead takes ``wanted[k]`` from any sources. One source with many sinks is
    ``mirrored``: its commodities run backwards, so that they too end at one vertex.
    """

    graph: Graph
    terminals: Ints
    demand: Demand
    sources: Ints
    sinks: Ints
    mass: Floats
    wanted: Floats | None = None
    mirrored: bool = False
    is_outlet: Bools | None = None  # for each sink of a free coupling, whether it may take less

    @classmethod
    def of(cls, graph: Graph, terminals: Ints, demand: Demand) -> "Instance":
        paths, supply = demand.fixed_paths(), demand.supply
        if paths is None:
            gives, takes = supply > 0, supply < 0
            return cls(
                graph, terminals, demand, terminals[gives], terminals[takes], supply[gives], -supply[takes]
            )
        sources, sinks = terminals[paths.source], terminals[paths.sink]
        if demand.pairs is None and np.count_nonzero(supply < 0) > 1:
            return cls(graph, terminals, demand, sinks, sources, paths.mass, mirrored=True)
        return cls(graph, terminals, demand, sources, sinks, paths.mass)

    @classmethod
    def on(cls, given: GivenGraph, demand: Demand) -> "Instance":
        return cls.of(Graph.from_edges(given.size, given.edges, given.weights), given.terminals, demand)

    def at(self, price: Price) -> "Instance":
        return self if price is self.demand.price else replace(self, demand=replace(self.demand, price=price))

    @property
    def is_constant(self) -> bool:
        """Whether every flow costs the same."""
        return self.demand.price.is_constant

    @cached_property
    def rate(self) -> float:
        """The least that a concave price charges for a unit of mass."""
        total = self.mass.sum()
        return float(self.price(total) / total) if total else 0.0

    @property
    def paired(self) -> bool:
        return self.demand.pairs is not None

    @property
    def free(self) -> bool:
        return self.wanted is not None

    @property
    def variables(self) -> int:
        """The number of flows in the whole linear programme."""
        return self.graph.arcs * len(self.mass)

    @cached_property
    def whole(self) -> bool:
        """Whether every network costs a whole number."""
        return self.is_constant and not np.any(self.price(1.0) % 1) and not np.any(self.graph.weight % 1)

    @cached_property
    def has_mass(self) -> Bools:
        """For each vertex, whether mass enters or leaves there."""
        return np.bincount(self.terminals[self.demand.supply != 0], minlength=self.graph.size) > 0

    @cached_property
    def exact(self) -> tuple[list[int], int]:
        """Each row's mass as a whole number, and how many of these make a mass of 1."""
        ratios = [mass.as_integer_ratio() for mass in self.demand.supply.tolist()]
        scale = max(denominator for _, denominator in ratios)
        return [numerator * (scale // denominator) for numerator, denominator in ratios], scale

    @cached_property
    def by_size(self) -> Ints:
        """The rows, from the largest absolute mass down. In each tree the first takes the rounding."""
        return np.argsort(-np.abs(self.demand.supply), kind="stable")

    def price(self, flow: Floats | float) -> Floats:
        """Of a flow in either direction."""
        return self.demand.price(np.abs(flow))


@dataclass(frozen=True, eq=False)
class Design:
    """A network that carries the demand: the positive flow on each of its arcs.

    ``routes`` has the arcs of each pair, where the demand is in pairs. Otherwise ``exact_flow`` is the
    flow in the units of `Instance.exact`.
    """

    instance: Instance
    arcs: Ints
    flow: Floats
    routes: tuple[Ints, ...] = ()
    exact_flow: tuple[int, ...] = ()

    @property
    def lengths(self) -> Floats:
        return self.instance.graph.weight[self.arcs]

    @cached_property
    def cost(self) -> float:
        return math.fsum(self.lengths * self.instance.price(self.flow))

    def priced_as(self, instance: Instance) -> "Design":
        """For an instance that differs only in its price."""
        return self if instance is self.instance else replace(self, instance=instance)


def cheapest(*designs: Design | None) -> Design | None:
    return min(filter(None, designs), key=lambda design: design.cost, default=None)
