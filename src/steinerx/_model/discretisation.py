"""What an element hands to a solver."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from .._base.types import Floats, Ints

if TYPE_CHECKING:
    from mpi4py import MPI


@dataclass(frozen=True, eq=False)
class Discretisation:
    """The divergence A, the cell average M and the measures w, as dense blocks on this rank's cells.

    They define, for paths j with loads b_j and sets J of paths with prices c_J,

        minimise sum_cells w sum_J c_J |psi_J|   subject to   M v_j = sum_{J with j} psi_J,  A v_j = b_j.

    Either the rows of A or its columns are private to a cell, and ``dofs`` numbers the others:

    - Potential form (``divergence`` is None): v is its own cell average, and A^T u = w G u, where
      ``operator`` is G, the gradient of a potential with the values u at ``dofs``.
    - Flux form: v has the values at ``dofs``, ``operator`` is M, and ``divergence`` holds the cell's
      rows of A. The first is the net outflow; the others, perhaps all zero, have no load.

    Attributes:
        cells: this rank's cells, as numbers in the whole mesh.
        frames: (cells, d, coordinates), the orthonormal axes in which ``operator`` gives vectors.
        operator: (cells, d, n).
        dofs: (cells, n), numbers below ``size``, or -1 for a value that is fixed at zero.
        divergence: (cells, rows, n).
        probes: the same on every rank. In the potential form (sites, q): the potential at a site is
            the mean over these dofs. In the flux form (sites, 1): the cell that holds the site.
        nodal: for drawing a field that is not constant in a cell. It maps the cell averages
            (cells, paths, d), the values at ``dofs`` (cells, paths, n; flux form only) and the
            loads (paths, sites) to vectors at each cell's nodes (cells, nodes, paths, coordinates).
    """

    comm: MPI.Intracomm
    cells: Ints
    measures: Floats
    frames: Floats
    operator: Floats
    dofs: Ints
    size: int
    probes: Ints
    divergence: Floats | None = None
    nodal: Callable[[Floats, Floats | None, Floats], Floats] | None = None
