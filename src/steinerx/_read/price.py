"""The price as the user gives it: an alpha, an expression in the flow, or a catalogue."""

import os
import re
from typing import Any

from .._base.errors import InputError
from .._base.values import to_float
from .._model.price import PowerLaw, Price
from .._model.price_expression import GRAMMAR, Expression
from .options import check_alpha
from .table.catalogue import read_catalogue

_FILE_NAME = re.compile(r"\.[^\W\d]\w{1,6}$")


def read_price(price: Any, alpha: Any) -> Price:
    """It is checked against the flows once these are known, by `Demand.with_checked_price`."""
    if price is None:
        return PowerLaw(0.0 if alpha is None else check_alpha(alpha))
    if alpha is not None:
        raise InputError("--price and --alpha both say what a flow costs; give only one of them")
    if (number := to_float(price)) is not None:
        price = repr(number).removesuffix(".0")
    if not isinstance(price, str):
        return read_catalogue(price)
    try:
        expression = Expression(text=price, term=GRAMMAR.parse(price))
    except InputError:
        if _FILE_NAME.search(price) or os.path.exists(os.path.expanduser(price)):
            return read_catalogue(price)
        raise
    if (tight := re.search(r"(?<![\w.])\d+,\d+(?![\d.])", price)) and re.search(r",\s", price):
        raise InputError(
            f"{tight[0]} in the price could be one number or two; "
            f"write {tight[0].replace(',', '.')} or {tight[0].replace(',', ', ')}"
        )
    return expression
