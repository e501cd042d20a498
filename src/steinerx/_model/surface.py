"""A smooth surface with one chart, as the ground of a run."""

from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import numpy as np

from .._base.types import Floats, Ints
from .._certificate.ground.chart_metric import least_metric
from .._certificate.ground.charts import Chart
from .frame import Frame
from .ground import Ground
from .mesh import Mesh

_SAMPLES, _MANY_SAMPLES = 6, 96  # along a curve: as a rule, and where its enclosure shows that more is there
_TURN = 0.12  # the span of a change of slope by 1
_NARROWEST = 20  # the most that a span exceeds a length


@dataclass(frozen=True, eq=False)
class Surface(Ground):
    """Points and lengths are local, and *places* are in the chart. A *curve* is straight there."""

    chart: Chart
    frame: Frame
    _metrics: WeakKeyDictionary[Mesh, Floats] = field(default_factory=WeakKeyDictionary)
    _spans: WeakKeyDictionary[Mesh, Floats] = field(default_factory=WeakKeyDictionary)

    def points(self, places: Floats) -> Floats:
        return self.frame.to_local(self.chart.points(places))

    def places(self, points: Floats) -> Floats:
        return np.clip(self.chart.places(self.frame.to_input(points)), *self.chart.box)

    def curves(self, start: Floats, end: Floats) -> tuple[Floats, Floats]:
        """The first place and the step of the curve between each two points."""
        first = self.places(start)
        return first, self.chart.steps(first, self.places(end))

    def sampled_lengths(self, first: Floats, step: Floats) -> Floats:
        """A little below the curves' lengths, unless they have narrow features."""
        return _steps(self.points(_samples(first, step, _SAMPLES))).sum(axis=1)

    def spans(self, first: Floats, step: Floats) -> Floats:
        """Each curve's span, and the share of its step that halves that.

        A span is a length, with more added where a graph's slope changes. A mesh of even spans has narrow
        cells along ridges and kinks.
        """
        found = self._sampled_spans(first, step, _SAMPLES)
        if not self.chart.is_periodic:
            is_hiding = self.chart.rough_lengths(first, step) > 2 * self.frame.scale * found[0]
            found[:, is_hiding] = self._sampled_spans(first[is_hiding], step[is_hiding], _MANY_SAMPLES)
        return found

    def edge_spans(self, mesh: Mesh) -> Floats:
        if mesh not in self._spans:
            self._spans[mesh] = self.spans(*self.curves(*mesh.points[mesh.edges[0].T]))
        return self._spans[mesh]

    def _sampled_spans(self, first: Floats, step: Floats, count: int) -> Floats:
        places = _samples(first, step, count)
        samples = self.chart.points(places)
        parts = _steps(samples) / self.frame.scale
        if not self.chart.is_periodic:
            nudge = 1e-6 * np.ptp(self.chart.box, axis=0)
            nudges = np.where(places > self.chart.box.mean(axis=0), -nudge, nudge)
            rises = [
                self.chart.points(places + nudges * axis)[..., 2] - samples[..., 2] for axis in np.eye(2)
            ]
            slopes = np.nan_to_num(np.stack(rises, axis=-1) / nudges)
            steepness = np.hypot(slopes[..., :1], slopes[..., 1:]) + 1e-30
            turns = _TURN * _steps(slopes * (np.arcsinh(steepness) / steepness))
            turns *= np.minimum(_NARROWEST * parts.sum(axis=1) / (turns.sum(axis=1) + 1e-30), 1)[:, None]
            parts = np.hypot(parts, turns)
        ends, rows = parts.cumsum(axis=1), np.arange(len(first))
        middle = (ends >= ends[:, -1:] / 2).argmax(axis=1)
        beyond = (ends[rows, middle] - ends[:, -1] / 2) / (parts[rows, middle] + 1e-300)
        return np.stack([ends[:, -1], (middle + 1 - beyond) / count])

    def metric(self, mesh: Mesh, origins: Ints | None) -> Floats:
        if mesh not in self._metrics:
            places = self.places(mesh.points)
            self._metrics[mesh] = least_metric(self.chart, places, mesh.points, mesh.cells, self.frame.scale)
        return self._metrics[mesh]

    def mesh_metric(self, mesh: Mesh, origins: Ints | None) -> None:
        return None


def _samples(first: Floats, step: Floats, count: int) -> Floats:
    return first[:, None] + np.linspace(0, 1, count + 1)[:, None] * step[:, None]


def _steps(samples: Floats) -> Floats:
    """The distance from each sample to the next."""
    steps = np.diff(samples, axis=1)
    return np.sqrt(np.einsum("csx,csx->cs", steps, steps))
