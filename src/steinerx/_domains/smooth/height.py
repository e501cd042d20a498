"""The graph of a function over a rectangle."""

from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..._base.errors import InputError
from ..._base.types import Floats
from ..._certificate.evidence import Evidence
from ..._certificate.ground.affine import Affine, Jet
from ..._certificate.ground.charts import HeightChart
from ..._model.expression import Grammar
from ..._model.frame import LARGEST
from ..._model.mesh import Mesh
from ..._model.surface import Surface
from .. import statement
from ..base import Base, Placement
from ..extent import box_corners, diameter, frame_around
from ..inputs import Inputs
from ..terminals import in_frame, moves_to, refuse_far
from .charted import ChartedDomain

_GRAMMAR = Grammar(
    subject="the height function", variables=("x", "y"), example="z=0.3*sin(2*x)+y^2", instead="a mesh file"
)
_SAMPLES = 193  # along each side


class HeightDomain(ChartedDomain):
    """z = expression between two corners, which are in the input's units."""

    def __init__(self, expression: str, corners: Floats) -> None:
        self.description, self._expression = f"the surface z={' '.join(expression.split())}", expression
        self._chart, self._corners = HeightChart(expression, corners), corners
        samples = self._lift_input(_grid(corners, _SAMPLES))
        self.frame = frame_around(samples.reshape(-1, 3))
        self.ground = Surface(self._chart, self.frame)
        self._box = (corners - self.frame.origin[:2]) / self.frame.scale
        self._samples = self.frame.to_local(samples)
        self._refuse_singular(samples)
        diagonals = (
            self._samples[1:, 1:] - self._samples[:-1, :-1],
            self._samples[1:, :-1] - self._samples[:-1, 1:],
        )
        area = np.linalg.norm(np.cross(*diagonals), axis=2).sum() / 2
        if area > 1000 * np.ptp(self._box, axis=0).prod():
            raise InputError(
                f"{self.description} is too steep to mesh here; scale it down, or give a smaller box"
            )
        self.diameter = diameter(self._samples[::4, ::4].reshape(-1, 3))

    def evidence(self) -> Evidence:
        return super().evidence() | statement.height(self._expression, self._corners)

    def above(self, plan: Floats) -> Floats:
        """The points of the surface over local x and y, which are moved into the rectangle first."""
        return self.frame.to_local(self._lift_input(plan * self.frame.scale + self.frame.origin[:2]))

    def place(self, inputs: Inputs) -> Placement:
        """Terminals with x and y drop onto the graph; those with z too move to its nearest point."""
        problem, box = inputs.problem, inputs.options.box or ()
        given = in_frame(problem.points, self.frame)
        plan = given if given.shape[1] == 2 else self.project(given)[:, :2]
        for side in self._box:  # onto the rim, where a cell in between would be too thin to prove anything
            plan = np.where(np.abs(plan - side) <= 1e-8 * np.ptp(plan, axis=0).max(), side, plan)
        points = self.above(plan)
        moves = moves_to(points, problem.points, self.frame)
        if not inputs.options.snap:
            where = self.description + " within the box" * bool(box)
            refuse_far(problem.names, moves, self.diameter * self.frame.scale, where)
        notes = ("the z range of the box has no bearing on a height function",) * (len(box) > 4)
        return Placement(self, points, float(moves.max()), notes)

    def _roughness(self, mesh: Mesh) -> Floats:
        """From an enclosure of the heights over each cell, which misses no feature however narrow.

        The surface may stray from a cell by 1% of its diameter. In a cell that is narrower than half of that,
        the samples along its edges take over.
        """
        x, y = (Affine.of(axis[:, None]) for axis in self.ground.places(mesh.points)[mesh.cells].T)
        level = Affine.of(np.zeros((1, 1, 1)))
        with np.errstate(all="ignore"):
            astray = self._chart.height(Jet(x, level), Jet(y, level)).value.radius / self.frame.scale
        astray = np.nan_to_num(np.ravel(astray), posinf=0) / (0.01 * self.diameter)
        widths = np.sqrt(np.abs(np.cross(*np.diff(mesh.corners(), axis=1).transpose(1, 0, 2))[:, 2]))
        return np.minimum(astray, widths / (0.005 * self.diameter))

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
        points = self._chart.points(plan)
        usable = np.abs(points[..., 2]) < LARGEST
        if not usable.all():
            self._refuse("is not finite", points[~usable][0])
        return points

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


def height_base(inputs: Inputs) -> Base:
    """Over the box, or a square with room to go round hills, or less if the function ends before that."""
    expression, box, plan = inputs.sources.on, inputs.options.box, inputs.problem.points[:, :2]
    _GRAMMAR.parse(expression)
    if box is not None:
        return HeightDomain(expression, box_corners(box[:4]))
    low, high = plan.min(axis=0), plan.max(axis=0)
    size = float((high - low).max()) or 1.0
    for margin in (0.75 * size - (high - low) / 2, 0.1 * size):
        with suppress(InputError):
            return HeightDomain(expression, np.array([low - margin, high + margin]))
    return HeightDomain(expression, np.array([low - 0.01 * size, high + 0.01 * size]))


def _grid(corners: Floats, count: int) -> Floats:
    return np.stack(np.meshgrid(*np.linspace(corners[0], corners[1], count).T, indexing="ij"), axis=-1)


def _square(vectors: Floats) -> Floats:
    return (vectors**2).sum(axis=1)
