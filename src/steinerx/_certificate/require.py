"""How a check fails."""

from typing import Any

import numpy as np

from .._base.errors import VerificationError
from .._base.types import Ints


def require(condition: Any, otherwise: str) -> None:
    """Fail unless the condition holds. State conditions so that a NaN makes them false."""
    if not condition:
        raise VerificationError(otherwise)


def indices(values: Any, size: int, what: str) -> Ints:
    """The values as indices below ``size``; NumPy would take a negative one from the end."""
    array = np.asarray(values)
    whole = array.dtype.kind in "iu" or not array.size
    require(whole and ((array >= 0) & (array < size)).all(), f"{what} are out of range")
    return array.astype(np.int64)


def given[T](value: T | None, what: str) -> T:
    """A part of the certificate that is optional in general, but needed here."""
    if value is None:
        raise VerificationError(f"the certificate is malformed: it has no {what}")
    return value
