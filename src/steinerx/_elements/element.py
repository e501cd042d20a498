"""What an element says of itself."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Any


class Cells(Enum):
    """What an element's relaxation lives on."""

    WITNESS = "the meshes of the bound, which it proves"
    SIMPLICES = "meshes of its own"
    GRID = "a quadtree or an octree"
    GRAPH = "a graph of scattered points"


@dataclass(frozen=True, kw_only=True)
class Element:
    """Attributes:
    discretise: ``(comm, mesh, cells, sites)`` to the `Discretisation` of a rank's cells; None on a graph.
    separator: its unknowns on a line across the mesh, relative to p1's. It sets the cost of a solve.
    accuracy: within this share of the network's cost, its energy needs no more refinement.
    link_cells: the triangles beside each link of a network with which it has that accuracy, as measured.
    has_potentials: whether it gives the potential form, and not the flux form.
    needs_open_space: whether it works only in the whole plane or space, on uniform ground.
    needs_tree: whether it solves only Steiner trees.
    needs_facets: whether its flux passes only through facets, not through shared corners.
    needs_orientation: whether it works only on an orientable manifold.
    """

    name: str
    cells: Cells
    discretise: Callable[..., Any] | None
    separator: float = 1.0
    accuracy: float = float("inf")
    link_cells: int = 0
    has_potentials: bool = True
    largest_dim: int = 3
    needs_open_space: bool = False
    needs_tree: bool = False
    needs_facets: bool = False
    needs_orientation: bool = False
