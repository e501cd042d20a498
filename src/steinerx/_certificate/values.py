"""What a certificate states, as typed values. The manual describes each field as an array of the folder.

Points are local: the input's coordinates are ``points * scale + origin``. A *row* is a terminal as the input
gave it, and a *site* is a position with terminals, named by the first row that lies there.
"""

import math
from dataclasses import field, replace
from functools import cached_property

import numpy as np

from .._base.types import Floats, Ints
from .form import (
    Count,
    Flag,
    Flags,
    FlagTable,
    IndexTable,
    Indices,
    Limit,
    Limits,
    LimitTable,
    Number,
    Numbers,
    NumberTable,
    Real,
    Reals,
    RealTable,
    RealTables,
    Text,
    Texts,
    Value,
)
from .require import given, indices, require
from .tolerances import HEAVIEST, NEGLIGIBLE, ON_SEGMENT

# The mass that goes from one site to another.
Coupling = dict[tuple[int, int], float]


class Mesh(Value):
    points: RealTable
    cells: IndexTable
    costs: Reals | None = None


class Features(Value):
    """Polygons and lines as one drawing: each segment has a factor on its left and one on its right."""

    points: RealTable
    segments: IndexTable
    sides: LimitTable
    is_line: Flags
    outside: Limit
    closed_corners: Flag | None = None

    def check_fit(self) -> None:
        segments = indices(self.segments, len(self.points), "the features' corners")
        require(
            self.points.shape[1] == 2
            and segments.shape == self.sides.shape == (len(self.is_line), 2)
            and (self.ends[:, 0] != self.ends[:, 1]).any(axis=1).all(),
            "the certificate's polygons and lines are malformed",
        )
        require((self.sides >= 0).all() and self.outside in (1, np.inf), "a polygon's cost is out of range")

    @property
    def ends(self) -> Floats:
        """(segments, 2, 2)."""
        return self.points[self.segments]


class Overlay(Value):
    """A mesh cut along features: the allowed cells and the ``dropped`` ones, each with its parent."""

    points: RealTable
    cells: IndexTable
    parent: Indices
    dropped: IndexTable
    dropped_parent: Indices
    origin: Indices
    tolerance: Real

    def check_fit(self) -> None:
        require(
            self.cells.shape == (len(self.parent), 3) and self.dropped.shape == (len(self.dropped_parent), 3),
            "the overlay's cells do not fit their parents",
        )
        require(ON_SEGMENT[0] <= self.tolerance <= ON_SEGMENT[1], "the overlay's tolerance is out of range")


class RegionChart(Value):
    """A region's mesh in degrees, with the domain's vertex for each point."""

    points: RealTable
    cells: IndexTable
    vertices: Indices


class Region(Value):
    """What lies to the left of its rings, whose points are in the input's units or in degrees."""

    points: RealTable
    rings: Indices
    chart: RegionChart | None = None
    closed_origin: Indices | None = None

    def check_fit(self) -> None:
        are_pairs = self.points.shape[1] == (self.chart or self).points.shape[1] == 2
        require(are_pairs, "the region's points must be pairs of numbers")


class Raster(Value):
    """A cost for each pixel, a height for each corner, or both. ``radius`` is the Earth's, or 0."""

    transform: Reals
    radius: Real
    is_open: Flags
    costs: LimitTable | None = None
    heights: LimitTable | None = None
    metric_table: RealTables | None = None

    def check_fit(self) -> None:
        costs, heights, wrong = self.pixel_costs, self.heights, "the certificate's raster is malformed"
        require(costs.size and costs.min() >= 0, "a cost of the certificate's raster is negative")
        require(self.transform.shape == (6,) and self.is_open.shape == (4,) and self.radius >= 0, wrong)
        a, b, _, d, e, _ = self.transform
        require(a * e != b * d, wrong)
        if heights is not None:
            require(heights.shape == tuple(np.add(costs.shape, 1)) and not np.isinf(heights).any(), wrong)
            require(not self.radius or not (heights <= -self.radius / 2).any(), wrong)

    @property
    def pixel_costs(self) -> Floats:
        if self.costs is not None:
            return self.costs
        return np.broadcast_to(1.0, np.maximum(np.subtract(given(self.heights, "heights").shape, 1), 0))


class Surface(Value):
    """A torus's ``radii``; a ``height`` over a ``box``; or the ``reach`` and ``stretch`` of a CAD mesh."""

    radii: Reals | None = None
    height: Text | None = None
    box: RealTable | None = None
    reach: Limit | None = None
    stretch: Reals | None = None


class Places(Value):
    """Terminals that are lines and polygons: each curve's ``start`` and part, and each part's row."""

    points: RealTable
    start: Indices
    parts: Indices
    rows: Indices
    filled: Flags


