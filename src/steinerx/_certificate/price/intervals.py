"""Interval arithmetic: enclosures of a function and of its slope over ranges of the flow.

An end that is NaN means that nothing is known, and makes every comparison false.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from ..tolerances import INTERVAL_ROUNDING


@dataclass(frozen=True)
class Interval:
    low: Any
    high: Any

    @classmethod
    def around(cls, *values: Any) -> "Interval":
        """The range of the values, widened by their rounding."""
        low, high = reduce(np.minimum, values), reduce(np.maximum, values)
        return cls(
            low * (1 - np.sign(low) * INTERVAL_ROUNDING), high * (1 + np.sign(high) * INTERVAL_ROUNDING)
        )

    def __add__(self, other: "Interval") -> "Interval":
        return Interval.around(self.low + other.low, self.high + other.high)

    def __neg__(self) -> "Interval":
        return Interval(-self.high, -self.low)

    def __sub__(self, other: "Interval") -> "Interval":
        return self + -other

    def __mul__(self, other: "Interval") -> "Interval":
        return Interval.around(*(a * b for a in (self.low, self.high) for b in (other.low, other.high)))

    def __pow__(self, exponent: float) -> "Interval":
        """A power is monotone on each side of zero."""
        if exponent == 0:
            return _ONE
        ends = [np.power(end + 0.0, exponent) for end in (self.low, self.high)]
        at_zero = 0.0 if exponent > 0 else np.nan
        return Interval.around(*ends, np.where((self.low < 0) & (self.high >= 0), at_zero, ends[0]))

    def through(self, monotone: Callable[[Any], Any]) -> "Interval":
        return Interval.around(monotone(self.low), monotone(self.high))

    def wave(self, function: Callable[[Any], Any]) -> "Interval":
        """The sine or the cosine, whose slopes are at most 1."""
        start, reach = Interval.around(function(self.low)), (self.high - self.low) * (1 + INTERVAL_ROUNDING)
        return start + Interval(-reach, reach)


def exactly(value: Any) -> Interval:
    return Interval(value, value)


_ZERO, _ONE = exactly(0.0), exactly(1.0)


@dataclass(frozen=True)
class Enclosure:
    """Of a function's ``value`` and ``slope``. Where the slope has an end, the function is continuous."""

    value: Interval
    slope: Interval

    @classmethod
    def of_constant(cls, number: float) -> "Enclosure":
        return cls(exactly(number), _ZERO)

    @classmethod
    def of_flow(cls, low: Any, high: Any) -> "Enclosure":
        return cls(Interval(low, high), _ONE)

    @property
    def is_constant(self) -> bool:
        return self.slope is _ZERO

    def __add__(self, other: "Enclosure") -> "Enclosure":
        return Enclosure(self.value + other.value, self.slope + other.slope)

    def __neg__(self) -> "Enclosure":
        return Enclosure(-self.value, -self.slope)

    def __mul__(self, other: "Enclosure") -> "Enclosure":
        return Enclosure(self.value * other.value, self.slope * other.value + self.value * other.slope)

    def chained(self, value: Interval, derivative: Interval) -> "Enclosure":
        """A function of this one. Where that is not defined throughout, nor is its slope."""
        defined = exactly(np.where(np.isfinite(value.low) & np.isfinite(value.high), 0.0, np.nan))
        return Enclosure(value, derivative * self.slope + defined)


def _raised(base: Enclosure, exponent: float) -> Enclosure:
    if exponent == 0:
        return Enclosure.of_constant(1.0)
    lower = Interval.around(exponent - 1) if exponent % 1 else exactly(exponent - 1)
    one, other = base.value**lower.low, base.value**lower.high
    derivative = exactly(exponent) * Interval.around(one.low, one.high, other.low, other.high)
    return base.chained(base.value**exponent, derivative)


def _power(base: Enclosure, exponent: Enclosure) -> Enclosure:
    if exponent.is_constant:
        return _raised(base, exponent.value.low)
    return RULES[np.exp](exponent * RULES[np.log](base))


def _minimum(a: Enclosure, b: Enclosure) -> Enclosure:
    only_a, only_b = a.value.high <= b.value.low, b.value.high <= a.value.low

    def slope(of_a: Any, of_b: Any, either: np.ufunc) -> Any:
        return np.where(only_a, of_a, np.where(only_b, of_b, either(of_a, of_b)))

    return Enclosure(
        Interval(np.minimum(a.value.low, b.value.low), np.minimum(a.value.high, b.value.high)),
        Interval(slope(a.slope.low, b.slope.low, np.minimum), slope(a.slope.high, b.slope.high, np.maximum)),
    )


def _angle(y: Enclosure, x: Enclosure) -> Enclosure:
    """Twice the angle to the point that is as much further along the x axis as it is from the origin."""
    return Enclosure.of_constant(2.0) * RULES[np.arctan](y * _raised(RULES[np.hypot](x, y) + x, -1))


def _monotone(function: np.ufunc, derivative: Callable[[Interval], Interval]) -> Callable[..., Enclosure]:
    return lambda x: x.chained(x.value.through(function), derivative(x.value))


def _cosh(x: Interval) -> Interval:
    return (_ONE + x.through(np.sinh) ** 2) ** 0.5


RULES: dict[np.ufunc, Callable[..., Enclosure]] = {
    np.add: lambda a, b: a + b,
    np.subtract: lambda a, b: a + -b,
    np.multiply: lambda a, b: a * b,
    np.divide: lambda a, b: a * _raised(b, -1),
    np.negative: lambda a: -a,
    np.positive: lambda a: a,
    np.power: _power,
    np.minimum: _minimum,
    np.maximum: lambda a, b: -_minimum(-a, -b),
    np.absolute: lambda a: -_minimum(a, -a),
    np.sqrt: lambda a: _raised(a, 0.5),
    np.hypot: lambda a, b: _raised(_raised(a, 2) + _raised(b, 2), 0.5),
    np.arctan2: _angle,
    np.sin: lambda a: a.chained(a.value.wave(np.sin), a.value.wave(np.cos)),
    np.cos: lambda a: a.chained(a.value.wave(np.cos), -a.value.wave(np.sin)),
    np.tan: lambda a: RULES[np.sin](a) * _raised(RULES[np.cos](a), -1),
    np.cosh: lambda a: a.chained(_cosh(a.value), a.value.through(np.sinh)),
    np.sinh: _monotone(np.sinh, _cosh),
    np.tanh: _monotone(np.tanh, lambda x: _cosh(x) ** -2),
    np.cbrt: _monotone(np.cbrt, lambda x: (exactly(3.0) * x.through(np.cbrt) ** 2) ** -1),
    np.exp: _monotone(np.exp, lambda x: x.through(np.exp)),
    np.log: _monotone(np.log, lambda x: x**-1),
    np.log2: _monotone(np.log2, lambda x: (x * Interval.around(np.log(2))) ** -1),
    np.log10: _monotone(np.log10, lambda x: (x * Interval.around(np.log(10))) ** -1),
    np.arcsin: _monotone(np.arcsin, lambda x: (_ONE - x**2) ** -0.5),
    np.arccos: _monotone(np.arccos, lambda x: -((_ONE - x**2) ** -0.5)),
    np.arctan: _monotone(np.arctan, lambda x: (_ONE + x**2) ** -1),
    np.arcsinh: _monotone(np.arcsinh, lambda x: (x**2 + _ONE) ** -0.5),
    np.arccosh: _monotone(np.arccosh, lambda x: (x**2 - _ONE) ** -0.5),
    np.arctanh: _monotone(np.arctanh, lambda x: (_ONE - x**2) ** -1),
}
