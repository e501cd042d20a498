"""Arithmetic, evaluated from its syntax tree on floating-point arrays and never run as code."""

import ast
import warnings
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import InputError
from .._base.types import Floats
from .._base.values import listing

_LONGEST = 2000  # characters
_DEEPEST = 200  # nested operations

_CONSTANTS = {"pi": np.pi, "π": np.pi, "e": np.e, "tau": 2 * np.pi}
_TRIGONOMETRY = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_FUNCTIONS: dict[str, np.ufunc] = {
    **{name: getattr(np, name) for name in (*_TRIGONOMETRY, "exp", "log", "log2", "log10", "sqrt", "cbrt")},
    **{
        prefix + name: getattr(np, "arc" + name)
        for name in (*_TRIGONOMETRY, "tan2")
        for prefix in ("a", "arc")
    },
    **{"ln": np.log, "abs": np.abs, "hypot": np.hypot, "pow": np.power, "min": np.minimum, "max": np.maximum},
}
_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}

_ANY_NUMBER = (np.minimum, np.maximum)  # of arguments, from two


class Operation(NamedTuple):
    """With more than two operands, the function is applied from left to right."""

    function: np.ufunc
    operands: tuple["Term", ...]


type Term = float | str | Operation  # text is a variable


@dataclass(frozen=True, kw_only=True)
class Grammar:
    """The ``variables`` of one kind of expression, and the words for it in messages."""

    subject: str
    variables: tuple[str, ...]
    example: str
    instead: str  # of one that is too long

    def parse(self, text: str) -> Term:
        if len(text) > _LONGEST:
            raise InputError(
                f"{self.subject} is longer than {_LONGEST} characters; give {self.instead} instead"
            )
        source = " ".join(text.lower().replace("^", "**").replace("\N{MINUS SIGN}", "-").split())
        try:
            if "#" in source:
                raise SyntaxError
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return self._term(ast.parse(source, mode="eval").body, 0)
        except InputError:
            raise
        except (SyntaxError, ValueError, RecursionError, MemoryError, OverflowError):
            raise InputError(
                f"{self.subject} {text[:60]!r} is not arithmetic in {listing(self.variables)}; "
                f"try {self.example}"
            ) from None

    def _term(self, node: ast.expr, depth: int) -> Term:
        if depth > _DEEPEST:
            raise InputError(f"{self.subject} nests more than {_DEEPEST} operations; simplify it")
        match node:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                return float(number)
            case ast.Name(id=name) if name in self.variables:
                return name
            case ast.Name(id=name) if name in _CONSTANTS:
                return _CONSTANTS[name]
            case ast.Name(id=name):
                known = listing([*self.variables, "pi", "e"])
                raise InputError(f"{self.subject} has the unknown name {name[:40]!r}; use {known}")
            case ast.BinOp() if type(node.op) in _OPERATORS:
                function, operands = _OPERATORS[type(node.op)], [node.left, node.right]
            case ast.UnaryOp() if type(node.op) in _OPERATORS:
                function, operands = _OPERATORS[type(node.op)], [node.operand]
            case ast.Call(func=ast.Name(id=called), keywords=[]):
                function, operands = self._function(called, len(node.args)), node.args
            case _:
                raise SyntaxError
        return Operation(function, tuple(self._term(operand, depth + 1) for operand in operands))

    def _function(self, name: str, arguments: int) -> np.ufunc:
        if name not in _FUNCTIONS:
            known = ", ".join(name for name in _FUNCTIONS if not name.startswith("arc"))
            raise InputError(f"{self.subject} calls {name[:40]!r}, which is none of {known}")
        function = _FUNCTIONS[name]
        if arguments == function.nin or (arguments > 2 and function in _ANY_NUMBER):
            return function
        wanted = (
            "one argument" if function.nin == 1 else "two arguments" + " or more" * (function in _ANY_NUMBER)
        )
        raise InputError(f"{name} in {self.subject} takes {wanted}; decimals need a point")


def evaluate(term: Term, **variables: Floats) -> Floats:
    """In the shape of the variables. Where it overflows or is undefined, it gives inf or NaN."""
    with np.errstate(all="ignore"):
        return _value(term, variables) + np.zeros(np.broadcast_shapes(*map(np.shape, variables.values())))


def _value(term: Term, variables: dict[str, Floats]) -> Any:
    if not isinstance(term, Operation):
        return variables[term] if isinstance(term, str) else term
    values = [_value(operand, variables) for operand in term.operands]
    return term.function(*values) if len(values) == 1 else reduce(term.function, values)
