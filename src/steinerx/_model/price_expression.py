"""A price that the user writes as arithmetic in the flow q."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._base.errors import InputError, VerificationError
from .._base.types import Floats
from .._base.values import quote
from .._certificate import values as stated
from .._certificate.evidence import Evidence, read, write
from .._certificate.price.stated import confirm_minorant
from .expression import Grammar, Term, evaluate
from .price import PackedPrice, Price, check_magnitude
from .price_fit import fit_below
from .price_line import ConcaveLine, corners, pack_line

GRAMMAR = Grammar(subject="the price", variables=("q",), example="567.3+0.01838*q", instead="a catalogue")

_ACCURACY = 4e-7  # of the price, in the middle of each piece of a table
_MOST_PIECES = 50_000
_BELOW_THE_MASSES = 64  # a table is accurate for flows this much smaller: free couplings split the masses
_SAMPLES = 4000  # for the refusals, evenly and again in the logarithm
_TINY = 1e-13  # of the total: less than any flow
_ROUNDING = 1e-14  # within this share a price is constant, or linear, however it is written
_NOISE = 1e-11  # of the largest price: what rounding may leave of a difference
# The shares by which a minorant is lowered in turn, until the checker confirms it.
_MARGINS = (0.0, 1e-11, 1e-8, 5e-7, 1e-5, 1e-4, 1e-3, 1e-2)


@dataclass(frozen=True, eq=False)
class Expression(Price):
    """``least`` and ``total`` are the smallest mass and the largest flow."""

    text: str
    term: Term
    remarks: tuple[str, ...] = ()
    least: float = 1.0
    total: float = 1.0

    @property
    def given(self) -> str:
        return self.text

    @property
    def notes(self) -> tuple[str, ...]:
        return self.remarks

    def __call__(self, flow: ArrayLike) -> Floats:
        flow = np.asarray(flow, dtype=float)
        return np.where(flow > 0, evaluate(self.term, q=np.minimum(flow, self.total)), 0.0)

    def between(self, least: float, total: float) -> Price:
        price = replace(self, least=least, total=total)
        price._check()
        return price

    @property
    def is_constant(self) -> bool:
        return self.is_concave and self.minorant.is_constant

    @property
    def is_linear(self) -> bool:
        return self.is_concave and self.minorant.is_linear

    @cached_property
    def is_concave(self) -> bool:
        flows, prices = self._table
        return bool((self._hull(flows) <= prices * (1 + _ACCURACY / 4) + _NOISE * prices[-1]).all())

    @cached_property
    def packed(self) -> PackedPrice:
        flows, prices = self._table
        return pack_line(flows, np.append(max(prices[0], self(_TINY * flows[1])), prices[1:]))

    @cached_property
    def minorant(self) -> Price:
        if self.is_concave:
            return self._confirmed(self._hull)
        return self.concave_below(np.zeros(0), np.zeros(0))

    def concave_below(self, flows: Floats, lengths: Floats) -> Price:
        if self.is_concave:
            return self.minorant
        bends, prices = self._table
        return self._confirmed(
            fit_below(self, flows, lengths, bends=bends, charge=max(prices[0], 0), least=self.least)
        )

    def evidence(self) -> Evidence:
        return write(stated.Pricing(text=self.text))

    @cached_property
    def _hull(self) -> ConcaveLine:
        flows, prices = self._table
        if np.allclose(self(np.append(_TINY * flows[1], flows[1:])), prices[-1], rtol=_ROUNDING, atol=0):
            prices = np.full(len(flows), prices[-1])
        elif np.allclose(prices, flows * (prices[-1] / flows[-1]), rtol=_ROUNDING, atol=0):
            flows, prices = flows[[0, -1]], prices[[0, -1]]
        return ConcaveLine.above(flows, prices)

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """The corners of a broken line. A curve starts at 0, and is halved until it is nearly straight."""
        if (flows := corners(self.term, self.total)) is not None:
            return flows, evaluate(self.term, q=flows)
        flows = np.geomspace(self.least / _BELOW_THE_MASSES, self.total, 257)
        while len(flows) < _MOST_PIECES:
            prices, middles = self(flows), (flows[:-1] + flows[1:]) / 2
            bent = np.abs(self(middles) - (prices[:-1] + prices[1:]) / 2) > _ACCURACY * prices[:-1]
            if len(finer := np.union1d(flows, middles[bent])) == len(flows):
                break
            flows = finer
        return np.append(0, flows), np.append(0, self(flows))

    def _confirmed(self, line: ConcaveLine) -> Price:
        """A table knows the price only at its flows, and the checker knows it everywhere."""
        for margin in _MARGINS:
            lowered = ConcaveLine.above(line.flows, line.prices * (1 - margin))
            try:
                confirm_minorant(read(stated.Pricing, self.evidence() | lowered.evidence()), self.total)
            except VerificationError as error:
                reason = str(error)
            else:
                return lowered
        raise InputError(f"no bound can be proven with the price {quote(self.text)}: {reason}; simplify it")

    def _check(self) -> None:
        """Refuse the price, with the flow that shows its fault best."""
        subject, bends = f"the price {quote(self.text)}", corners(self.term, self.total)
        flows = np.geomspace(min(self.least, _TINY * self.total), self.total, _SAMPLES)
        flows = np.union1d(flows, np.linspace(0, self.total, _SAMPLES + 1))
        flows = (flows if bends is None else np.union1d(flows, bends))[1:]
        prices = self(flows)
        if not (is_finite := np.isfinite(prices)).all():
            raise InputError(f"{subject} has no finite value at q = {flows[~is_finite][-1]:.6g}; correct it")
        noise = _NOISE * np.abs(prices).max()
        if len(negative := np.flatnonzero(prices < -noise)):
            at = min(negative, key=lambda k: abs(flows[k] - (flows[negative[0]] + flows[negative[-1]]) / 2))
            raise InputError(
                f"{subject} is negative at q = {flows[at]:.6g}, where it is {prices[at]:.6g}; "
                f"it must be positive up to the total flow, {self.total:.6g}"
            )
        falls = np.maximum.accumulate(prices) - prices
        if falls.max() > noise:
            high = int(falls.argmax())
            low = int(prices[:high].argmax())
            raise InputError(
                f"{subject} falls from {prices[low]:.9g} at q = {flows[low]:.6g} to {prices[high]:.9g} at "
                f"q = {flows[high]:.6g}; more flow must not cost less, up to the total of {self.total:.6g}"
            )
        rates = prices / flows
        rises = np.maximum.accumulate(rates[::-1])[::-1] * flows - prices
        if rises.max() > noise:
            low = int(rises.argmax())
            high = low + int(rates[low:].argmax())
            raise InputError(
                f"per unit of flow, {subject} rises from {rates[low]:.9g} at q = {flows[low]:.6g} to "
                f"{rates[high]:.9g} at q = {flows[high]:.6g}, so parallel lines would be cheaper than one; "
                "give a catalogue of sizes instead"
            )
        check_magnitude(subject, self.total, float(prices[-1]))
