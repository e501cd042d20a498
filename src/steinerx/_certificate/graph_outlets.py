"""Outlets on a graph, as one problem for the network and another for the bound.

The network carries ``sent``, in which each outlet's amount is filled in. The bound is for a relaxation.
Either a ``hub`` takes the balance from the outlets over edges of no weight, or each outlet is a sink that
takes all that it has room for, and whose toll is not negative.
"""

import math
from dataclasses import replace

import numpy as np

from .graph_evidence import RESOLUTION, Evidence, GraphProblem, require


def problems_with_outlets(evidence: Evidence) -> tuple[GraphProblem, GraphProblem]:
    """The problem that the network solves, and one whose bounds hold for every choice of amounts."""
    arrays, supply = evidence.arrays, evidence.reals("supply", (-1,))
    capacities, sent = np.asarray(arrays["capacities"], dtype=float), evidence.reals("sent", supply.shape)
    require(
        capacities.shape == supply.shape
        and (capacities >= 0).all()
        and not capacities[supply != 0].any()
        and "pairs" not in evidence,
        "the certificate's capacities do not fit its masses",
    )
    balance, is_outlet = math.fsum(supply), capacities > 0
    taken, crumb = np.sign(balance) * (supply - sent), 20 * np.abs(supply).sum() / RESOLUTION
    require(
        balance and np.array_equal(sent[~is_outlet], supply[~is_outlet]) and (taken >= 0).all(),
        "the coupling does not add up to the terminals' masses",
    )
    require((taken <= capacities + crumb).all(), "the coupling exceeds a capacity")
    carried = GraphProblem.read(Evidence(arrays | {"supply": sent}))

    if "hub" in evidence:
        outlets = np.unique(carried.terminals[is_outlet])
        with_hub = {
            "vertices": np.array(carried.size + 1),
            "edges": np.vstack([carried.edges, np.c_[outlets, np.full(len(outlets), carried.size)]]),
            "weights": np.append(carried.weights, np.zeros(len(outlets))),
            "network_terminals": np.append(carried.terminals, carried.size),
            "supply": np.append(supply, -balance),
        }
        require(evidence.indices("hub", (), 2**31) == carried.size, "the hub is a vertex of the graph")
        return carried, GraphProblem.read(Evidence(arrays | with_hub))

    full = np.sign(balance) * supply - np.maximum(np.minimum(capacities, abs(balance)), taken)
    sources, sinks = np.flatnonzero(full > 0), np.flatnonzero(full < 0)
    require("subset_costs" not in evidence, "a table of subsets proves nothing for outlets")
    require(
        (evidence.reals("tolls", sinks.shape)[is_outlet[sinks]] >= 0).all(), "an outlet's toll is negative"
    )
    return carried, replace(carried, supply=full, sources=sources, sinks=sinks, mass=full[sources], free=True)
