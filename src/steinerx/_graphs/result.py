"""From a network and a proof to the `Record` that every domain returns."""

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.types import Ints
from .._model.given_graph import GraphProblem
from .._model.network import Network, json_label
from .._model.record import Record
from .forests import deliveries
from .instance import Design
from .proof import Proof


def make_record(problem: GraphProblem, design: Design, proof: Proof, **of_the_run: Any) -> Record:
    """`of_the_run` is the status, the target gap, the history and the notes."""
    given, graph, price = problem.graph, design.instance.graph, problem.demand.price
    if (paths := design.instance.demand.fixed_paths()) is None:
        coupling, routes = deliveries(design)
    else:
        coupling = list(zip(paths.source.tolist(), paths.sink.tolist(), paths.mass.tolist(), strict=True))
        routes = [np.searchsorted(design.arcs, route) for route in design.routes]
    return Record(
        cost=design.cost,
        lower_bound=proof.bound,
        bound_holds_for="domain",
        bound_rests_on="mip" if proof.rests_on_mip else "certificate",
        relaxed_energy=proof.relaxed_energy,
        alpha=price.alpha,
        price=price.given,
        element="graph",
        solver="highs",
        domain=f"a graph of {given.size:,} vertices and {graph.arcs // 2:,} edges",
        network=Network(
            points=given.coordinates,
            edges=given.labelled(graph.ends(design.arcs)),
            flow=design.flow,
            terminals=given.labelled(given.terminals),
            lengths=design.lengths,
            costs=price(design.flow) * design.lengths,
            sizes=price.sizes(design.flow),
        ),
        names=problem.names,
        coupling=tuple(coupling),
        geographic=problem.geographic,
        crs=problem.crs,
        _evidence=_certificate(problem, design, routes, proof),
        **of_the_run,
    )


def _certificate(
    problem: GraphProblem, design: Design, routes: list[Ints], proof: Proof
) -> dict[str, NDArray[Any]]:
    """The one place that names the certificate's arrays. `routes` has the edges of each delivery."""
    given, demand, graph = problem.graph, problem.demand, design.instance.graph
    edges, potentials = graph.ends(design.arcs), proof.potentials.values.tocoo()
    arrays: dict[str, Any] = {
        "kind": "graph",
        "vertices": graph.size,
        "edges": graph.ends(graph.forward),
        "weights": graph.weight[graph.forward],
        "supply": demand.supply,
        "network_edges": edges,
        "network_terminals": given.terminals,
        "layers": proof.potentials.layer,
        "potential_places": np.column_stack(potentials.coords).astype(np.int32),
        "potential_values": -potentials.data if proof.instance.mirrored else potentials.data,
        **demand.price.evidence(),
        **demand.price.size_evidence(design.flow),
        **proof.instance.demand.price.evidence(),
    }
    if given.labels is None:
        arrays["first_number"] = given.first_number
    else:
        labels = given.labelled(np.append(given.terminals, edges))
        arrays["network_labels"] = json.dumps(json_label(labels.tolist()))
    if demand.pairs is not None:
        arrays |= {"pairs": np.c_[demand.pairs.source, demand.pairs.sink], "pair_masses": demand.pairs.mass}
    if demand.capacity is not None:
        arrays |= {"capacities": demand.capacity, "sent": design.instance.demand.supply}
    if routes:
        delivery = np.repeat(np.arange(len(routes)), [len(route) for route in routes])
        arrays["routes"] = np.column_stack([delivery, np.concatenate(routes)])
    if proof.instance.graph.size > graph.size:
        arrays["hub"] = graph.size
    if proof.instance.free:
        arrays["tolls"] = proof.potentials.tolls
    if proof.needs_table:
        arrays["subset_costs"] = proof.table
    if proof.rests_on_mip:
        arrays["mip_bound"] = proof.mip_bound
    return {name: np.asarray(array) for name, array in arrays.items()}
