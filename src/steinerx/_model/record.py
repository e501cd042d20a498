"""All that a run has found, as plain values. Folders, exports and pictures are made from it."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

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
    _evidence: dict[str, NDArray[Any]] = field(repr=False)  # all that the checker reads, beside the claims
    _fields: Fields | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        rows = None
        if "network_edges" in self._evidence and "network_terminals" in self._evidence:
            rows = np.append(self._evidence["network_terminals"], self._evidence["network_edges"])
        object.__setattr__(self, "network", replace(self.network, _names=self.names, _rows=rows))

    @property
    def gap(self) -> float:
        """(cost - lower_bound) / cost, and 0 where the cost is 0."""
        return (self.cost - self.lower_bound) / self.cost if self.cost else 0.0
