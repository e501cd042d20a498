"""Smooth surfaces that have one chart, and the lengths of curves on them. All is in the input's units."""

from abc import ABC, abstractmethod

import numpy as np

from ..._base.errors import VerificationError
from ..._base.types import Bools, Floats
from ..kernel.cells import norm
from ..price.expression import evaluated, parsed
from ..require import require
from ..tolerances import CURVE_DIGITS
from ..values import Surface
from .affine import JET_RULES, Affine, Jet, as_jet


class Chart(ABC):
    """A map from a rectangle onto the surface.

    Attributes:
        box: the rectangle's lowest and highest corner.
        least: for each coordinate a factor, such that no step on the surface is shorter than the scaled one.
    """

    box: Floats
    least: Floats
    is_periodic = False

    @abstractmethod
    def points(self, places: Floats) -> Floats:
        """The surface at these places of the chart."""

    @abstractmethod
    def places(self, points: Floats) -> Floats:
        """The inverse of `points`, which also takes points off the surface."""

    @abstractmethod
    def slopes(self, a: Jet, b: Jet) -> list[Affine]:
        """The components of the surface's tangents in orthonormal axes, from the chart's two coordinates."""

    def steps(self, start: Floats, end: Floats) -> Floats:
        return end - start

    def sides(self, places: Floats) -> Bools:
        """Whether each place lies on each of the surface's four sides."""
        return (places[..., None, :] == self.box).reshape(*places.shape[:-1], 4) & (not self.is_periodic)

    def tangents(self, places: Floats) -> Floats:
        """(places, 2, 3), by differences."""
        nudges = 1e-6 * np.diag(np.ptp(self.box, axis=0))
        before, after = places[:, None] - nudges, places[:, None] + nudges
        if not self.is_periodic:
            before, after = np.clip(before, *self.box), np.clip(after, *self.box)
        return (self.points(after) - self.points(before)) / (after - before).sum(axis=2, keepdims=True)

    def lengths(self, start: Floats, step: Floats) -> Floats:
        """Upper bounds on the lengths of the curves that are straight in the chart."""
        return self.length_ranges(start, step, CURVE_DIGITS)[1]

    def length_ranges(self, start: Floats, step: Floats, tolerance: float) -> Floats:
        """Lower and upper bounds on them.

        Each curve is halved until no piece is in doubt by more than that share of it. Where that does not
        end, as at a vertical tangent or at 0/0, very short pieces count as their chords.
        """
        total, curve = np.zeros((2, len(start))), np.flatnonzero(step.any(axis=1))
        size = norm(self.box[1] - self.box[0]) * self.least.min()
        allowed = tolerance * np.maximum(self._chords(start, step), 1e-3 * size)  # no less for a short one
        start, step = start[curve], step[curve]
        for halvings in range(43):
            if not len(curve):
                break
            upper, chords = self.rough_lengths(start, step), self._chords(start, step)
            is_open = ~(upper - chords <= allowed[curve])
            is_crowded = np.bincount(curve, is_open)[curve] > 200
            is_last = halvings == 42 or is_open.sum() > 200_000 + len(allowed)
            is_chord = (is_crowded & (chords < 3e-7 * size)) | (is_last & ~np.isfinite(upper))
            is_chord &= is_open
            upper, is_open = np.where(is_chord, chords, upper), is_open & ~(is_chord | is_last)
            total += [
                np.bincount(curve, np.where(is_open, 0, each), len(allowed)) for each in (chords, upper)
            ]
            curve, start, step = curve[is_open], start[is_open], step[is_open] / 2
            curve, start, step = np.tile(curve, 2), np.vstack([start, start + step]), np.tile(step, (2, 1))
        return total

    def _chords(self, start: Floats, step: Floats) -> Floats:
        return norm(self.points(start + step) - self.points(start))

    def rough_lengths(self, start: Floats, step: Floats) -> Floats:
        """Upper bounds from one enclosure each. The speed is convex, so its ends' mean is above its own."""
        jets = (
            Jet(Affine.of(np.stack([at, at + by])[:, None]), Affine.of(np.stack([by, by])[:, None]))
            for at, by in zip(start.T, step.T, strict=True)
        )
        with np.errstate(all="ignore"):
            slopes = self.slopes(*jets)
            ends = np.stack(np.broadcast_arrays(*(slope.corners for slope in slopes)), axis=-1)[:, 0]
            radii = np.stack(np.broadcast_arrays(*(slope.radius for slope in slopes)), axis=-1)[0]
            return norm(np.abs(ends) + radii).mean(axis=0)


class TorusChart(Chart):
    """The angles round the z axis and round the tube."""

    is_periodic = True

    def __init__(self, major: float, minor: float) -> None:
        self.major, self.minor = major, minor
        self.box, self.least = np.outer([-1, 1], [np.pi, np.pi]), np.array([major - minor, minor])

    def points(self, places: Floats) -> Floats:
        a, b = np.moveaxis(places, -1, 0)
        radius = self.major + self.minor * np.cos(b)
        return np.stack([radius * np.cos(a), radius * np.sin(a), self.minor * np.sin(b)], axis=-1)

    def places(self, points: Floats) -> Floats:
        x, y, z = np.moveaxis(points, -1, 0)
        return np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y) - self.major)], axis=-1)

    def steps(self, start: Floats, end: Floats) -> Floats:
        return end - start - 2 * np.pi * np.round((end - start) / (2 * np.pi))

    def slopes(self, a: Jet, b: Jet) -> list[Affine]:
        """Along the parallel and the meridian."""
        return [(b.value.through(np.cos) * self.minor + self.major) * a.slope, b.slope * self.minor]


class HeightChart(Chart):
    """x and y, for the graph of an expression."""

    def __init__(self, text: str, box: Floats) -> None:
        self._tree, self.box, self.least = parsed(text, ("x", "y")), box, np.ones(2)

    def points(self, places: Floats) -> Floats:
        """0/0, as in sin(x)/x, takes the value that both sides agree on."""
        places = np.clip(places, *self.box)
        with np.errstate(all="ignore"):
            height = self._heights(places)
            if (undefined := np.isnan(height)).any():
                nudge = np.ptp(self.box, axis=0) * [1e-8, 0.7e-8]
                one, other = (self._heights(places[undefined] + shift) for shift in (nudge, -nudge))
                height[undefined] = np.where(np.abs(one - other) < 1e3 * nudge[0], (one + other) / 2, np.nan)
        return np.concatenate([places, height[..., None]], axis=-1)

    def _heights(self, places: Floats) -> Floats:
        variables = {"x": places[..., 0], "y": places[..., 1]}
        return evaluated(self._tree, variables) + np.zeros(places.shape[:-1])

    def places(self, points: Floats) -> Floats:
        return points[..., :2]

    def height(self, x: Jet, y: Jet) -> Jet:
        return as_jet(evaluated(self._tree, {"x": x, "y": y}, JET_RULES))

    def slopes(self, a: Jet, b: Jet) -> list[Affine]:
        return [a.slope, b.slope, self.height(a, b).slope]


def chart_of(surface: Surface) -> Chart:
    wrong = "the certificate does not state one surface"
    if surface.radii is not None:
        require(surface.height is None and surface.box is None, wrong)
        major, minor = map(float, surface.radii)
        require(0 < minor < major, "the certificate's radii make no torus")
        return TorusChart(major, minor)
    if surface.height is None or (box := surface.box) is None:
        raise VerificationError(wrong)
    require(box.shape == (2, 2) and (box[0] < box[1]).all(), "the certificate's box is empty")
    return HeightChart(str(surface.height), box)
