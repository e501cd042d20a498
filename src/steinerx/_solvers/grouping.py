"""From the classes of the paths at each dof to their groups in each cell, run by run."""

from dataclasses import replace

import numpy as np
from numba import njit
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from .._base.types import Floats, Ints
from .._model.runs import Runs, running_sums
from .threads import in_ranges


def separate(dofs: int, paths: int) -> Runs:
    """The classes in which no two paths share a potential."""
    first = np.tile(np.arange(paths, dtype=np.int32), dofs)
    return Runs(np.arange(paths), np.arange(dofs + 1) * paths, first, first)


def ranked(classes: Runs) -> tuple[Runs, Ints]:
    """The classes counted from 0 at each dof, and how many each dof has."""
    rank, width = _rank(classes.start, classes.values.astype(np.int32, copy=False))
    return replace(classes, values=rank), width


def pinned(classes: Runs, sinks: Ints) -> Runs:
    """Fix the free constant of each set of linked potentials, by a zero at a dof of a path's sink."""
    paths = len(classes.order)
    ranks = ranked(classes)[0]
    tails, heads = _links(ranks.start, ranks.first, ranks.values, paths)
    graph = coo_array((np.ones(len(tails)), (tails, heads)), shape=(paths + 1, paths + 1))
    component = connected_components(graph, directed=False)[1]
    names, leaders = np.unique(component[np.argsort(classes.order)], return_index=True)
    for path in leaders[names != component[paths]]:
        row = slice(*ranks.start[sinks[path] : sinks[path] + 2])
        run = np.searchsorted(ranks.first[row], np.argmax(classes.order == path), "right") - 1
        ranks.values[row][ranks.values[row] == ranks.values[row][run]] = -1
    return ranks


def grouped(ranks: Runs, dofs: Ints) -> tuple[Runs, Ints, Ints]:
    """For cells with these ``dofs``: each path's group or -1, where each cell's groups start among all, and
    the class of each group at each of its cell's dofs."""
    start, first, group, groups, rank = _group(
        ranks.start, ranks.first, ranks.values, np.ascontiguousarray(dofs, np.int64), len(ranks.order)
    )
    return Runs(ranks.order, start, first, group), groups, rank


def sums_by_label(
    labels: Runs, offset: Ints, table: Runs, rows: Ints, factors: Floats, threads: int = 1
) -> Floats:
    """Add up the rows ``rows[r]`` of ``table`` by the row r of ``labels``, at ``offset[r]`` plus the label.

    Each counts with the column of ``factors[r]`` that belongs to it. Both tables have the same order.
    Negative rows and labels are left out.
    """
    weights = np.ones(len(table.order)) if table.weights is None else table.weights[table.order]
    result = np.zeros((offset[-1], factors.shape[1]))
    in_ranges(
        threads,
        labels.start,
        _add_by_label,
        (labels.start, labels.first, labels.values),
        offset,
        (table.start, table.first, table.values.astype(float, copy=False)),
        np.ascontiguousarray(rows, np.int64),
        np.ascontiguousarray(factors),
        running_sums(weights),
        result,
    )
    return result


@njit(cache=True, nogil=True)
def _rank(start: Ints, names: Ints) -> tuple[Ints, Ints]:
    rank, width = np.full(len(names), -1, np.int32), np.zeros(len(start) - 1, np.int64)
    last_run = np.full(names.max() + 1, -1, np.int64)
    for dof in range(len(width)):
        for run in range(start[dof], start[dof + 1]):
            if names[run] < 0:
                continue
            if last_run[names[run]] >= start[dof]:
                rank[run] = rank[last_run[names[run]]]
            else:
                rank[run] = width[dof]
                width[dof] += 1
            last_run[names[run]] = run
    return rank, width


@njit(cache=True, nogil=True)
def _links(start: Ints, first: Ints, rank: Ints, paths: int) -> tuple[Ints, Ints]:
    """Pairs of positions that share a class somewhere. The position ``paths`` stands for zero."""
    pairs = {(paths, paths)}
    leader, farthest = np.empty(paths + 1, np.int64), np.zeros(paths, np.int64)
    partner = np.arange(paths)  # the last that was noted for each position
    leader[-1] = paths
    for dof in range(len(start) - 1):
        seen = 0
        for run in range(start[dof], start[dof + 1]):
            at = int(np.int64(first[run]))  # a compiled set holds integers of one width
            end = first[run + 1] if run + 1 < start[dof + 1] else paths
            farthest[at] = max(farthest[at], end)
            if rank[run] == seen:
                leader[seen] = at
                seen += 1
            elif partner[at] != leader[rank[run]]:
                partner[at] = leader[rank[run]]
                pairs.add((at, partner[at]))
    reached = 0
    for at in range(paths):
        if at < reached:
            pairs.add((at - 1, at))
        reached = max(reached, farthest[at])
    ends = np.empty((2, len(pairs)), np.int64)
    for k, (tail, head) in enumerate(pairs):
        ends[0, k], ends[1, k] = tail, head
    return ends[0], ends[1]


