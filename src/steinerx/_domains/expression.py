"""The text of a height function."""

from collections.abc import Callable

from .._base.types import Floats
from .._model.expression import Grammar, evaluate

_HEIGHT = Grammar(
    subject="the height function", variables=("x", "y"), example="z=0.3*sin(2*x)+y^2", instead="a mesh file"
)


def parse_expression(text: str) -> Callable[[Floats, Floats], Floats]:
    """The function that the text writes. Where it overflows or is undefined, it gives inf or NaN."""
    term = _HEIGHT.parse(text)
    return lambda x, y: evaluate(term, x=x, y=y)
