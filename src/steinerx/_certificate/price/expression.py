"""A price that is arithmetic in the flow q. It is evaluated from its syntax tree, and never run as code."""

import ast
import warnings
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base.errors import VerificationError
from ..._base.types import Bools, Floats
from ..require import require
from .intervals import RULES, Enclosure, Interval, exactly

_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_FUNCTIONS = (
    {function.__name__: function for function in RULES.keys() - _OPERATORS.values()}
    | {function.__name__.replace("arc", "a"): function for function in RULES if "arc" in function.__name__}
    | {"ln": np.log, "abs": np.absolute, "pow": np.power, "min": np.minimum, "max": np.maximum}
)
_CONSTANTS = {"pi": np.pi, "π": np.pi, "e": np.e, "tau": 2 * np.pi}
type Tree = float | tuple[np.ufunc, list[Tree]] | str  # text is a variable


class Expression:
    """For flows up to the ``total``."""

    def __init__(self, text: str, total: float) -> None:
        self._total, self._tree = total, parsed(text, ("q",))

    def __call__(self, flow: ArrayLike) -> Floats:
        flow = np.asarray(flow, dtype=float)
        with np.errstate(all="ignore"):
            return np.where(flow > 0, evaluated(self._tree, {"q": np.minimum(flow, self._total)}), 0.0)

    def confirm_above(self, flows: Floats, prices: Floats) -> None:
        """That the price is at least the broken line through these points, which span its whole range.

        Each piece is halved until the enclosures of the price and of its slope decide it.
        """
        with np.errstate(all="ignore"):
            low, high, rate = flows[:-1], flows[1:], np.diff(prices) / np.diff(flows)
            allowed = 200_000 + 40 * len(low)  # ranges, before it gives up
            for _ in range(150):
                at_low, at_high = np.interp(low, flows, prices), np.interp(high, flows, prices)
                end = _enclosure(self._tree, high, high).value
                if (wrong := ~(end.low >= at_high)).any():
                    raise VerificationError(
                        f"the minorant exceeds the price at the flow {high[wrong][0]:.9g}"
                    )
                is_open = ~self._stays_above(low, high, at_low, at_high, end, rate)
                is_open &= high > 1e-100 * self._total  # the price of less is not examined
                low, high, rate = low[is_open], high[is_open], rate[is_open]
                if not len(low):
                    return
                if (allowed := allowed - 2 * len(low)) < 0:
                    break
                middle = np.where(low > 0, np.sqrt(low) * np.sqrt(high), high / 256).clip(low, high)
                low, high, rate = np.append(low, middle), np.append(middle, high), np.tile(rate, 2)
        require(False, f"the minorant cannot be shown to be below the price near the flow {high[0]:.9g}")

    def _stays_above(
        self, low: Floats, high: Floats, at_low: Floats, at_high: Floats, end: Interval, rate: Floats
    ) -> Bools:
        """By the price's least value, or by the mean value theorem from either end."""
        whole, start = _enclosure(self._tree, low, high), _enclosure(self._tree, low, low).value.low
        start = np.where(
            low > 0, start, evaluated(self._tree, {"q": low})
        )  # rounding would put a zero in doubt
        gain = (whole.slope - exactly(rate)) * exactly(high - low)
        return (
            (whole.value.low >= at_high)
            | (start + np.minimum(gain.low, 0) >= at_low)
            | (end.low - np.maximum(gain.high, 0) >= at_high)
        )


def parsed(text: str, variables: tuple[str, ...]) -> Tree:
    source = " ".join(text.lower().replace("^", "**").replace("\N{MINUS SIGN}", "-").split())
    try:
        if len(text) > 2000 or "#" in source:
            raise SyntaxError
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            return _tree(ast.parse(source, mode="eval").body, variables)
    except (SyntaxError, ValueError, RecursionError, MemoryError, OverflowError):
        names = " and ".join(variables)
        raise VerificationError(f"the certificate's expression is not arithmetic in {names}") from None


def _tree(node: ast.expr, variables: tuple[str, ...]) -> Tree:
    """Parts without a variable become numbers."""
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return float(number)
        case ast.Name(id=name) if name in variables:
            return name
        case ast.Name(id=name) if name in _CONSTANTS:
            return _CONSTANTS[name]
        case ast.BinOp() if type(node.op) in _OPERATORS:
            function, operands = _OPERATORS[type(node.op)], [node.left, node.right]
        case ast.UnaryOp() if type(node.op) in _OPERATORS:
            function, operands = _OPERATORS[type(node.op)], [node.operand]
        case ast.Call(func=ast.Name(id=name), keywords=[]) if name in _FUNCTIONS:
            function, operands = _FUNCTIONS[name], node.args
        case _:
            raise SyntaxError
    if len(operands) != function.nin and not (len(operands) > 2 and function in (np.minimum, np.maximum)):
        raise SyntaxError
    parts = [_tree(operand, variables) for operand in operands]
    if all(isinstance(part, float) for part in parts):
        return float(_applied(function, parts))
    return function, parts


def _applied(function: Any, operands: list[Any]) -> Any:
    return function(*operands) if len(operands) == 1 else reduce(function, operands)


def evaluated(tree: Tree, variables: dict[str, Any], rules: dict[np.ufunc, Any] | None = None) -> Any:
    """``rules`` take the place of NumPy's functions, for variables that are no arrays."""
    if not isinstance(tree, tuple):
        return variables[tree] if isinstance(tree, str) else tree
    operands = [evaluated(part, variables, rules) for part in tree[1]]
    return _applied((rules or {}).get(tree[0], tree[0]), operands)


def _enclosure(tree: Tree, low: Floats, high: Floats) -> Enclosure:
    if isinstance(tree, tuple):
        return _applied(RULES[tree[0]], [_enclosure(part, low, high) for part in tree[1]])
    return Enclosure.of_flow(low, high) if isinstance(tree, str) else Enclosure.of_constant(tree)
