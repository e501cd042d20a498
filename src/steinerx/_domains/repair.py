"""Repair that leaves the geometry alone: from any cells to a conforming, oriented simplicial mesh.

Vertices are sorted by their coordinates and cells by their vertices, so the outcome does not depend on
the order, the winding or the sharing of vertices in the input.
"""

import numpy as np

from .._base.errors import InputError
from .._model.mesh import Mesh, unique_rows
from .._read.meshes.soup import Soup, refuse_too_many
from .cracks import close_cracks
from .simplices import split_polygons, split_solids
from .topology import orient, submesh
from .welding import NOISE, Gaps, distinct, merged, seams


def repair(soup: Soup, source: str) -> tuple[Mesh, tuple[str, ...]]:
    """The mesh, and one line for each step that changed something. A volume's own faces are left out."""
    soup.check(source)
    blocks = [(shape, cells) for shape, cells in soup.blocks if len(cells)]
    solid = any(shape != "polygon" for shape, _ in blocks)
    blocks = [(shape, cells) for shape, cells in blocks if (shape != "polygon") == solid]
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

    split, parts = 0, []
    for shape, cells in blocks:
        if shape == "polygon":
            parts.append(split_polygons(points, number[cells], source))
        else:
            points, tetrahedra = split_solids(points, shape, number[cells])
            parts.append(tetrahedra)
        split += len(cells) if cells.shape[1] != parts[-1].shape[1] else 0
    mesh = Mesh(points, np.vstack(parts))
    refuse_too_many(len(mesh.cells), source)

    mesh, collapsed, repeated = _without_repeats(mesh)
    if len(mesh.cells):
        target = seams(mesh, gaps)
        if moved := int((target != np.arange(len(target))).sum()):
            mesh, more_collapsed, more_repeated = _without_repeats(Mesh(points, target[mesh.cells]))
            welded, collapsed, repeated = welded + moved, collapsed + more_collapsed, repeated + more_repeated
    flat = joined = 0
    if len(mesh.cells) and solid:
        mesh, flat = _without_flat_tetrahedra(mesh, gaps.rounding, source)
    elif len(mesh.cells):
        mesh, flat, joined = close_cracks(mesh, gaps)
    if not len(mesh.cells):
        raise InputError(f"every cell of {source} has zero {'volume' if solid else 'area'}; export it again")
    mesh, flipped, orientable = orient(submesh(_without_repeats(mesh)[0], slice(None)))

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
    return mesh, tuple(notes + ["the surface is not orientable"] * (not orientable) + gaps.doubts(source))


def _without_repeats(mesh: Mesh) -> tuple[Mesh, int, int]:
    """The distinct cells in canonical order; how many had a repeated vertex; how many were duplicates."""
    ordered = np.sort(mesh.cells, axis=1)
    proper = (np.diff(ordered, axis=1) > 0).all(axis=1)
    _, first = np.unique(unique_rows(ordered[proper])[1], return_index=True)
    return Mesh(mesh.points, mesh.cells[proper][first]), int((~proper).sum()), int(proper.sum()) - len(first)


def _without_flat_tetrahedra(mesh: Mesh, rounding: float, source: str) -> tuple[Mesh, int]:
    reach = np.linalg.norm(mesh.points[mesh.cells[:, 1:]] - mesh.points[mesh.cells[:, :1]], axis=2).max(
        axis=1
    )
    flat = 6 * mesh.measures <= reach**2 * np.maximum(1e-13 * reach, rounding)
    if not flat.any():
        return mesh, 0
    # One on the boundary can go. One between others is all that joins them.
    of_cell = mesh.facets[1]
    touched = np.bincount(of_cell[~flat].ravel(), minlength=of_cell.max() + 1) > 0
    if inner := int((touched[of_cell[flat]].sum(axis=1) > 2).sum()):
        raise InputError(
            f"{source} has {inner} tetrahedra without volume between others, and dropping them would leave "
            "cracks; mesh the volume again"
        )
    return Mesh(mesh.points, mesh.cells[~flat]), int(flat.sum())
