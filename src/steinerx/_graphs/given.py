"""A graph as the user gave it, whatever it came from."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.types import Floats, Ints
from .._base.values import quote

# The two directions of an edge may differ by this share, which covers single precision.
TWIN_TOLERANCE = 1e-6
_MAX_WEIGHT = 1e100


@dataclass(frozen=True, eq=False)
class GivenGraph:
    """Vertices are indices from 0. Their own names are `labels`, or else numbers from `first_number`."""

    size: int
    edges: Ints
    weights: Floats
    terminals: Ints
    points: Floats | None = None
    labels: list[Any] | None = None
    first_number: int = 0
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for edge in np.flatnonzero(~((self.weights >= 0) & (self.weights <= _MAX_WEIGHT)))[:1]:
            weight = self.weights[edge]
            if weight < 0:
                raise InputError(
                    f"{self.describe_edge(edge)} has the negative weight {weight:g}; use 0 or more"
                )
            raise InputError(
                f"{self.describe_edge(edge)} has the weight {weight:g}; use a number from 0 to "
                f"{_MAX_WEIGHT:g}, or remove the edge"
            )

    def label(self, vertex: int) -> Any:
        return int(vertex) + self.first_number if self.labels is None else self.labels[vertex]

    def describe_edge(self, edge: int) -> str:
        return "the edge from {} to {}".format(*(quote(self.label(end)) for end in self.edges[edge]))
