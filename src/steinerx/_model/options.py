"""The keywords of `solve` that say where and how to solve."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Options:
    """The keywords of `solve` that say how to solve, with their defaults."""

    gap: float = 0.005
    time_limit: float = 120.0
    element: str = "p1"
    solver: str = "auto"
    subsets: str = "active"
    cells: int | None = None
    rounds: int | None = None
    box: tuple[float, ...] | None = None
    snap: bool = False
    gamma: float = 1.0
    neighbours: int = 30
    crs: Any = None
    weight: str | None = None
    lengths: str = "true"
    corners: str = "auto"
    nodata: float | str | None = None  # a value, or "none"; None takes the values that programs write for it
    height_unit: str | None = None
    overwrite: bool = False


@dataclass(frozen=True, eq=False)
class Landscape:
    """The domain and its ground, as the user gave them."""

    on: Any = None
    cost: Any = None
    classes: Any = None
    avoid: Any = None

    @property
    def ground(self) -> dict[str, Any]:
        """Those of the ground's keywords that were given."""
        keywords = {"cost": self.cost, "classes": self.classes, "avoid": self.avoid}
        return {name: value for name, value in keywords.items() if value is not None}
