"""Type aliases shared by the package."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

# Polled by long computations: once true, return the best so far within about a second.
Stop = Callable[[], bool]


def never() -> bool:
    """The `Stop` of a computation without a limit."""
    return False


def at_once() -> bool:
    """The `Stop` that asks for the quickest valid result."""
    return True
