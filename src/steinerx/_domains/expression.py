"""Arithmetic in x and y, evaluated from its syntax tree on floating-point arrays and never run as code."""

import ast
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.types import Floats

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

_Term = Callable[[Floats, Floats], Any]


def parse_expression(text: str) -> Callable[[Floats, Floats], Floats]:
    """The function that the text writes. Where it overflows or is undefined, it gives inf or NaN."""
    if len(text) > _LONGEST:
        raise InputError(
            f"the height function is longer than {_LONGEST} characters; give a mesh file instead"
        )
    source = " ".join(text.lower().replace("^", "**").replace("\N{MINUS SIGN}", "-").split())
    try:
        if "#" in source:
            raise SyntaxError
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            term = _compile(ast.parse(source, mode="eval").body, 0)
    except InputError:
        raise
    except (SyntaxError, ValueError, RecursionError, MemoryError, OverflowError):
        raise InputError(
            f"the height function {text[:60]!r} is not arithmetic in x and y; try z=0.3*sin(2*x)+y^2"
        ) from None

    def function(x: Floats, y: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return term(x, y) + np.zeros(np.broadcast_shapes(np.shape(x), np.shape(y)))

    return function


def _compile(node: ast.expr, depth: int) -> _Term:
    if depth > _DEEPEST:
        raise InputError(f"the height function nests more than {_DEEPEST} operations; simplify it")
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            value = float(number)
            return lambda x, y: value
        case ast.Name(id="x"):
            return lambda x, y: x
        case ast.Name(id="y"):
            return lambda x, y: y
        case ast.Name(id=name) if name in _CONSTANTS:
            return lambda x, y: _CONSTANTS[name]
        case ast.Name(id=name):
            raise InputError(f"the height function has the unknown name {name[:40]!r}; use x, y, pi and e")
        case ast.BinOp() if type(node.op) in _OPERATORS:
            operation, operands = _OPERATORS[type(node.op)], [node.left, node.right]
        case ast.UnaryOp() if type(node.op) in _OPERATORS:
            operation, operands = _OPERATORS[type(node.op)], [node.operand]
        case ast.Call(func=ast.Name(id=called), keywords=[]):
            if called not in _FUNCTIONS:
                known = ", ".join(name for name in _FUNCTIONS if not name.startswith("arc"))
                raise InputError(f"the height function calls {called[:40]!r}, which is none of {known}")
            operation, operands = _FUNCTIONS[called], node.args
            if len(operands) != operation.nin:
                wanted = "one argument" if operation.nin == 1 else "two arguments"
                raise InputError(f"{called} in the height function takes {wanted}; decimals need a point")
        case _:
            raise SyntaxError
    terms = [_compile(operand, depth + 1) for operand in operands]
    return lambda x, y: operation(*(term(x, y) for term in terms))
