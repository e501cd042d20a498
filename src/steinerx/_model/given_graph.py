"""A graph as the user gave it, whatever it came from, and the problem on it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError
from .._base.types import Floats, Ints
from .._base.values import quote
from .frame import LARGEST
from .problem import Problem


@dataclass(frozen=True, eq=False)
class GivenGraph:
    """Vertices are indices from 0. Their own names are `labels`, or else numbers from `first_number`.

    `terminals` has the vertex of each input row, and `coordinates` 2 or 3 columns for each vertex.
    """

    size: int
    edges: Ints
    weights: Floats
    terminals: Ints
    coordinates: Floats | None = None
    labels: list[Any] | None = None
    first_number: int = 0
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for edge in np.flatnonzero(~((self.weights >= 0) & (self.weights <= LARGEST)))[:1]:
            subject, weight = self.describe_edge(edge), self.weights[edge]
            if weight < 0:
                raise InputError(f"{subject} has the negative weight {weight:g}; use 0 or more")
            raise InputError(
                f"{subject} has the weight {weight:g}; use a number from 0 to {LARGEST:g}, or remove the edge"
            )

    def labelled(self, vertices: Ints) -> NDArray[Any]:
        """What the user calls these vertices."""
        if self.labels is None:
            return vertices + self.first_number
        labels = (self.labels[vertex] for vertex in vertices.ravel().tolist())
        return np.fromiter(labels, dtype=object, count=vertices.size).reshape(vertices.shape)

    def describe_edge(self, edge: int) -> str:
        return "the edge from {} to {}".format(*map(quote, self.labelled(self.edges[edge]).tolist()))

    def with_new_terminal(self, neighbours: Ints, weight: float) -> "GivenGraph":
        """With one more vertex, joined to each of `neighbours` and drawn at the first. Labels are lost."""
        points = self.coordinates
        return replace(
            self,
            size=self.size + 1,
            edges=np.vstack([self.edges, np.c_[neighbours, np.full(len(neighbours), self.size)]]),
            weights=np.append(self.weights, np.full(len(neighbours), weight)),
            terminals=np.append(self.terminals, self.size),
            coordinates=None if points is None else np.vstack([points, points[neighbours[0]]]),
            labels=None,
        )


@dataclass(frozen=True, kw_only=True)
class GraphProblem(Problem):
    """The terminals are vertices of `graph`. If that has no coordinates, ``points`` has no columns."""

    graph: GivenGraph
