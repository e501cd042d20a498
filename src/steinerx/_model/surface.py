"""A smooth surface with one chart, as the ground of a run."""

from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import numpy as np

from .._base.types import Floats, Ints
from .._certificate.chart_metric import least_metric
from .._certificate.charts import Chart
from .._certificate.evidence import norm
from .frame import Frame
from .ground import Ground
from .mesh import Mesh

_SHARES = np.linspace(0, 1, 9)  # of a curve, at which it is sampled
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
        """(curves, samples): the length from each curve's start to each of its samples."""
        samples = self.points(first[:, None] + _SHARES[:, None] * step[:, None])
        return _steps(samples).cumsum(axis=1)

    def spans(self, first: Floats, step: Floats) -> Floats:
        """As `sampled_lengths`, but longer where a graph's slope changes.

        A mesh that is even in this measure has narrow cells along ridges and kinks.
        """
        if self.chart.is_periodic:
            return self.sampled_lengths(first, step)
        places = first[:, None] + _SHARES[:, None] * step[:, None]
        samples, nudge = self.chart.points(places), 1e-6 * np.ptp(self.chart.box, axis=0)
        nudges = np.where(places > self.chart.box.mean(axis=0), -nudge, nudge)
        rises = [self.chart.points(places + nudges * axis)[..., 2] - samples[..., 2] for axis in np.eye(2)]
        slopes = np.nan_to_num(np.stack(rises, axis=-1) / nudges)
        steepness = norm(slopes)[..., None] + 1e-30
        lengths = _steps(samples) / self.frame.scale
        turns = _TURN * _steps(slopes * (np.arcsinh(steepness) / steepness))
        turns *= np.minimum(_NARROWEST * lengths.sum(axis=1) / (turns.sum(axis=1) + 1e-30), 1)[:, None]
        return np.hypot(lengths, turns).cumsum(axis=1)

    def edge_spans(self, mesh: Mesh) -> Floats:
        if mesh not in self._spans:
            self._spans[mesh] = self.spans(*self.curves(*mesh.points[mesh.edges[0].T]))
        return self._spans[mesh]

    def halfway(self, first: Floats, step: Floats, lengths: Floats) -> Floats:
        """The point that halves each curve, by these lengths to its samples."""
        rows = np.arange(len(first))
        half = lengths[:, -1] / 2
        after = np.maximum((lengths >= half[:, None]).argmax(axis=1), 1)
        low, high = lengths[rows, after - 1], lengths[rows, after]
        share = _SHARES[after - 1] + _SHARES[1] * (half - low) / (high - low + 1e-300)
        return self.points(first + share[:, None] * step)

    def metric(self, mesh: Mesh, origins: Ints | None) -> Floats:
        if mesh not in self._metrics:
            places = self.places(mesh.points)
            self._metrics[mesh] = least_metric(self.chart, places, mesh.points, mesh.cells, self.frame.scale)
        return self._metrics[mesh]

    def mesh_metric(self, mesh: Mesh, origins: Ints | None) -> None:
        return None


def _steps(samples: Floats) -> Floats:
    """The distance of each sample from the one before."""
    return norm(np.diff(samples, axis=1, prepend=samples[:, :1]))