class Domain(Value):
    """Where a network may go, and what a unit of length costs there.

    A weighted ``mesh`` consists of the cells ``origins`` of the ``overlay``, which is the ``base`` cut by
    the ``features``. For the whole plane, that base fills the convex polygon ``body``.
    """

    kind: Text
    origin: Reals
    scale: Real
    mesh: Mesh | None = None
    region: Region | None = None
    raster: Raster | None = None
    surface: Surface | None = None
    earth_axes: Reals | None = None
    features: Features | None = None
    base: Mesh | None = None
    body: RealTable | None = None
    overlay: Overlay | None = None
    origins: Indices | None = None
    places: Places | None = None

    def check_fit(self) -> None:
        require(self.scale > 0, "the certificate's coordinates are not local")
        fits = self.mesh is None or self.mesh.points.shape[1] == len(self.origin)
        require(fits, "the certificate's mesh does not fit its coordinates")


class Pricing(Value):
    """``alpha``; or else a ``text``, which is an expression or names the ``catalogue``, and a minorant."""

    alpha: Real | None = None
    text: Text | None = None
    catalogue: RealTable | None = None
    size_names: Texts | None = None
    minorant: RealTable | None = None


class Paths(Value):
    """Path k takes ``mass[k]`` from the row ``source[k]`` to the row ``sink[k]``."""

    source: Indices
    sink: Indices
    mass: Reals

    def check_fit(self) -> None:
        require(self.source.shape == self.sink.shape == self.mass.shape, "the paths' ends do not fit them")
        _check_masses(self.mass)


class Masses(Value):
    """Each row's mass, negative at a sink; and for rows without one, the most that each may take."""

    supply: Numbers
    capacities: Limits | None = None


class Problem(Masses):
    """``stand_ins`` are where the solver had the terminals, if it merged or moved close ones."""

    domain: Domain
    price: Pricing
    terminals: RealTable
    supply: Reals
    pairs: Paths | None = None
    stand_ins: RealTable | None = None

    def check_fit(self) -> None:
        shape = (len(self.supply), len(self.domain.origin))
        require(
            self.terminals.shape == self.solved_terminals.shape == shape and shape[0] and shape[1] in (2, 3),
            "the certificate's terminals do not fit its coordinates",
        )
        _check_masses(self.supply)

    @property
    def solved_terminals(self) -> Floats:
        return self.terminals if self.stand_ins is None else self.stand_ins

    @cached_property
    def as_solved(self) -> "Problem":
        """The problem that the witnesses are about, in which each terminal lies at its stand-in."""
        return replace(self, terminals=self.solved_terminals)

    @cached_property
    def site(self) -> Ints:
        """Of each row."""
        return site_of_row(self.terminals)

    @cached_property
    def net_supply(self) -> Floats:
        """For each row that names a site, what its terminals send in all."""
        total = np.abs(self.supply).sum()
        is_balanced = self.capacities is not None or abs(self.supply.sum()) <= 10 * NEGLIGIBLE * total
        require(is_balanced, "the masses do not balance")
        net = np.bincount(self.site, self.supply, minlength=len(self.supply))
        return np.where(np.abs(net) > NEGLIGIBLE * total, net, 0.0)

    @cached_property
    def room(self) -> Floats:
        """For each row that names a site, the most of the balance that its outlets can take."""
        if self.capacities is None:
            return np.zeros(len(self.supply))
        room = np.bincount(self.site, self.capacities, len(self.supply))
        return np.minimum(room, abs(math.fsum(self.supply)))

    @property
    def total_flow(self) -> float:
        return _total_flow(self.supply, self.pairs.mass if self.pairs else None)

    def coupling(self, paths: Paths) -> Coupling:
        """The paths, merged by site."""
        source, sink = (self.site[indices(end, len(self.site), "rows")] for end in (paths.source, paths.sink))
        require((paths.mass > 0).all(), "a path has no mass")
        coupling: Coupling = {}
        for s, t, mass in zip(source.tolist(), sink.tolist(), paths.mass.tolist(), strict=True):
            if s != t:
                coupling[s, t] = coupling.get((s, t), 0.0) + mass
        return coupling

    def input_terminals(self) -> tuple[Floats, Floats]:
        """The terminals in the input's units, and how far rounding them to doubles has moved each."""
        scaled, origin = self.terminals * self.domain.scale, self.domain.origin
        points = scaled + origin
        return points, np.abs(points - origin - scaled).max(axis=1)


class Runs(Value):
    """Potentials per unit of mass. Each vertex has runs from its ``start``, each from its ``first`` path."""

    start: Indices
    first: Indices
    values: Reals


class Cover(Value):
    """Triangles over a raster's pixels, each with a matrix R. The ``walls`` hold only forbidden pixels."""

    points: RealTable
    cells: IndexTable
    roots: RealTables
    walls: Indices | None = None


class Case(Value):
    """The pairs that are full in a witness's case, and the role and the amount of each of its potentials."""

    fills: IndexTable
    roles: Indices
    amounts: Reals
    level: Real
    cuts: FlagTable | None = None


