"""Repair that leaves the geometry alone: from any cells to a conforming, oriented simplicial mesh.

Vertices are sorted by their coordinates and cells by their vertices, so the outcome does not depend on
the order, the winding or the sharing of vertices in the input.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._adapt.nearest import evaluate, nearest
from ..._base.errors import InputError
from ..._base.types import Bools, Floats, Ints
from ..._model.mesh import Mesh, unique_rows
from ..._read.meshes.soup import Soup, refuse_too_many
from ..terminals import spot
from ..topology import orient, submesh
from .cracks import close_cracks
from .simplices import split_polygons, split_solids
from .welding import NOISE, Gaps, distinct, merged, seams


@dataclass
class _Costs:
    """Each cell's cost on its way through the repair."""

    values: Floats
    source: str

    def follow(self, old: Bools | Ints) -> None:
        self.values = self.values[old]

    def merge(self, mesh: Mesh, new: Ints) -> None:
        """Each cell has become that ``new`` one of the mesh. Duplicates must agree on their cost."""
        least = np.full(len(mesh.cells), np.inf)
        np.minimum.at(least, new, self.values)
        if len(differing := np.flatnonzero(least[new] != self.values)):
            cell = new[differing[0]]
            raise InputError(
                f"{self.source} has duplicate cells at {spot(mesh.centres[cell], 7)} with the costs "
                f"{least[cell]:g} and {self.values[differing[0]]:g}; remove the one that does not hold, "
                "or give both one cost"
            )
        self.values = least


def repair(soup: Soup, source: str, values: Sequence[Floats] = ()) -> tuple[Mesh, Floats, tuple[str, ...]]:
    """The mesh, each cell's cost, and one line for each step that changed something.

    ``values`` has the costs of each block. NaN, or none, gives infinity. A volume's own faces are left out.
    """
    soup.check(source)
    values = values or [np.full(len(cells), np.nan) for _, cells in soup.blocks]
    solid = any(shape != "polygon" and len(cells) for shape, cells in soup.blocks)
    chosen = [
        k for k, (shape, cells) in enumerate(soup.blocks) if len(cells) and (shape != "polygon") == solid
    ]
    blocks = [soup.blocks[k] for k in chosen]
    if solid and soup.points.shape[1] == 2:
        raise InputError(f"{source} has volume cells but only 2 coordinates; give its points a z")

    used = np.zeros(len(soup.points), dtype=bool)
    for _, cells in blocks:
        used[cells] = True
    points, index = distinct(soup.points[used])
    gaps = Gaps.of(points, loose=len(index) == sum(cells.size for _, cells in blocks))
    index = merged(points, np.full(len(points), max(NOISE * gaps.size, 1e-300)))[index]
    number = np.zeros(len(used), dtype=np.int64)
    number[used] = index
    welded = len(index) - len(np.unique(index))

    split, parts, inherited = 0, [], []
    for k, (shape, cells) in zip(chosen, blocks, strict=True):
        if shape == "polygon":
            simplices, owner = split_polygons(points, number[cells], source)
        else:
            points, simplices, owner = split_solids(points, shape, number[cells])
        parts.append(simplices)
        inherited.append(np.where(np.isnan(values[k]), np.inf, values[k])[owner])
        split += len(cells) if cells.shape[1] != simplices.shape[1] else 0
    mesh, costs = Mesh(points, np.vstack(parts)), _Costs(np.concatenate(inherited), source)
    refuse_too_many(len(mesh.cells), source)

    mesh, collapsed, repeated = _without_repeats(mesh, costs)
    if len(mesh.cells):
        target = seams(mesh, gaps)
        if moved := int((target != np.arange(len(target))).sum()):
            mesh, more_collapsed, more_repeated = _without_repeats(Mesh(points, target[mesh.cells]), costs)
            welded, collapsed, repeated = welded + moved, collapsed + more_collapsed, repeated + more_repeated
    flat = joined = 0
    if len(mesh.cells) and solid:
        is_flat = _flat_tetrahedra(mesh, gaps.rounding, source)
        mesh, flat = Mesh(mesh.points, mesh.cells[~is_flat]), int(is_flat.sum())
        costs.follow(~is_flat)
    elif len(mesh.cells):
        mesh, parent, flat, joined = close_cracks(mesh, gaps)
        costs.follow(parent)
    if not len(mesh.cells):
        raise InputError(f"every cell of {source} has zero {'volume' if solid else 'area'}; export it again")
    mesh, flipped, orientable = orient(submesh(_without_repeats(mesh, costs)[0], slice(None)))

    cell, cells_word = ("cell", "cells") if solid else ("face", "faces")
    empty = "zero-volume" if solid else "zero-area"
    branching = 0 if solid else int((np.bincount(mesh.edges[1].ravel()) > 2).sum())
    curved = sum(soup.curved[shape] for shape in dict(blocks))
    steps = [
        (curved, "took {} as linear", "higher-order cell", "higher-order cells"),
        (0 if curved else int((~used).sum()), "dropped {}", "unused vertex", "unused vertices"),
        (welded, "welded {}", "unshared vertex", "unshared vertices"),
        (split, "split {} into tetrahedra", "cell", "cells")
        if solid
        else (split, "split {} into triangles", "quad or polygon", "quads or polygons"),
        (repeated, "dropped {}", f"duplicate {cell}", f"duplicate {cells_word}"),
        (collapsed + flat, "dropped {}", f"{empty} {cell}", f"{empty} {cells_word}"),
        (joined, "split {} at vertices that lay on their sides", "face", "faces"),
        (flipped, "flipped {} to orient the surface", "face", "faces"),
        (branching, "the surface is not a manifold: more than two faces meet at {}", "edge", "edges"),
    ]
    notes = [text.format(f"{n} {one if n == 1 else many}") for n, text, one, many in steps if n]
    notes += ["the surface is not orientable"] * (not orientable)
    if solid:
        _refuse_faces_outside(soup, mesh, source)
    gaps.refuse_open(source)
    return mesh, costs.values, (*notes, *gaps.notes())


