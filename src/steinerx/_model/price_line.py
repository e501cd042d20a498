"""Broken lines: the concave price that bounds are proven with, and the arithmetic that finds exact pieces."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from numpy.typing import ArrayLike

from .._base.types import Floats
from .._certificate import values as stated
from .._certificate.evidence import Evidence, write
from .expression import Operation, Term
from .price import PackedPrice, Price

_MOSTLY = 0.7  # of a network's cost


@dataclass(frozen=True, eq=False)
class ConcaveLine(Price):
    """Through the points (``flows``, ``prices``), and level beyond. The first, at 0, is the charge."""

    flows: Floats
    prices: Floats

    @classmethod
    def above(cls, flows: Floats, prices: Floats) -> "ConcaveLine":
        """The least such line that is nowhere below these points. Even its rounded slopes never rise."""
        xs, ys = flows.tolist(), np.maximum.accumulate(np.maximum(prices, 0)).tolist()
        kept: list[int] = []

        def slope(a: int, b: int) -> float:
            return (ys[b] - ys[a]) / (xs[b] - xs[a])

        for k in range(len(xs)):
            while len(kept) > 1 and slope(kept[-2], kept[-1]) <= slope(kept[-1], k):
                kept.pop()
            kept.append(k)
        return cls(flows[kept], np.array(ys)[kept])

    def __call__(self, flow: ArrayLike) -> Floats:
        flow = np.asarray(flow, dtype=float)
        return np.where(flow > 0, np.interp(flow, self.flows, self.prices), 0.0)

    @property
    def is_constant(self) -> bool:
        return bool(self.prices[0] == self.prices[-1])

    @property
    def is_linear(self) -> bool:
        return bool(len(self.flows) == 2 and self.prices[0] == 0)

    @cached_property
    def packed(self) -> PackedPrice:
        return pack_line(self.flows, self.prices)

    def is_mostly_fixed(self, flows: Floats, lengths: Floats) -> bool:
        return bool(self(flows[flows > 0].min()) * lengths.sum() >= _MOSTLY * (self(flows) @ lengths))

    def normalised(self, total: float) -> Price:
        return ConcaveLine(self.flows / total, self.prices / self(total))

    def evidence(self) -> Evidence:
        return write(stated.Pricing(minorant=np.column_stack([self.flows, self.prices])))


def pack_line(flows: Floats, prices: Floats) -> PackedPrice:
    rates = np.diff(prices) / np.diff(flows)
    return PackedPrice(0.0, np.column_stack([flows[1:], prices[:-1] - rates * flows[:-1], rates]))


def corners(term: Term, total: float) -> Floats | None:
    """The flows from 0 to the total between which the term is straight, or None if it is not built so."""
    with np.errstate(all="ignore"):
        line = _line(term, total)
    return None if line is None else line[0]


def _line(term: Term, total: float) -> tuple[Floats, Floats] | None:
    """The term's corners, and its values there."""
    if not isinstance(term, Operation):
        ends = np.array([0.0, total])
        return ends, ends if isinstance(term, str) else np.full(2, term)
    lines = [line for operand in term.operands if (line := _line(operand, total)) is not None]
    if len(lines) < len(term.operands) or not _stays_straight(term.function, [line[1] for line in lines]):
        return None
    if term.function is np.absolute:
        return _combined(np.maximum, lines[0], (lines[0][0], -lines[0][1]))
    if len(lines) == 1:
        return lines[0][0], term.function(lines[0][1])
    return reduce(lambda one, other: _combined(term.function, one, other), lines)


def _stays_straight(function: np.ufunc, operands: list[Floats]) -> bool:
    level = [bool((values == values[0]).all()) for values in operands]
    if function is np.multiply:
        return any(level)
    if function is np.divide:
        return level[1]
    if function is np.power and level[1] and operands[1][0] in (0, 1):
        return True
    return all(level) or function in (np.add, np.subtract, np.negative, np.positive, *_CORNERED)


_CORNERED = (np.minimum, np.maximum, np.absolute)


def _combined(
    function: np.ufunc, one: tuple[Floats, Floats], other: tuple[Floats, Floats]
) -> tuple[Floats, Floats]:
    flows = np.union1d(one[0], other[0])
    if function in _CORNERED:
        lead = np.interp(flows, *one) - np.interp(flows, *other)
        at = np.flatnonzero(np.sign(lead[:-1]) * np.sign(lead[1:]) < 0)
        flows = np.union1d(flows, flows[at] + np.diff(flows)[at] * (lead[at] / (lead[at] - lead[at + 1])))
    return flows, function(np.interp(flows, *one), np.interp(flows, *other))
