"""Affine arithmetic: enclosures of a function and of its slopes over segments and triangles.

Intervals lose to first order in the size of a triangle, and these to second order. NaN means that
nothing is known.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..price.intervals import RULES, Enclosure, Interval, exactly
from ..tolerances import AFFINE_ROUNDING


@dataclass(frozen=True)
class Affine:
    """A function within ``radius`` of the linear one that has these values at the ``corners``.

    The corners are the first axis. The function's values also lie in ``range``.
    """

    corners: Any
    radius: Any
    range: Interval

    @classmethod
    def of(cls, corners: Any, radius: Any = 0.0, known: Interval | None = None) -> "Affine":
        """Widened by its rounding. Where the range that is ``known`` says more, it takes the form's place."""
        low, high = corners.min(axis=0), corners.max(axis=0)
        radius = radius + AFFINE_ROUNDING * (np.maximum(high, -low) + radius)
        low, high = low - radius, high + radius
        if known is None:
            return cls(corners, radius, Interval(low, high))
        half = (known.high - known.low) / 2 + AFFINE_ROUNDING * np.maximum(known.high, -known.low)
        if (is_wide := ~(radius <= half) & np.isfinite(half)).any():
            corners = np.where(is_wide, (known.low + known.high) / 2, corners)
            radius = np.where(is_wide, half, radius)
        return cls(corners, radius, Interval(np.fmax(low, known.low), np.fmin(high, known.high)))

    def __add__(self, other: "Affine | float") -> "Affine":
        if not isinstance(other, Affine):
            return Affine.of(self.corners + other, self.radius, self.range + exactly(other))
        return Affine.of(self.corners + other.corners, self.radius + other.radius, self.range + other.range)

    def __neg__(self) -> "Affine":
        return Affine(-self.corners, self.radius, -self.range)

    def __mul__(self, other: "Affine | float") -> "Affine":
        """A product of two linear functions leaves its interpolant by at most their half spreads' product."""
        if not isinstance(other, Affine):
            scaled = Interval.around(self.range.low * other, self.range.high * other)
            return Affine.of(self.corners * other, self.radius * abs(other), scaled)
        radius = np.ptp(self.corners, axis=0) * np.ptp(other.corners, axis=0) / 4
        radius += self.radius * (np.abs(other.corners).max(axis=0) + other.radius)
        radius += other.radius * np.abs(self.corners).max(axis=0)
        return Affine.of(self.corners * other.corners, radius, self.range * other.range)

    def __pow__(self, exponent: float) -> "Affine":
        if exponent == 1:
            return self
        whole = RULES[np.power](self._as_variable(), Enclosure.of_constant(exponent))
        return self._through(lambda x: np.power(x, exponent), whole.value, whole.slope)

    def through(self, function: np.ufunc) -> "Affine":
        if function in (np.sin, np.cos):
            sine, cosine = _wave(np.sin, self.range, np.pi / 2), _wave(np.cos, self.range, 0.0)
            return self._through(function, *((sine, cosine) if function is np.sin else (cosine, -sine)))
        whole = RULES[function](self._as_variable())
        return self._through(function, whole.value, whole.slope)

    def _as_variable(self) -> Enclosure:
        return Enclosure.of_flow(self.range.low, self.range.high)

    def _through(self, function: Callable[[Any], Any], value: Interval, slope: Interval) -> "Affine":
        """A monotone function, less its least slope, is monotone still: the ends give its range."""
        least = np.clip(0.0, slope.low, slope.high)
        least = np.where(np.isfinite(least), least, 0.0)
        ends = self.range.low, self.range.high
        first, last = (function(end) - least * end for end in ends)
        size = np.maximum(value.high, -value.low) + np.abs(least) * np.maximum(ends[1], -ends[0])
        radius = np.abs(last - first) / 2 + np.abs(least) * self.radius + AFFINE_ROUNDING * size
        radius = np.where(least == 0, np.nan, radius)
        return Affine.of(least * self.corners + (first + last) / 2, radius, value)

    def where(self, condition: Any, other: "Affine") -> "Affine":
        """This where the condition holds, and elsewhere the other."""
        pick = partial(np.where, condition)
        return Affine(
            pick(self.corners, other.corners),
            pick(self.radius, other.radius),
            Interval(pick(self.range.low, other.range.low), pick(self.range.high, other.range.high)),
        )


def _wave(function: np.ufunc, x: Interval, crest: float) -> Interval:
    """The range of the sine or the cosine, which is 1 at ``crest``."""
    ends, blur = x.through(function), AFFINE_ROUNDING * (np.maximum(x.high, -x.low) + 4)

    def holds(angle: float) -> Any:
        return np.floor((x.high + blur - angle) / (2 * np.pi)) * 2 * np.pi + angle >= x.low - blur

    return Interval(np.where(holds(crest + np.pi), -1.0, ends.low), np.where(holds(crest), 1.0, ends.high))


def _constant(number: float) -> Affine:
    return Affine(np.full((1, 1, 1), number), 0.0, exactly(number))


