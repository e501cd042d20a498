"""A packed price, evaluated inside kernels. It stands apart so that checking the input needs no numba."""

from numba import njit

from .price import PackedPrice


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def price_at(price: PackedPrice, flow: float) -> float:
    """The price of a positive flow."""
    pieces = price.pieces
    if len(pieces) == 0:
        return 1.0 if price.exponent == 0.0 else flow**price.exponent
    low, high = 0, len(pieces) - 1
    while low < high:
        middle = (low + high) // 2
        if flow <= pieces[middle, 0]:
            high = middle
        else:
            low = middle + 1
    return pieces[low, 1] + pieces[low, 2] * flow
