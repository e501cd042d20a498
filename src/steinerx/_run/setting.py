"""What all parts of a run share."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._adapt.sequence import MeshSequence, Planar, Remeshed, Spatial, Stage, Subdivided
from .._domains.base import Placement
from .._domains.flat import FlatDomain
from .._mesh import Mesh
from .._networks.layout import Geometry, Layout
from .._options import Options
from .._problem import Problem
from .._solvers.relaxation import Controls
from .._types import Ints
from .capacity import Footprint, check_fits, footprint
from .sites import Sites
from .team import Team


@dataclass(frozen=True, eq=False)
class Setting:
    """A problem placed on its domain, with the options and the ranks to solve it with."""

    problem: Problem
    placement: Placement
    sites: Sites
    options: Options
    team: Team
    _geometries: dict[Mesh, Geometry] = field(default_factory=dict)  # the last one, for a sweep to reuse

    @property
    def kind(self) -> str:
        return self.placement.domain.kind

    @cached_property
    def dim(self) -> int:
        """The domain's own dimension."""
        if self.sites.given is not None:
            return self.sites.given[0].dim
        return self.sites.terminals.shape[1] if self.kind == "flat" else 2

    @cached_property
    def first_cells(self) -> int:
        """The size of the certificate's first mesh."""
        if self.options.cells is not None and self.options.element in ("p1", "rt", "p2"):
            return self.options.cells
        count = len(self.sites.rows)
        if self.sites.demand.alpha > 0 and count > 20:  # here the supports' reach is worth more than cells
            count = 20 + (count - 20) // 4
        if self.sites.demand.fixed_paths() is None and self.kind == "flat":  # most couplings fall on any mesh
            count //= 3
        if self.dim == 3:
            return 600 + 100 * count
        return {"smooth": 2400, "sphere": 700}.get(self.kind, 150) + 30 * count

    def geometry(self, surface: Mesh | None) -> Geometry:
        """Where to search for the network: on that mesh, or without one in the domain's own formulas."""
        if surface is not None:
            from .._networks.surface import MeshGeometry

            if surface not in self._geometries:
                self._geometries.clear()
                self._geometries[surface] = MeshGeometry(surface)
            return self._geometries[surface]
        from .._networks.flat import FlatGeometry
        from .._networks.sphere import SphereGeometry

        return SphereGeometry() if self.kind == "sphere" else FlatGeometry()

    def meshes(self, layout: Layout | None, cells: int) -> MeshSequence:
        """A new sequence of meshes of the domain. Only space needs the layout."""
        domain = self.placement.domain
        if self.sites.given is not None:
            mesh, parent, vertices = self.sites.given
            return Subdivided(Stage(mesh, vertices, parent), cells)
        if isinstance(domain, FlatDomain) and self.dim == 3:
            assert layout is not None
            return Spatial(domain, layout, cells)
        return (Planar if self.kind == "flat" else Remeshed)(domain, self.sites.points, cells)

    def controls(self, tolerance: float, enough: float = np.inf) -> Controls:
        return Controls(tolerance, enough, self.options.subsets == "all", self.options.gamma)

    def footprint(self, element: str, groups: Ints) -> Footprint:
        return footprint(element, self.options.solver, self.options.subsets == "all", self.dim, groups)

    def check_fits(self, element: str, groups: Ints) -> None:
        """Raise `TooLarge` unless cells with that many groups of paths can be solved."""
        solver, team = self.options.solver, self.team
        share = 1.0 if solver == "conic" else team.ranks_on_node / team.comm.size
        check_fits(self.footprint(element, groups), solver, self.options.subsets == "all", share)

    def check_first_mesh(self) -> None:
        """Refuse a size that was asked for and cannot fit, before any time goes into meshing it."""
        if self.options.cells and self.options.element != "knn":
            paths = self.sites.demand.fixed_paths()
            count = len(paths) if paths else len(self.sites.rows) - 1
            restrictable = self.options.element == "p1" and self.options.subsets == "active"
            self.check_fits(
                self.options.element, np.full(self.options.cells, min(count, 4) if restrictable else count)
            )