class Witness(Value):
    """A mesh with the vertex of each row, and P1 potentials: for each vertex and path, or in ``runs``.

    One with ``paths`` bounds every network that carries those. One with a ``case`` belongs to a tree of
    cases, and bounds nothing by itself. One with neither has a single potential, which bounds the
    Wasserstein-1 cost and so every network.
    """

    points: RealTable
    cells: IndexTable
    vertices: Indices
    parents: Indices | None = None
    cover: Cover | None = None
    overlay: Overlay | None = None
    potentials: RealTable | None = None
    runs: Runs | None = None
    paths: Paths | None = None
    case: Case | None = None

    def check_fit(self) -> None:
        require(self.potentials is None or self.runs is None, "a witness has two kinds of potentials")


class CaseTree(Value):
    """Depth first, the pair that each case splits on or -1; and each leaf's witness and tolls."""

    pairs: IndexTable
    witnesses: Indices
    tolls: RealTable


class Proof(Value):
    witnesses: tuple[Witness, ...] = ()
    tree: CaseTree | None = None


class PartProof(Proof):
    """That of one part of the domain. It counts only that part's cells and vertices."""

    minorant: RealTable | None = None


class Patch(Value):
    """Some of a raster's triangles, cut by the features if there are any."""

    triangles: Indices
    overlay: Overlay | None = None


class Parts(Value):
    """The part of each row and cell, or -1. On a raster the cells are a patch's, and rows have ``points``."""

    rows: Indices
    cells: Indices
    patch: Patch | None = None
    points: RealTable | None = None
    proofs: dict[int, PartProof] = field(default_factory=dict)


class Routes(Paths):
    """Route k walks along ``edges[start[k]:start[k + 1]]`` of the network."""

    start: Indices
    edges: Indices


class FreeEdges(Value):
    """The ``edges`` that run within places, a row of each one's place, and all points in ``plan``."""

    plan: RealTable
    edges: Indices
    rows: Indices


class Sizes(Value):
    """How many of each size of the catalogue each edge has."""

    counts: IndexTable


class Certificate(Value):
    """A problem, the proof of its bound, and what shows that the network solves it."""

    problem: Problem
    proof: Proof
    routes: Routes
    parts: Parts | None = None
    edge_cells: Indices | None = None
    patch: Patch | None = None
    free: FreeEdges | None = None
    sizes: Sizes | None = None

    def check_fit(self) -> None:
        require(self.problem.domain.places or not self.free, "there are free edges, but no places")


class GraphNetwork(Value):
    """The graph's vertex of each row, and those at the ends of the network's edges."""

    terminals: Indices
    edges: IndexTable


class GraphCertificate(Masses):
    """The same on a given graph."""

    kind: Text = "graph"
    vertices: Count
    edges: IndexTable
    weights: Numbers
    price: Pricing
    pairs: IndexTable | None = None
    pair_masses: Numbers | None = None
    sent: Numbers | None = None
    hub: Count | None = None
    network: GraphNetwork
    network_labels: Text | None = None
    first_number: Count | None = None
    routes: IndexTable | None = None
    sizes: Sizes | None = None
    layers: Indices
    potential_places: IndexTable
    potential_values: Numbers
    tolls: Numbers | None = None
    subset_costs: NumberTable | None = None
    mip_bound: Number | None = None

    def check_fit(self) -> None:
        require(0 <= self.vertices < 2**31, "the certificate's vertices are out of range")
        counts = [None if each is None else len(each) for each in (self.pairs, self.pair_masses)]
        tables = (self.edges, self.pairs, self.network.edges, self.routes, self.potential_places)
        require(
            all(table is None or table.shape[1] == 2 for table in tables)
            and len(self.weights) == len(self.edges)
            and len(self.supply) == len(self.network.terminals)
            and len(self.potential_values) == len(self.potential_places)
            and counts[0] == counts[1],
            "the certificate's graph has an array of the wrong shape",
        )

    @property
    def total_flow(self) -> float:
        return _total_flow(self.supply, self.pair_masses)


def site_of_row(terminals: Floats | Ints) -> Ints:
    _, first, index = np.unique(terminals, axis=0, return_index=True, return_inverse=True)
    return first[index.ravel()]


def _check_masses(masses: Floats) -> None:
    sizes = np.abs(masses[masses != 0])
    require(((sizes > 1 / HEAVIEST) & (sizes < HEAVIEST)).all(), "a mass of the certificate is out of range")


def _total_flow(supply: Floats, pair_masses: Floats | None) -> float:
    """No edge need carry more. Without any flow, the price is examined up to 1."""
    if pair_masses is not None:
        return float(pair_masses.sum()) or 1.0
    return float(max(supply[supply > 0].sum(), -supply[supply < 0].sum())) or 1.0
