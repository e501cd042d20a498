"""The fields of several relaxations, each on a mesh and with paths of its own, as one."""

from collections.abc import Sequence

import numpy as np

from .fields import Fields
from .runs import Runs


def joined_fields(each: Sequence[Fields]) -> Fields:
    """A path has no flux in the cells of another relaxation.

    On a raster each mesh covers all of it. So the densest cells come last, where a picture shows them on top.
    """
    points, paths = (
        np.cumsum([0, *(len(getattr(own, name)) for own in each)]) for name in ("points", "mass")
    )
    tables = [own.flux for own in each]
    order = np.concatenate([table.order + first for table, first in zip(tables, paths, strict=False)])
    nodal = [
        np.pad(own.nodal, ((0, 0), (0, 0), (paths[k], paths[-1] - paths[k + 1]), (0, 0)))
        for k, own in enumerate(each)
        if own.nodal is not None
    ]
    density = np.concatenate([own.density for own in each])
    rising = np.argsort(density, kind="stable")
    return Fields(
        shape=each[0].shape,
        points=np.vstack([own.points for own in each]),
        cells=np.vstack([own.cells + points[k] for k, own in enumerate(each)])[rising],
        density=density[rising],
        flux=Runs.stacked([_padded(table, order, paths[k]) for k, table in enumerate(tables)])[rising],
        mass=np.concatenate([own.mass for own in each]),
        nodal=np.concatenate(nodal)[rising] if len(nodal) == len(each) else None,
    )


def _padded(table: Runs, order: np.ndarray, before: int) -> Runs:
    """With that many paths before its own, and the rest of the order after them, all of them zero."""
    start, first, values = table.start, table.first + before, table.values
    after, rows = before + len(table.order), np.arange(len(start))
    if after < len(order):
        first, values = np.insert(first, start[1:], after), np.insert(values, start[1:], 0, axis=0)
        start = start + rows
    if before:
        first, values = np.insert(first, start[:-1], 0), np.insert(values, start[:-1], 0, axis=0)
        start = start + rows
    return Runs(order, start, first, values)
