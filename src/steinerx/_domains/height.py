"""The graph of a function over a rectangle.

gmsh meshes a spline through samples of the function, so that sizes are lengths on the surface. Each
vertex then takes the function's own height.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.spatial import KDTree

from .._adapt.nearest import evaluate, nearest
from .._base.errors import InputError
from .._base.types import Floats, Ints
from .._model.mesh import Mesh
from .._model.options import Options
from .._model.problem import Problem
from .base import Placement
from .expression import parse_expression
from .extent import LARGEST, box_corners, diameter, frame_around
from .mesher import DELAUNAY, FRONTAL, export_shapes, gmsh_model, import_shapes
from .sizes import shape_sizes
from .smooth import SmoothDomain
from .terminals import refuse_far
from .topology import halve_edges

_SAMPLES = 193  # along each side
_ASTRAY = 0.015  # of the diameter: how far a mesh may be from the surface
_STEEPEST = 1000  # the largest ratio of the surface's area to the rectangle's


class HeightDomain(SmoothDomain):
    """z = function(x, y) between two corners, which are in the input's units."""

    algorithms = (FRONTAL, DELAUNAY)

    def __init__(
        self, function: Callable[[Floats, Floats], Floats], corners: Floats, description: str
    ) -> None:
        self.description = description
        self._function, self._corners = function, corners
        samples = self._lift_input(_grid(corners, _SAMPLES))
        self.frame = frame_around(samples.reshape(-1, 3))
        self._box = (corners - self.frame.origin[:2]) / self.frame.scale
        self._samples = self.frame.to_local(samples)
        self._refuse_singular(samples)
        diagonals = (
            self._samples[1:, 1:] - self._samples[:-1, :-1],
            self._samples[1:, :-1] - self._samples[:-1, 1:],
        )
        self.area = float(np.linalg.norm(np.cross(*diagonals), axis=2).sum() / 2)
        if self.area > _STEEPEST * np.ptp(self._box, axis=0).prod():
            raise InputError(f"{description} is too steep to mesh here; scale it down, or give a smaller box")
        self.diameter = diameter(self._samples[::4, ::4].reshape(-1, 3))
        self.coarsest = self.diameter / 6
        self._spline = self._fit_spline()
        self.shape_field = shape_sizes(self._samples, self.coarsest)
        self._checkpoints = self.shape_field[0].points

    def above(self, plan: Floats) -> Floats:
        """The points of the surface over local x and y, which are moved into the rectangle first."""
        origin, scale = self.frame.origin, self.frame.scale
        plan = np.clip(plan, *self._box)
        height = self._lift_input(np.clip(plan * scale + origin[:2], *self._corners))[..., 2:]
        return np.concatenate([plan, (height - origin[2]) / scale], axis=-1)

    def project(self, points: Floats) -> Floats:
        feet = self.above(points[:, :2])
        far = np.linalg.norm(feet - points, axis=1) > self.diameter / _SAMPLES
        if far.any():
            sampled = self._samples.reshape(-1, 3)[self._sample_tree.query(points[far])[1]]
            nearer = _square(sampled - points[far]) < _square(feet[far] - points[far])
            feet[far] = np.where(nearer[:, None], sampled, feet[far])

        # Gauss-Newton, which keeps only steps that come closer.
        moving, damping = np.arange(len(points)), np.ones(len(points))
        for _ in range(60):
            step = self._step(feet[moving], points[moving]) * damping[moving, None]
            trial = self.above(feet[moving, :2] + step)
            closer = _square(trial - points[moving]) < _square(feet[moving] - points[moving])
            feet[moving[closer]] = trial[closer]
            damping[moving[~closer]] /= 4
            moving = moving[_square(step) > 1e-22]
            if not len(moving):
                break
        return feet

    def _step(self, feet: Floats, points: Floats) -> Floats:
        slope = np.empty((len(feet), 2))
        for k, shift in enumerate(1e-6 * np.diag(np.ptp(self._box, axis=0))):
            rise = self.above(feet[:, :2] + shift) - self.above(feet[:, :2] - shift)
            slope[:, k] = rise[:, 2] / rise[:, k]
        gap = points - feet
        pull = gap[:, :2] + slope * gap[:, 2:]
        held = ((feet[:, :2] <= self._box[0]) & (pull < 0)) | ((feet[:, :2] >= self._box[1]) & (pull > 0))
        slope[held] = pull[held] = 0
        return pull - slope * ((slope * pull).sum(axis=1) / (1 + _square(slope)))[:, None]

    @cached_property
    def _sample_tree(self) -> KDTree:
        return KDTree(self._samples.reshape(-1, 3))

    def _lift_input(self, plan: Floats) -> Floats:
        height = self._function(plan[..., 0], plan[..., 1])
        if (undefined := np.isnan(height)).any():
            # 0/0, as in sin(x)/x, takes the value that both sides agree on.
            nudge = np.ptp(self._corners, axis=0) * [1e-8, 0.7e-8]
            one, other = (self._function(*(plan[undefined] + shift).T) for shift in (nudge, -nudge))
            with np.errstate(all="ignore"):
                height[undefined] = np.where(np.abs(one - other) < 1e3 * nudge[0], (one + other) / 2, np.nan)
        usable = np.abs(height) < LARGEST
        if not usable.all():
            self._refuse("is not finite", plan[~usable][0])
        return np.concatenate([plan, height[..., None]], axis=-1)

    def _refuse_singular(self, samples: Floats) -> None:
        """Zoom in on the steepest samples. On a continuous function the heights there come together."""
        for lines in (samples, samples.transpose(1, 0, 2)):
            a, b = lines[:-1].reshape(-1, 3), lines[1:].reshape(-1, 3)
            steepest = np.argsort(np.abs(a[:, 2] - b[:, 2]))[-16:]
            a, b = a[steepest], b[steepest]
            centres = a[:, :2]
            for _ in range(30):
                middle = self._lift_input((a[:, :2] + b[:, :2]) / 2)
                first = np.abs(middle - a)[:, 2:] > np.abs(middle - b)[:, 2:]
                a, b = np.where(first, a, middle), np.where(first, middle, b)
            if (jump := np.abs(a - b)[:, 2]).max() > 0.01 * self.frame.scale:
                self._refuse("jumps or has a pole", a[jump.argmax()])

        # A pole at a single point lies between the lines.
        window = _grid(np.outer([-1, 1], np.ptp(self._corners, axis=0) / (_SAMPLES - 1)), 9).reshape(-1, 2)
        for zoom in range(30):
            near = self._lift_input(np.clip(centres[:, None] + window / 2**zoom, *self._corners))
            odd = np.abs(near[..., 2] - np.median(near[..., 2], axis=1, keepdims=True))
            centres = near[np.arange(len(near)), odd.argmax(axis=1), :2]
        if odd.max() > 0.01 * self.frame.scale:
            self._refuse("jumps or has a pole", centres[odd.max(axis=1).argmax()])

    def _refuse(self, fault: str, at: Floats) -> None:
        raise InputError(
            f"{self.description} {fault} at x = {at[0]:.4g}, y = {at[1]:.4g}; "
            "correct it, or give a --box that leaves that place out"
        )

    def _fit_spline(self) -> bytes:
        """The coarsest interpolating spline that follows the samples, as a gmsh shape."""
        x, y = self._samples[:, 0, 0], self._samples[0, :, 1]
        for stride in (24, 12, 8, 6, 4, 3, 2):
            along_x = make_interp_spline(x[::stride], self._samples[::stride, ::stride])
            along_y = make_interp_spline(y[::stride], along_x.c.transpose(1, 0, 2))
            fitted = type(along_x)(along_x.t, along_y(y).transpose(1, 0, 2), 3)(x)
            if np.abs(fitted - self._samples).max() < 3e-4 * self.diameter:
                break
        knots, repeats = np.unique((along_x.t - x[0]) / (x[-1] - x[0]), return_counts=True)
        with gmsh_model() as gmsh:
            occ = gmsh.model.occ
            poles = [occ.addPoint(*pole) for pole in along_y.c.reshape(-1, 3).tolist()]
            occ.addBSplineSurface(
                poles,
                len(along_x.c),
                knotsU=knots,
                knotsV=knots,
                multiplicitiesU=repeats,
                multiplicitiesV=repeats,
            )
            occ.remove([(0, pole) for pole in poles])
            return export_shapes(gmsh)

    def _generate(
        self, algorithm: int, largest: float, smallest: float, field: tuple[Mesh, Floats] | None = None
    ) -> tuple[Mesh, Ints]:
        """gmsh's front can stall on a steep slope and cut off the top. Plain Delaunay does so less often."""
        mesh = super()._generate(algorithm, largest, smallest, field)[0]
        astray = self._astray(mesh)
        if len(astray) and algorithm != DELAUNAY:
            return self._generate(DELAUNAY, largest, smallest, field)
        for _ in range(40):
            if not len(astray):
                break
            mesh = _bisect(mesh, astray)
            mesh = Mesh(self.above(mesh.points[:, :2]), mesh.cells)
            astray = self._astray(mesh)
        return mesh, np.ones(len(mesh.cells), dtype=np.int64)

    def _astray(self, mesh: Mesh) -> Ints:
        """The cells above or below those samples that are far from the mesh."""
        samples = self._checkpoints
        plan = Mesh(mesh.points[:, :2], mesh.cells)
        cell, weights = nearest(plan, samples[:, :2])
        far = np.abs(evaluate(mesh, cell, weights) - samples)[:, 2] > _ASTRAY * self.diameter
        if far.any():
            gap = evaluate(mesh, *nearest(mesh, samples[far])) - samples[far]
            far[far] = _square(gap) > (_ASTRAY * self.diameter) ** 2
        return np.unique(cell[far])

    def _build(self, gmsh: Any) -> None:
        import_shapes(gmsh, self._spline, "brep")
        # On a rough surface gmsh distrusts a valid mesh, and turns to an algorithm that takes minutes.
        gmsh.option.setNumber("Mesh.AlgorithmSwitchOnFailure", 0)

    def _settle(self, vertices: Floats) -> Floats:
        plan = vertices[:, :2]
        for side in self._box:
            plan = np.where(np.abs(plan - side) < 1e-10, side, plan)
        return self.above(plan)

    def _is_sound(self, mesh: Mesh) -> bool:
        """Seen from above, the triangles tile the rectangle."""
        covered = Mesh(mesh.points[:, :2], mesh.cells).measures.sum()
        return bool(abs(covered / np.ptp(self._box, axis=0).prod() - 1) < 1e-3)


