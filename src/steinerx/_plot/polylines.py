"""Lines as arrays of points, in two or three dimensions."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from .._base.types import Bools, Floats


def distances(line: Floats) -> Floats:
    """How far along the line each of its points is."""
    return np.append(0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))


def along(line: Floats, shares: Floats) -> Floats:
    """The points at these shares of the line's length."""
    reach = distances(line)
    return np.column_stack([np.interp(shares * reach[-1], reach, column) for column in line.T])


def subdivided(line: Floats, step: float) -> Floats:
    parts = np.clip(np.ceil(np.diff(distances(line)) / step), 1, 300).astype(int)
    position = np.append(0, np.cumsum(parts))
    return np.column_stack([np.interp(np.arange(position[-1] + 1), position, column) for column in line.T])


def stretches(line: Floats, chosen: Bools) -> list[Floats]:
    """The parts of the line that begin at chosen points."""
    cuts = [0, *(np.flatnonzero(np.diff(chosen)) + 1), len(line)]
    return [line[start : end + 1] for start, end in pairwise(cuts) if chosen[start]]


def thinned(lines: Sequence[Floats], most: int) -> list[Floats]:
    """About ``most`` points at most, and all ends. Only runs of short edges lose any, so corners stay."""
    if sum(map(len, lines)) <= most:
        return list(lines)
    reaches = [distances(line) for line in lines]
    step = 2 * sum(reach[-1] for reach in reaches) / most or 1.0
    crossings = (np.diff(reach // step) > 0 for reach in reaches)
    return [
        line[np.append(True, crosses) | np.append(crosses, True)]
        for line, crosses in zip(lines, crossings, strict=True)
    ]
