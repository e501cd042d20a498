"""Simplicial meshes as plain arrays."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from math import factorial

import numpy as np

from .._base.types import Floats, Ints

_MANY_PAIRS = 60_000  # with fewer, loading a kernel takes longer than it saves


def unique_rows(rows: Ints) -> tuple[Ints, Ints]:
    """The distinct rows in lexicographic order, and the index of each input row among them."""
    label: Ints = np.zeros(len(rows), dtype=np.int64)
    member = label
    for k in range(rows.shape[1]):
        column = rows[:, k].astype(np.int64)
        label = label * (int(column.max(initial=0)) + 1) + column
        if k or rows.shape[1] == 1:
            member, label = _distinct(label)
    return rows.take(member, axis=0), label


def _distinct(keys: Ints) -> tuple[Ints, Ints]:
    """An index of each distinct key, in rising order of the keys, and each key's rank among those."""
    bits = len(keys).bit_length()
    if int(np.abs(keys).max(initial=0)).bit_length() + bits < 63:
        # Sorting keys that carry their index is several times quicker than sorting indices.
        packed = np.sort((keys << bits) | np.arange(len(keys)))
        order, keys = packed & ((1 << bits) - 1), packed >> bits
    else:
        order = np.argsort(keys)
        keys = keys[order]
    is_first, rank = np.ones(len(keys), dtype=bool), np.empty(len(keys), dtype=np.int64)
    is_first[1:] = keys[1:] != keys[:-1]
    rank[order] = np.cumsum(is_first) - 1
    return order[is_first], rank


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles in 2 or 3 coordinates, or tetrahedra. The arrays are never changed in place."""

    points: Floats
    cells: Ints

    def __getstate__(self) -> dict[str, Floats | Ints]:
        """Only these travel to other ranks, not all that was worked out from them."""
        return {"points": self.points, "cells": self.cells}

    @property
    def dim(self) -> int:
        """The dimension of a cell."""
        return self.cells.shape[1] - 1

    def corners(self, cells: Ints | None = None) -> Floats:
        """(cells, vertices, coordinates), of all cells or of these."""
        # `take` is several times quicker on rows than indexing is.
        return self.points.take(self.cells if cells is None else self.cells.take(cells, axis=0), axis=0)

    @cached_property
    def measures(self) -> Floats:
        """The area or volume of each cell."""
        corners = self.points.take(self.cells.T, axis=0)
        sides = (corners[1:] - corners[0]).transpose(1, 0, 2)
        if self.points.shape[1] == 2:
            return np.abs(sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0]) / 2
        if self.dim == 3:
            return np.abs(np.linalg.det(sides)) / factorial(self.dim)
        return np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) / 2

    @cached_property
    def centres(self) -> Floats:
        """The centroid of each cell."""
        return self.points.take(self.cells.T, axis=0).mean(axis=0)

    @cached_property
    def edges(self) -> tuple[Ints, Ints]:
        """The vertex pairs, and each cell's edges in the order (0, 1), (0, 2), ..., (1, 2), ..."""
        return self._faces(list(combinations(range(self.dim + 1), 2)))

    @cached_property
    def facets(self) -> tuple[Ints, Ints]:
        """The vertices of each facet, and each cell's facets: facet k is opposite to vertex k."""
        corners = range(self.dim + 1)
        return self._faces([tuple(i for i in corners if i != k) for k in corners])

    @property
    def is_oriented(self) -> bool:
        """For triangles: whether they form a manifold and are wound alike, so no directed edge repeats."""
        directed = np.stack([self.cells, np.roll(self.cells, -1, axis=1)], axis=2).reshape(-1, 2)
        return len(unique_rows(directed)[0]) == len(directed)

    @property
    def is_joined_by_facets(self) -> bool:
        """Whether one can go from any cell to any other through facets."""
        from scipy.sparse import coo_matrix
        from scipy.sparse.csgraph import connected_components

        facets, around = self.facets
        links = (around[:, :-1].ravel(), around[:, 1:].ravel())
        graph = coo_matrix((np.ones(len(links[0])), links), (len(facets), len(facets)))
        return connected_components(graph, directed=False)[0] == 1

    def _faces(self, local: list[tuple[int, ...]]) -> tuple[Ints, Ints]:
        faces = self.cells.take(local, axis=1).reshape(-1, len(local[0]))
        if faces.shape[1] > 2:
            faces, index = unique_rows(np.sort(faces, axis=1))
        elif len(faces) < _MANY_PAIRS:  # several times quicker than sorting each row
            faces, index = unique_rows(np.stack([np.minimum(*faces.T), np.maximum(*faces.T)], axis=1))
        else:
            from .mesh_kernel import distinct_pairs

            faces, index = distinct_pairs(faces.astype(np.int64, copy=False))
        return faces, index.reshape(len(self.cells), len(local))