def _refuse_faces_outside(soup: Soup, volume: Mesh, source: str) -> None:
    """Refuse faces that the volume does not hold, such as a plate between two solids."""
    outside = [np.zeros((0, 3))]
    for shape, cells in soup.blocks:
        if shape == "polygon" and len(cells):
            corners = soup.points[cells]
            centres = corners.mean(axis=1)
            size, _, warp = np.linalg.svd(corners - centres[:, None], compute_uv=False).T
            distance = np.linalg.norm(evaluate(volume, *nearest(volume, centres)) - centres, axis=1)
            outside.append(centres[distance > warp + 1e-4 * size])  # which allows for rounding
    if len(centres := np.vstack(outside)):
        raise InputError(
            f"{source} has volume cells, and {len(centres):,} of its faces lie outside them, as at "
            f"{spot(centres[0], 7)}, so the domain may be the volume or the faces; export only one of the two"
        )


def _without_repeats(mesh: Mesh, costs: _Costs) -> tuple[Mesh, int, int]:
    """The distinct cells in canonical order; how many had a repeated vertex; how many were duplicates."""
    ordered = np.sort(mesh.cells, axis=1)
    proper = (np.diff(ordered, axis=1) > 0).all(axis=1)
    new = unique_rows(ordered[proper])[1]
    first = np.unique(new, return_index=True)[1]
    mesh = Mesh(mesh.points, mesh.cells[proper][first])
    costs.follow(proper)
    costs.merge(mesh, new)
    return mesh, int((~proper).sum()), int(proper.sum()) - len(first)


def _flat_tetrahedra(mesh: Mesh, rounding: float, source: str) -> Bools:
    reach = np.linalg.norm(mesh.points[mesh.cells[:, 1:]] - mesh.points[mesh.cells[:, :1]], axis=2).max(
        axis=1
    )
    flat = 6 * mesh.measures <= reach**2 * np.maximum(1e-13 * reach, rounding)
    if not flat.any():
        return flat
    # One on the boundary can go. One between others is all that joins them.
    of_cell = mesh.facets[1]
    touched = np.bincount(of_cell[~flat].ravel(), minlength=of_cell.max() + 1) > 0
    if inner := int((touched[of_cell[flat]].sum(axis=1) > 2).sum()):
        raise InputError(
            f"{source} has {inner} tetrahedra without volume between others, and dropping them would leave "
            "cracks; mesh the volume again"
        )
    return flat
