"""The settings of a run, checked once, here."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    """The keywords of `solve` that say how to solve, with their defaults."""

    gap: float = 0.005
    time_limit: float = 120.0
    element: str = "p1"
    solver: str = "ipm"
    subsets: str = "active"
    cells: int | None = None
    rounds: int | None = None
    box: tuple[float, ...] | None = None
    snap: bool = False
    gamma: float = 1.0
    neighbours: int = 30