@njit(cache=True, nogil=True)
def _group(
    start: Ints, first: Ints, rank: Ints, dofs: Ints, paths: int
) -> tuple[Ints, Ints, Ints, Ints, Ints]:
    """Walk along the runs of a cell's dofs together. Paths with the same class at each dof are a group."""
    cells, n = dofs.shape
    room = 0
    for c in range(cells):
        runs = 1
        for dof in dofs[c]:
            runs += start[dof + 1] - start[dof] - 1 if dof >= 0 else 0
        room += min(runs, paths)
    cell_start, groups = np.zeros(cells + 1, np.int64), np.zeros(cells + 1, np.int64)
    cell_first, group = np.empty(room, np.int32), np.empty(room, np.int32)
    classes, run = np.empty((room + 1, n), np.int32), np.empty(n, np.int64)
    filled = count = 0
    for c in range(cells):
        for a in range(n):
            run[a] = start[dofs[c, a]]
        at = 0
        while at < paths:
            following, present = paths, False
            for a in range(n):
                classes[count, a] = -1
                if dofs[c, a] >= 0:
                    last = start[dofs[c, a] + 1] - 1
                    if run[a] < last and first[run[a] + 1] == at:
                        run[a] += 1
                    if run[a] < last:
                        following = min(following, first[run[a] + 1])
                    classes[count, a] = rank[run[a]]
                    present |= rank[run[a]] >= 0
            g = groups[c]
            while present:  # the row `count` ends the search
                a = 0
                while a < n and classes[g, a] == classes[count, a]:
                    a += 1
                if a == n:
                    break
                g += 1
            cell_first[filled], group[filled] = at, g - groups[c] if present else -1
            count += present and g == count
            filled, at = filled + 1, following
        cell_start[c + 1], groups[c + 1] = filled, count
    return cell_start, cell_first[:filled].copy(), group[:filled].copy(), groups, classes[:count].copy()


@njit(cache=True, nogil=True)
def _add_by_label(
    begin: int,
    stop: int,
    labels: tuple[Ints, Ints, Ints],
    offset: Ints,
    table: tuple[Ints, Ints, Floats],
    rows: Ints,
    factors: Floats,
    sums: Floats,
    result: Floats,
) -> None:
    (label_start, label_first, label), (start, first, values) = labels, table
    paths = sums.shape[1] - 1
    for r in range(begin, stop):
        for a in range(rows.shape[1]):
            i, j, at = label_start[r], start[rows[r, a]], 0
            while at < paths and rows[r, a] >= 0:
                label_end = label_first[i + 1] if i + 1 < label_start[r + 1] else paths
                value_end = first[j + 1] if j + 1 < start[rows[r, a] + 1] else paths
                end = min(label_end, value_end)
                if label[i] >= 0:
                    weight = (sums[0, end] - sums[0, at]) + (sums[1, end] - sums[1, at])
                    for axis in range(factors.shape[1]):
                        result[offset[r] + label[i], axis] += values[j] * weight * factors[r, axis, a]
                i, j, at = i + (label_end == end), j + (value_end == end), end


@njit(cache=True, nogil=True)
def slots(
    runs: tuple[Ints, Ints, Ints], sums: Floats, groups: Ints, rank: Ints, first: Ints, class_mass: Floats
) -> tuple[Floats, Ints, Floats]:
    """Each group's mass, its unknown at each dof of its cell, and its share of that unknown's mass.

    ``runs``, ``groups`` and ``rank`` are as `grouped` gives them, and ``sums`` are the paths' running masses.
    ``first`` has the first unknown at each cell's dofs.
    """
    (start, begins, group), paths = runs, sums.shape[1] - 1
    mass, slot, share = np.zeros(len(rank)), np.full(rank.shape, -1, np.int32), np.zeros(rank.shape)
    for c in range(len(first)):
        for run in range(start[c], start[c + 1]):
            at, end = begins[run], begins[run + 1] if run + 1 < start[c + 1] else paths
            if group[run] >= 0:
                mass[groups[c] + group[run]] += (sums[0, end] - sums[0, at]) + (sums[1, end] - sums[1, at])
        for g in range(groups[c], groups[c + 1]):
            for a in range(rank.shape[1]):
                if rank[g, a] >= 0:
                    slot[g, a] = first[c, a] + rank[g, a]
                    share[g, a] = mass[g] / class_mass[slot[g, a]]
    return mass, slot, share
