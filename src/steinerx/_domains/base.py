"""What the rest of the package knows of a domain."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from .._adapt.nearest import nearest
from .._adapt.sequence import MeshSequence
from .._base.types import Floats, Ints, Stop
from .._certificate.evidence import Evidence
from .._model.fields import Fields
from .._model.frame import Frame
from .._model.ground import UNIFORM, Ground
from .._model.layout import Geometry, Layout
from .._model.mesh import Mesh
from .._model.price import Price
from .sites import Sites


class Domain(ABC):
    """Where the network must lie. Its points are local: those of ``frame``, unless `lift` says otherwise.

    Attributes:
        kind: the checker's name for it.
        dim: its own dimension.
        mesh: the domain itself, if that is a mesh. It may be split, but never moved.
        scope: what a bound holds for: the ``domain``, or the ``mesh`` that stands for it.
        is_open_space: whether it is the whole plane or space, with uniform ground.
        has_formula: whether distances have one, so that the search needs no mesh.
        is_slow_to_search: whether a search takes many seconds, so that a run should begin with a draft.
    """

    kind: str
    dim: int
    frame: Frame
    description: str
    ground: Ground = UNIFORM
    mesh: Mesh | None = None
    scope = "domain"
    is_open_space = False
    has_formula = False
    is_slow_to_search = False

    @abstractmethod
    def geometry(self, sites: Sites) -> Geometry:
        """Where to search for the network."""

    @abstractmethod
    def meshes(self, sites: Sites, layout: Layout | None, cells: int) -> MeshSequence:
        """A sequence that starts with about that many cells."""

    @abstractmethod
    def project(self, points: Floats) -> Floats:
        """A nearest point of the domain to each point."""

    def drawn(self, layout: Layout, price: Price, stop: Stop) -> Layout:
        """A layout of its geometry as one on the domain itself."""
        return layout

    def first_cells(self, sites: int) -> int:
        """How many cells a first round should have: enough to see the gap, and over at once."""
        return 600 + 100 * sites if self.dim == 3 else 150 + 30 * sites

    def lift(self, points: Floats) -> Floats:
        """The domain's points in the coordinates of its frame."""
        return points

    def evidence(self) -> Evidence:
        """The arrays that state this domain in a certificate."""
        arrays = {
            "kind": np.array(self.kind),
            "origin": np.asarray(self.frame.origin, dtype=float),
            "scale": np.array(float(self.frame.scale)),
        }
        if (mesh := self.mesh) is not None:
            arrays |= {"domain_points": mesh.points, "domain_cells": mesh.cells.astype(np.int32)}
        return arrays

    def locate(self, *, sites: Sites, ends: Floats, cells: Ints) -> tuple[Ints | None, Evidence]:
        """The ground's cell that holds each edge of a network, and the arrays that show it to the checker.

        ``ends`` is (edges, 2, coordinates). ``cells`` has each edge's cell in the geometry, or -1.
        """
        if (mesh := self.mesh) is None:
            return None, {}
        origins = nearest(mesh, ends.mean(axis=1))[0]
        if sites.stage is not None and sites.stage.origins is not None:
            origins = np.where(cells >= 0, sites.stage.origins[cells], origins)
        return origins, {"edge_cells": origins}

    def completed(self, layout: Layout) -> Layout:
        """The layout as it is to be reported."""
        return layout

    def reported(self, bound: float, cost: float) -> float:
        """A proven bound as it is to be reported, beside a network of that cost."""
        return bound

    def free_evidence(self, points: Floats, cells: Ints) -> Evidence:
        """The arrays that show which edges run within a place, from the points and the edges' cells."""
        return {}

    def fields_in_input(self, fields: Fields) -> Fields:
        """The fields of a relaxation on one of its meshes, in the input's units."""
        per_section = self.frame.scale ** (1 - self.dim)
        return replace(
            fields,
            points=self.frame.to_input(fields.points),
            density=fields.density * per_section,
            flux=fields.flux * per_section,
            nodal=None if fields.nodal is None else fields.nodal * per_section,
        )


@dataclass(frozen=True)
class Placement:
    """A domain with the terminals on it: ``points`` are local, one for each input row."""

    domain: Domain
    points: Floats
    largest_move: float  # in the input's units
    notes: tuple[str, ...]  # one line for each repair