def place_on_height(problem: Problem, expression: str, options: Options) -> Placement:
    """Terminals with x and y drop onto the graph; those with z too move to its nearest point."""
    function = parse_expression(expression)
    description = f"the surface z={' '.join(expression.split())}"
    notes: tuple[str, ...] = ()
    if options.box is not None:
        domain = HeightDomain(function, box_corners(options.box[:4]), description)
        notes = ("the z range of the box has no bearing on a height function",) * (len(options.box) > 4)
    else:
        domain = _around(problem.points[:, :2], function, description)
    columns = problem.points.shape[1]
    given = (problem.points - domain.frame.origin[:columns]) / domain.frame.scale
    points = domain.above(given) if columns == 2 else domain.project(given)
    moves = np.linalg.norm(points[:, :columns] - given, axis=1) * domain.frame.scale
    if not options.snap:
        where = description + " within the box" * (options.box is not None)
        refuse_far(problem.names, moves, domain.diameter * domain.frame.scale, where)
    return Placement(domain, points, float(moves.max()), notes)


def _around(plan: Floats, function: Callable[[Floats, Floats], Floats], description: str) -> HeightDomain:
    """A square with room to go around hills, or a tighter rectangle if the function ends before that."""
    low, high = plan.min(axis=0), plan.max(axis=0)
    size = float((high - low).max()) or 1.0
    for margin in (0.75 * size - (high - low) / 2, 0.1 * size):
        try:
            return HeightDomain(function, np.array([low - margin, high + margin]), description)
        except InputError:
            continue
    return HeightDomain(function, np.array([low - 0.01 * size, high + 0.01 * size]), description)


def _bisect(mesh: Mesh, cells: Ints) -> Mesh:
    """One step of longest-edge bisection, as seen from above, towards splitting these cells."""
    edges, of_cell = mesh.edges
    rank = np.argsort(np.argsort(_square(np.subtract(*mesh.points[edges.T, :2])), kind="stable"))
    longest = of_cell[np.arange(len(of_cell)), rank[of_cell].argmax(axis=1)]
    wanted = np.zeros(len(edges), dtype=bool)
    wanted[longest[cells]] = True
    while not wanted[spread := longest[wanted[of_cell].any(axis=1)]].all():
        wanted[spread] = True
    free = np.bincount(longest, minlength=len(edges)) == np.bincount(of_cell.ravel())
    return halve_edges(mesh, np.flatnonzero(wanted & free))


def _grid(corners: Floats, count: int) -> Floats:
    return np.stack(np.meshgrid(*np.linspace(corners[0], corners[1], count).T, indexing="ij"), axis=-1)


def _square(vectors: Floats) -> Floats:
    return (vectors**2).sum(axis=1)
