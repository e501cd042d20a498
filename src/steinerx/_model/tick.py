"""How a run is getting on between the ends of its rounds. It is only for display."""

from abc import ABC, abstractmethod
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Tick:
    """Attributes:
    bound: within a solve it is the solver's word, which the checker has not yet confirmed.
    share: of that solve, by the solver's guess, or None between solves.
    """

    cost: float
    bound: float
    cells: int | None = None
    share: float | None = None
    solver: str | None = None


class Ticking(ABC):
    """A ``progress`` function that also wants to hear of the run within its rounds."""

    @abstractmethod
    def tick(self, tick: Tick) -> None: ...
