"""SciPy's BLAS for kernels, in place on blocks of a larger matrix, which NumPy's products cannot do."""

import numpy as np
from llvmlite import binding
from numba import njit, types
from numba.extending import get_cython_function_address

from .._base.types import Floats

_PLAIN, _TRANSPOSED, _LOWER = b"NTL"


def _routine(name: str, arguments: int) -> types.ExternalFunction:
    """By a symbol's name, so that its callers can be cached. Every argument is an address."""
    binding.add_symbol(f"steinerx_{name}", get_cython_function_address("scipy.linalg.cython_blas", name))
    return types.ExternalFunction(f"steinerx_{name}", types.void(*[types.voidptr] * arguments))


_dgemm, _dsyrk = _routine("dgemm", 13), _routine("dsyrk", 10)


@njit(cache=True, nogil=True)
def subtract_products(matrix: Floats, order: int, begin: int, end: int) -> None:
    """Subtract  C C^T  from the columns ``begin`` to ``end``, for all the columns C before them.

    The ``matrix`` is stored by columns, and only its lower triangle is read or written.
    """
    plain, transposed, lower = _letter(_PLAIN), _letter(_TRANSPOSED), _letter(_LOWER)
    width, below, depth, stride = _int(end - begin), _int(order - end), _int(begin), _int(order)
    minus, plus = np.full(1, -1.0), np.ones(1)
    top, rest, corner = matrix[begin:], matrix[end:], begin * order
    _dsyrk(
        lower.ctypes, plain.ctypes, width.ctypes, depth.ctypes,
        minus.ctypes, top.ctypes, stride.ctypes,
        plus.ctypes, top[corner:].ctypes, stride.ctypes,
    )  # fmt: skip
    _dgemm(
        plain.ctypes, transposed.ctypes, below.ctypes, width.ctypes, depth.ctypes,
        minus.ctypes, rest.ctypes, stride.ctypes, top.ctypes, stride.ctypes,
        plus.ctypes, rest[corner:].ctypes, stride.ctypes,
    )  # fmt: skip


@njit(cache=True, nogil=True)
def _letter(code: int) -> np.ndarray:
    return np.full(1, code, np.uint8)


@njit(cache=True, nogil=True)
def _int(value: int) -> np.ndarray:
    return np.full(1, value, np.int32)
