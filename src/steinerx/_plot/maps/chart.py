"""The part of the ground that a map shows, and its colours."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.colors import to_rgb
from numpy.typing import NDArray

from ..._base.types import Bools, Floats
from .. import keys, style
from ..camera import Camera
from ..wording import number
from . import relief
from .land import Land, Sample

_MARGIN = 0.13  # of the network's size: room for names, and for the ways that it did not take
_FEWEST_PIXELS = 12  # across a window, so that the smallest job still shows its surroundings
_STRIPES = 110  # across the hatching of forbidden ground


def job_window(land: Land, network: Floats) -> Camera:
    """The network with a margin, and with the polygons and lines unless it would be lost among them."""
    corners = land.borders.ends.reshape(-1, 2)
    network = np.vstack([network, *(curve for curves, _ in land.places for curve in curves)])
    job, margin = np.array([network.min(axis=0), network.max(axis=0)]), _MARGIN
    if len(corners):
        both = np.array([np.minimum(job[0], corners.min(axis=0)), np.maximum(job[1], corners.max(axis=0))])
        if np.ptp(both, axis=0).max() < 2 * np.ptp(job, axis=0).max():
            job, margin = both, _MARGIN / 2
    size, room = np.ptp(job, axis=0), np.ptp(land.extent, axis=0)
    reach = size.max() or np.nan_to_num(room.max(), posinf=1.0)
    size = np.maximum(size + 2 * margin * reach, _FEWEST_PIXELS * land.grain)
    size = np.minimum(np.maximum(size, size[::-1] * (0.9, 0.55)), room)
    size = np.where(size > 0.88 * room, room, size)  # no sliver of the ground is cut off
    low = np.maximum(np.minimum(job.mean(axis=0) - size / 2, land.extent[1] - size), land.extent[0])
    return window_round(low, low + size)


def window_round(low: Floats, high: Floats) -> Camera:
    width, height = high - low
    aspect = float(np.clip(height / width, 0.25, 1.25))
    return Camera(np.eye(3), np.append((low + high) / 2, 0), max(width, height / aspect) / 2, aspect)


@dataclass(frozen=True, eq=False)
class Chart:
    """Samples of the ground, the job's own first, with one meaning of colours and shades for all."""

    land: Land
    samples: Sequence[Sample]
    costs: keys.Key | None
    heights: keys.Key | None
    exaggeration: float
    contours: Floats

    @classmethod
    def of(cls, land: Land, samples: Sequence[Sample]) -> "Chart":
        costs = keys.cost_key(np.concatenate([sample.costs.ravel() for sample in samples]))
        job = samples[0]
        if job.heights is None or job.slopes is None:
            return cls(land, samples, costs, None, 1.0, np.zeros(0))
        heights = keys.height_key(job.heights, land.height_unit)
        return cls(
            land, samples, costs, heights, relief.exaggeration(job.slopes), relief.contour_levels(job.heights)
        )

    @property
    def key(self) -> keys.Key | None:
        """Costs take the colours where there are both."""
        return self.costs or self.heights

    @property
    def has_forbidden(self) -> bool:
        return any(np.isinf(sample.costs).any() for sample in self.samples)

    def remarks(self) -> list[str]:
        if not len(self.contours):
            return []
        interval = f"contours every {number(self.contours[1] - self.contours[0], 4)} {self.land.height_unit}"
        steeper = [f"relief shaded as if {number(self.exaggeration)} times as high"]
        return [interval.strip(), *(steeper if self.exaggeration > 1 else [])]

    def image(self, sample: Sample) -> NDArray[np.uint8]:
        """Red, green, blue and opacity, with row 0 at the bottom."""
        if self.costs is not None:
            colours = self.costs.colours(sample.costs)
        elif self.heights is not None and sample.heights is not None:
            colours = self.heights.colours(sample.heights)
        else:
            colours = np.broadcast_to(style.COSTS(0.0)[:3], (*sample.costs.shape, 3))
        if sample.slopes is not None:
            colours = relief.shaded(colours, self.exaggeration * sample.slopes)
        image = np.empty((*sample.costs.shape, 4), dtype=np.uint8)
        image[..., :3], image[..., 3] = 255 * colours + 0.5, 255
        image[np.isnan(sample.costs)] = (255, 255, 255, 0)
        forbidden = np.isinf(sample.costs)
        image[forbidden] = hatching(forbidden)[forbidden]
        return image


def hatching(forbidden: Bools) -> NDArray[np.uint8]:
    """Stripes within a dark rim, which makes specks show too. Clear elsewhere."""
    rows, columns = forbidden.shape
    pitch = max(columns // _STRIPES, 4)
    is_stripe = (np.arange(columns) - np.arange(rows)[:, None]) % pitch < max(pitch // 4, 1)
    around = np.pad(forbidden, 1, mode="edge")
    is_inner = around[:-2, 1:-1] & around[2:, 1:-1] & around[1:-1, :-2] & around[1:-1, 2:]
    inks = [(1, 1, 1, 0), *((*to_rgb(ink), 1) for ink in (style.FORBIDDEN, style.FORBIDDEN_INK))]
    return np.round(255 * np.array(inks)).astype(np.uint8)[forbidden * (1 + (is_stripe | ~is_inner))]