@dataclass(frozen=True)
class Jet:
    """A function's ``value``, (corners, 1, pieces), and its ``slope``, (corners, directions, pieces)."""

    value: Affine
    slope: Affine

    def __add__(self, other: "Jet | float") -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.value + other, self.slope)
        return Jet(self.value + other.value, self.slope + other.slope)

    def __neg__(self) -> "Jet":
        return Jet(-self.value, -self.slope)

    def __mul__(self, other: "Jet | float") -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.value * other, self.slope * other)
        return Jet(self.value * other.value, self.slope * other.value + other.slope * self.value)

    __radd__, __rmul__ = __add__, __mul__

    def __pow__(self, exponent: float) -> "Jet":
        if exponent == 0:
            return as_jet(1.0)
        return self._chained(self.value**exponent, self.value ** (exponent - 1) * exponent)

    def through(self, function: np.ufunc) -> "Jet":
        return self._chained(self.value.through(function), _DERIVATIVES[function](self.value))

    def _chained(self, value: Affine, derivative: Affine) -> "Jet":
        """A function of a constant is constant, however steep. One that is not defined has no slope."""
        is_level = (self.slope.range.low == 0) & (self.slope.range.high == 0)
        slope = self.slope.where(is_level, derivative * self.slope)
        return Jet(value, slope.where(np.isfinite(value.radius), _constant(np.nan)))


def as_jet(term: Jet | float) -> Jet:
    return term if isinstance(term, Jet) else Jet(_constant(term), _constant(0.0))


def _minimum(first: Jet | float, second: Jet | float) -> Jet:
    """Where either may be the less, the slope is between theirs."""
    a, b = as_jet(first), as_jet(second)
    gap, one, other = a + -b, a.value.range, b.value.range
    value = (a.value + b.value + -gap.value.through(np.absolute)) * 0.5
    known = Interval(np.minimum(one.low, other.low), np.minimum(one.high, other.high))
    value = Affine.of(value.corners, value.radius, known)
    slope = (a.slope + b.slope + gap.slope * Affine(np.zeros((1, 1, 1)), 1.0, Interval(-1.0, 1.0))) * 0.5
    slope = slope.where(np.isfinite(gap.value.radius), _constant(np.nan))
    only_a, only_b = gap.value.range.high <= 0, gap.value.range.low >= 0
    return Jet(
        a.value.where(only_a, b.value.where(only_b, value)),
        a.slope.where(only_a, b.slope.where(only_b, slope)),
    )


def _power(base: Jet | float, exponent: Jet | float) -> Jet:
    if isinstance(exponent, Jet):
        return (exponent * as_jet(base).through(np.log)).through(np.exp)
    return as_jet(base) ** exponent


def _hypot(a: Jet | float, b: Jet | float) -> Jet:
    return (as_jet(a) ** 2 + as_jet(b) ** 2) ** 0.5


_DERIVATIVES: dict[np.ufunc, Callable[[Affine], Affine]] = {
    np.sin: lambda x: x.through(np.cos),
    np.cos: lambda x: -x.through(np.sin),
    np.sinh: lambda x: x.through(np.cosh),
    np.cosh: lambda x: x.through(np.sinh),
    np.tanh: lambda x: -(x.through(np.tanh) ** 2) + 1.0,
    np.cbrt: lambda x: (x.through(np.cbrt) ** 2 * 3.0) ** -1,
    np.exp: lambda x: x.through(np.exp),
    np.log: lambda x: x**-1,
    np.log2: lambda x: (x * np.log(2)) ** -1,
    np.log10: lambda x: (x * np.log(10)) ** -1,
    np.arcsin: lambda x: (-(x**2) + 1.0) ** -0.5,
    np.arccos: lambda x: -((-(x**2) + 1.0) ** -0.5),
    np.arctan: lambda x: (x**2 + 1.0) ** -1,
    np.arcsinh: lambda x: (x**2 + 1.0) ** -0.5,
    np.arccosh: lambda x: (x**2 + -1.0) ** -0.5,
    np.arctanh: lambda x: (-(x**2) + 1.0) ** -1,
}

# Each takes jets and numbers.
JET_RULES: dict[np.ufunc, Callable[..., Any]] = {
    **{function: partial(Jet.through, function=function) for function in _DERIVATIVES},
    np.add: lambda a, b: a + b,
    np.subtract: lambda a, b: a + -b,
    np.multiply: lambda a, b: a * b,
    np.divide: lambda a, b: a * (b**-1 if isinstance(b, Jet) else float(np.divide(1, b))),
    np.negative: lambda a: -a,
    np.positive: lambda a: a,
    np.power: _power,
    np.minimum: _minimum,
    np.maximum: lambda a, b: -_minimum(-a, -b),
    np.absolute: lambda a: Jet(a.value.through(np.absolute), -_minimum(a, -a).slope),
    np.sqrt: lambda a: a**0.5,
    np.hypot: _hypot,
    np.arctan2: lambda y, x: (y * (_hypot(x, y) + x) ** -1).through(np.arctan) * 2.0,
    np.tan: lambda a: a.through(np.sin) * a.through(np.cos) ** -1,
}
