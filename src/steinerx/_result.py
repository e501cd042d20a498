"""What a run returns."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from ._fields import Fields
from ._network import Network


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A network, its cost, and a proven lower bound on the cost of any network."""

    status: str  # certified, stalled, limit or interrupted
    cost: float
    lower_bound: float
    target_gap: float  # the gap that was asked for
    bound_holds_for: str  # domain or mesh
    bound_rests_on: str = "certificate"  # or mip
    relaxed_energy: float | None  # None where no relaxation was solved
    alpha: float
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
    notes: tuple[str, ...] = ()
    _evidence: dict[str, NDArray[Any]] = field(repr=False)  # all that the checker reads, beside the claims
    _fields: Fields | None = field(default=None, repr=False)

    @property
    def gap(self) -> float:
        """(cost - lower_bound) / cost, and 0 where the cost is 0."""
        return (self.cost - self.lower_bound) / self.cost if self.cost else 0.0
