"""A graph with its demand, in the form that the stages of the solver share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base.types import Bools, Floats, Ints
from .._model.demand import Demand
from .graph import Graph
from .masses import in_units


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

    @property
    def is_constant(self) -> bool:
        """Whether every flow costs the same."""
        return self.demand.price.is_constant

    @cached_property
    def rate(self) -> float:
        """The least that a concave price charges for a unit of mass."""
        total = self.mass.sum()
        return float(self.price(total) / total) if total else 0.0

    @cached_property
    def arc_costs(self) -> Floats:
        """At a constant price, what each arc costs."""
        return self.graph.weight * self.price(1.0)

    @property
    def paired(self) -> bool:
        return self.demand.pairs is not None

    @property
    def free(self) -> bool:
        return self.wanted is not None

    @property
    def rooted(self) -> bool:
        """Whether all commodities end at one vertex."""
        return not self.free and bool(np.all(self.sinks == self.sinks[:1]))

    @property
    def variables(self) -> int:
        """The number of flows in the whole linear programme."""
        return self.graph.arcs * len(self.mass)

    @cached_property
    def whole(self) -> bool:
        """Whether every network costs a whole number."""
        return self.is_constant and not np.any(self.price(1.0) % 1) and not np.any(self.graph.weight % 1)

    @cached_property
    def supply(self) -> Floats:
        """The mass that enters at each vertex, less the mass that leaves."""
        return np.bincount(self.terminals, self.demand.supply, self.graph.size)

    @cached_property
    def turnover(self) -> Floats:
        """The mass that enters at each vertex, plus the mass that leaves."""
        return np.bincount(self.terminals, np.abs(self.demand.supply), self.graph.size)

    @cached_property
    def exact(self) -> tuple[list[int], int]:
        """Each row's mass as a whole number, and how many of these make a mass of 1."""
        return in_units(self.demand.supply)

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

    arcs: Ints
    flow: Floats
    cost: float
    routes: tuple[Ints, ...] = ()
    exact_flow: tuple[int, ...] = ()
