"""All that a run has found, as plain values. Folders, exports and pictures are made from it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._certificate.evidence import Evidence, find, kind_of
from .._certificate.form import Value
from .._certificate.values import Domain, GraphNetwork
from .fields import Fields
from .network import Network


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Record:
    """The data of a `Result`, whose attributes docs/output.md describes."""

    status: str  # certified, stalled, limit, interrupted or failed
    cost: float
    lower_bound: float
    target_gap: float  # the gap that was asked for
    bound_holds_for: str  # domain or mesh
    bound_rests_on: str = "certificate"  # or mip
    relaxed_energy: float | None  # None where no relaxation was solved
    alpha: float | None  # None where there is a price
    price: str | None = None  # as it was given
    element: str
    solver: str
    domain: str  # a few words, for people
    network: Network
    names: tuple[str, ...]  # of the input rows
    coupling: tuple[tuple[int, int, float], ...]  # (source row, sink row, mass), rows from 0
    # For each round: cells, relaxed_energy, lower_bound, cost, solver_seconds, and seconds since the start.
    history: tuple[dict[str, Any], ...]
    largest_move: float = 0.0
    geographic: bool = False  # the points lie on a sphere about the origin, given as lat and lon
    crs: str | None = None  # of the points or, where geographic, of their longitudes and latitudes
    notes: tuple[str, ...] = ()
    # The certificate as it is saved. It may be damaged, so each part is read when it is asked for.
    _evidence: Evidence = field(repr=False)
    _fields: Fields | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        on_graph = self._stated(GraphNetwork)
        rows = None if on_graph is None else np.append(on_graph.terminals, on_graph.edges)
        object.__setattr__(self, "network", replace(self.network, _names=self.names, _rows=rows))

    def _stated[V: Value](self, kind: type[V]) -> V | None:
        """That part of the certificate, if it has one.

        Raises:
            VerificationError: it is malformed.
        """
        return find(kind, self._evidence)

    @property
    def _kind(self) -> str:
        return kind_of(self._evidence)

    @cached_property
    def _domain(self) -> Domain | None:
        """None on a graph."""
        return None if self._kind == "graph" else self._stated(Domain)

    @property
    def gap(self) -> float:
        """(cost - lower_bound) / cost, and 0 where the cost is 0."""
        return (self.cost - self.lower_bound) / self.cost if self.cost else 0.0
