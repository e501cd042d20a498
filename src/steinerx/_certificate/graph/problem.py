"""The problem on a graph, as paths.

With outlets there is one problem for the network and another for the bound. The network carries ``sent``, in
which each outlet's amount is filled in. The bound is for a relaxation. Either a ``hub`` takes the balance
from the outlets over edges of no weight, or each outlet is a sink that takes all that it has room for, and
whose toll is not negative.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._base.types import Floats, Ints
from ..demand import check_capacities
from ..price.concave import Minorant, Price
from ..price.stated import minorant_of, price_of
from ..require import given, indices, require
from ..tolerances import RESOLUTION
from ..values import GraphCertificate


@dataclass(frozen=True)
class GraphProblem:
    """Path j carries ``mass[j]`` from row ``sources[j]`` to row ``sinks[j]``, or, if `free`, to any sinks."""

    size: int
    edges: Ints
    weights: Floats
    price: Price
    minorant: Minorant
    terminals: Ints
    supply: Floats
    sources: Ints
    sinks: Ints
    mass: Floats
    paired: bool
    free: bool

    @classmethod
    def of(cls, stated: GraphCertificate) -> "GraphProblem":
        size, weights, supply = int(stated.vertices), stated.weights, stated.supply
        edges = indices(stated.edges, size, "the graph's edges")
        terminals = indices(stated.network.terminals, size, "the terminals")
        paired, free = stated.pairs is not None, False
        if paired:
            sources, sinks = indices(stated.pairs, len(terminals), "the pairs").T
            mass = given(stated.pair_masses, "masses of pairs")
        else:
            require(
                abs(math.fsum(supply)) <= math.fsum(np.abs(supply)) / RESOLUTION,
                "the certificate's masses do not balance",
            )
            sources, sinks = np.flatnonzero(supply > 0), np.flatnonzero(supply < 0)
            if len(sinks) <= 1:
                sinks, mass = np.repeat(sinks, len(sources)), supply[sources]
            elif len(sources) == 1:
                sources, mass = np.repeat(sources, len(sinks)), -supply[sinks]
            else:
                free, mass = True, supply[sources]
        require(
            np.all(weights >= 0) and np.all(mass > 0),
            "the certificate has a negative weight or mass",
        )
        prices = price_of(stated), minorant_of(stated)
        return cls(size, edges, weights, *prices, terminals, supply, sources, sinks, mass, paired, free)


def problems_of(stated: GraphCertificate) -> tuple[GraphProblem, GraphProblem]:
    """The problem that the network solves, and one whose bounds hold for every choice of amounts."""
    if stated.capacities is None:
        problem = GraphProblem.of(stated)
        return problem, problem
    supply, capacities, sent = stated.supply, stated.capacities, given(stated.sent, "amounts sent")
    carried = GraphProblem.of(replace(stated, supply=sent))
    check_capacities(capacities, supply, has_pairs=carried.paired)
    balance, is_outlet = math.fsum(supply), capacities > 0
    taken, crumb = np.sign(balance) * (supply - sent), 20 * np.abs(supply).sum() / RESOLUTION
    require(
        balance and np.array_equal(sent[~is_outlet], supply[~is_outlet]) and (taken >= 0).all(),
        "the coupling does not add up to the terminals' masses",
    )
    require((taken <= capacities + crumb).all(), "the coupling exceeds a capacity")

    if stated.hub is not None:
        require(stated.hub == carried.size, "the hub is a vertex of the graph")
        outlets = np.unique(carried.terminals[is_outlet])
        with_hub = replace(
            stated,
            vertices=carried.size + 1,
            edges=np.vstack([carried.edges, np.c_[outlets, np.full(len(outlets), carried.size)]]),
            weights=np.append(carried.weights, np.zeros(len(outlets))),
            network=replace(stated.network, terminals=np.append(carried.terminals, carried.size)),
            supply=np.append(supply, -balance),
        )
        return carried, GraphProblem.of(with_hub)

    full = np.sign(balance) * supply - np.maximum(np.minimum(capacities, abs(balance)), taken)
    sources, sinks = np.flatnonzero(full > 0), np.flatnonzero(full < 0)
    require(stated.subset_costs is None, "a table of subsets proves nothing for outlets")
    require((tolls_of(stated, sinks)[is_outlet[sinks]] >= 0).all(), "an outlet's toll is negative")
    return carried, replace(carried, supply=full, sources=sources, sinks=sinks, mass=full[sources], free=True)


def tolls_of(stated: GraphCertificate, sinks: Ints) -> Floats:
    tolls = given(stated.tolls, "tolls")
    require(tolls.shape == sinks.shape, "the certificate's tolls have the wrong shape")
    return tolls
