"""Telling the kinds of graph input apart, without loading their libraries."""

import os
import sys
from typing import Any


def is_networkx(value: Any) -> bool:
    # Whoever holds such an object has imported its library already.
    return "networkx" in sys.modules and isinstance(value, sys.modules["networkx"].Graph)


def is_sparse(value: Any) -> bool:
    return "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(value)


def is_steiner_file(value: Any) -> bool:
    return isinstance(value, str | os.PathLike) and str(os.fspath(value)).lower().endswith((".stp", ".gr"))
