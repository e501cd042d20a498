"""Editing a result's evidence as a careful forger would, with all claims derived anew from the edits."""

from copy import deepcopy

import numpy as np
from flat import edge_lengths, proven_bound

from steinerx import VerificationError
from steinerx._certificate import check


class Forgery:
    """The ``arrays`` of a certificate, and the ``points`` and ``edges`` of a network in the input's units."""

    def __init__(self, result):
        self.claims, self.arrays = result.to_dict(), deepcopy(result._evidence)
        self.points, self.edges = result.network.points.copy(), result.network.edges.copy()
        self.ends = result.network.terminals.copy()

    @classmethod
    def on_mesh(cls, template, points, cells, walk):
        """One unit that goes along the points of ``walk`` on a given mesh, without a witness."""
        self, walk = cls(template), np.array(walk, dtype=float)
        self.arrays = {
            "kind": np.array("mesh"),
            "origin": np.zeros(walk.shape[1]),
            "scale": np.array(1.0),
            "alpha": np.array(0.0),
            "terminals": walk[[0, -1]],
            "supply": np.array([1.0, -1.0]),
            "domain_points": np.array(points, dtype=float),
            "domain_cells": np.array(cells),
            "witnesses": np.array(0),
        }
        self.claims["coupling"] = [{"source": 0, "sink": 1, "mass": 1.0}]
        self.points, self.ends = walk, np.array([0, len(walk) - 1])
        self.edges = np.arange(len(walk) - 1)[:, None] + [0, 1]
        self.routes = [(0, 1, 1.0, np.arange(len(self.edges)))]
        return self

    @property
    def routes(self):
        """Each as source, sink, mass and edges."""
        walks = np.split(self.arrays["route_edges"], self.arrays["route_start"][1:-1])
        columns = (self.arrays["route_" + name] for name in ("source", "sink", "mass"))
        return list(zip(*columns, walks, strict=True))

    @routes.setter
    def routes(self, routes):
        """Edges that no route uses are dropped."""
        source, sink, mass, walks = zip(*routes, strict=True)
        used, walked = np.unique(np.concatenate(walks), return_inverse=True)
        self.edges = self.edges[used]
        start = np.cumsum([0, *map(len, walks)])
        columns = {"source": source, "sink": sink, "mass": mass, "edges": walked, "start": start}
        self.arrays |= {"route_" + name: np.array(values) for name, values in columns.items()}
        if "domain_cells" in self.arrays:
            self.arrays["edge_cells"] = np.zeros(len(used), dtype=int)

    def claim_the_routes_as_coupling(self):
        self.claims["coupling"] = [
            {"source": int(s), "sink": int(t), "mass": float(m)} for s, t, m, _ in self.routes
        ]

    def witness(self, points, cells, vertices, potentials, parents=None):
        """Make this the only witness, for one unit from row 0 to row 1."""
        arrays = {"points": np.array(points, float), "cells": cells, "vertices": vertices, "parents": parents}
        arrays |= {
            "potentials": np.array(potentials, float)[:, None],
            "source": [0],
            "sink": [1],
            "mass": [1.0],
        }
        self.arrays |= {"witness0_" + name: np.array(a) for name, a in arrays.items() if a is not None}
        self.arrays["witnesses"] = np.array(1)

    def add_row(self, local, mass):
        """A terminal that the network does not touch."""
        arrays = self.arrays
        for name in arrays.keys() & {"terminals", "stand_ins"}:
            arrays[name] = np.vstack([arrays[name], local])
        for name in [name for name in arrays if name.endswith("_vertices")]:
            arrays[name] = np.append(arrays[name], arrays[name][0])
        arrays["supply"] = np.append(arrays["supply"], mass)
        self.points = np.vstack([self.points, arrays["terminals"][-1] * arrays["scale"] + arrays["origin"]])
        twins = np.flatnonzero((arrays["terminals"][:-1] == arrays["terminals"][-1]).all(axis=1))
        self.ends = np.append(self.ends, self.ends[twins[0]] if len(twins) else len(self.points) - 1)

    def verify(self):
        """Claim the network's cost, and the highest bound that the checker can be brought to."""
        arrays, alpha = self.arrays, float(self.arrays["alpha"])
        with np.errstate(all="ignore"):
            masses = np.repeat(arrays["route_mass"], np.diff(arrays["route_start"]))
            flow = np.bincount(arrays["route_edges"], masses, len(self.edges))
            lengths = edge_lengths(arrays, self.points, self.edges)
            cost = float(flow**alpha @ lengths)
            try:
                bound = proven_bound(arrays)
            except (VerificationError, ValueError, IndexError, TypeError):  # `check` must say so itself
                bound = 0.0
        network = {"points": self.points, "edges": self.edges, "terminals": self.ends}
        network |= {"flow": flow, "lengths": lengths}
        claims = {"alpha": alpha, "cost": cost, "lower_bound": bound, "gap": 1 - bound / cost if cost else 0}
        claims |= {"status": "limit", "history": [], "network": {k: a.tolist() for k, a in network.items()}}
        return check(self.claims | claims, arrays)
