"""What the rest of the package knows of a domain."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from .._adapt.sequence import MeshSequence
from .._base.types import Bools, Floats, Ints, Stop
from .._certificate.boundary import stated_lengths
from .._certificate.evidence import Evidence
from .._model.fields import Fields
from .._model.frame import Frame
from .._model.ground import UNIFORM, Ground
from .._model.layout import FREE, Geometry, Layout
from .._model.mesh import Mesh
from .._model.places import Places
from .._model.price import Price
from .._model.problem import Problem
from . import statement
from .inputs import Inputs
from .places.capacity import refuse_overloaded
from .places.ways import within_places
from .sites import Sites
from .terminals import moves_to, refuse_far, spatial_points


@dataclass(frozen=True, eq=False, kw_only=True)
class Division:
    """A label for each cell and each row, which is the same where a network can pass between two.

    Attributes:
        leading_out: the labels of the parts that go on beyond what was read.
        arrays: show the checker which cells these are, unless they are those of the domain's mesh.
    """

    cells: Ints
    rows: Ints
    leading_out: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    arrays: Evidence = field(default_factory=dict)


class Domain(ABC):
    """Where the network must lie. Its points are local: those of ``frame``, unless `lift` says otherwise.

    Attributes:
        kind: the checker's name for it.
        dim: its own dimension.
        mesh: the domain itself, if that is a mesh. It may be split, but never moved.
        places: the terminals that are lines and polygons, if any are.
        scope: what a bound holds for: the ``domain``, or the ``mesh`` that stands for it.
        is_open_space: whether it is the whole plane or space, with uniform ground.
        has_formula: whether distances have one, so that the search needs no mesh.
        is_slow_to_search: whether a search takes many seconds, so that a run should begin with a draft.
        is_searched_roughly: whether the search's lengths and costs only come close to the true ones.
    """

    kind: str
    dim: int
    frame: Frame
    description: str
    ground: Ground = UNIFORM
    mesh: Mesh | None = None
    places: Places | None = None
    scope = "domain"
    is_open_space = False
    has_formula = False
    is_slow_to_search = False
    is_searched_roughly = False

    @abstractmethod
    def geometry(self, sites: Sites) -> Geometry:
        """Where to search for the network."""

    @abstractmethod
    def meshes(self, sites: Sites, layout: Layout | None, cells: int) -> MeshSequence:
        """A sequence that starts with about that many cells."""

    @abstractmethod
    def project(self, points: Floats) -> Floats:
        """A nearest point of the domain to each point."""

    def division(self, points: Floats) -> Division | None:
        """For the rows' points. None if they are known to lie on one connected part."""
        return None

    def part(self, cells: Bools, rows: Bools) -> "Domain":
        """The one with these cells and rows of the division, in the same coordinates."""
        raise NotImplementedError

    def first_cells(self, sites: int) -> int:
        """How many cells a first round should have: enough to see the gap, and over at once."""
        return 600 + 100 * sites if self.dim == 3 else 150 + 30 * sites

    def lift(self, points: Floats) -> Floats:
        """The domain's points in the coordinates of its frame."""
        return points

    def evidence(self) -> Evidence:
        """The arrays that state this domain in a certificate."""
        arrays = statement.framed(self.kind, self.frame)
        return arrays if self.places is None else arrays | self.places.evidence()

    def locate(self, *, sites: Sites, ends: Floats, cells: Ints) -> tuple[Ints | None, Evidence]:
        """The ground's cell that holds each edge of a network, and the arrays that show it to the checker.

        ``ends`` is (edges, 2, coordinates). ``cells`` has each edge's cell in the geometry, or -1.
        """
        return None, {}

    def drawn(self, sites: Sites, layout: Layout, price: Price, stop: Stop) -> Layout:
        """A layout of the search as one on the domain itself, with each link's true cost at a price of 1."""
        if not self.is_searched_roughly or not layout.curves:
            return layout
        links = range(len(layout.curves))
        link = np.repeat(links, [len(curve) - 1 for curve in layout.curves])
        points, starts = self.frame.to_input(self.lift(np.vstack(layout.curves))), np.arange(len(link)) + link
        lengths = stated_lengths(self.evidence(), points, np.c_[starts, starts + 1]) / self.frame.scale
        cells = np.concatenate([layout.cells_of(k) for k in links])
        is_paid = cells > FREE
        costs = lengths[is_paid] * self._costs_in(sites, cells[is_paid])
        return replace(layout, lengths=np.bincount(link[is_paid], costs, len(links)))

    def _costs_in(self, sites: Sites, cells: Ints) -> Floats:
        """The ground's cost in these cells of the geometry."""
        return np.ones(len(cells))

    def check_network(self, problem: Problem, sites: Sites, layout: Layout | None) -> None:
        """Refuse a problem that this network shows to be ambiguous."""
        if self.places is not None:
            refuse_overloaded(problem, self.places, sites, layout)

    def completed(self, layout: Layout) -> Layout:
        """The layout as it is to be reported."""
        return layout if self.places is None else within_places(layout, self.places)

    def free_evidence(self, points: Floats, cells: Ints) -> Evidence:
        """The arrays that show which edges run within a place, from the points and the edges' cells."""
        return {} if self.places is None else statement.free_edges(points, cells)

    def fields_in_input(self, fields: Fields) -> Fields:
        """The fields of a relaxation on one of its meshes, in the input's units."""
        per_section = self.frame.scale ** (1 - self.dim)
        return replace(
            fields,
            points=self.frame.to_input(self.lift(fields.points)),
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


class Base(Protocol):
    """A domain on its way through the pipeline."""

    def cut(self, inputs: Inputs) -> "Base":
        """Split along the polygons, the lines and the places."""

    def place(self, inputs: Inputs) -> Placement:
        """The finished domain, with the terminals on its allowed ground."""


class SmoothDomain(Domain):
    """The plane, space or a surface with a formula. It is its own base. ``diameter`` is local."""

    diameter: float

    def cut(self, inputs: Inputs) -> Base:
        """It takes nothing to be cut by."""
        return self

    def place(self, inputs: Inputs) -> Placement:
        given = self.frame.to_local(spatial_points(inputs.problem, self.description))
        points = self.project(given)
        moves = moves_to(points, inputs.problem.points, self.frame)
        if not inputs.options.snap:
            refuse_far(inputs.problem.names, moves, self.diameter * self.frame.scale, self.description)
        return Placement(self, points, float(moves.max()), ())
