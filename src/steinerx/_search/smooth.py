"""From a network on a mesh of a smooth surface to geodesics on the surface itself."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import spsolve

from .._base.types import Floats, Ints, Stop
from .._model.layout import Layout
from .._model.price import Price
from .._model.surface import Surface

_ROUGH, _FINE = 3e-4, 1e-5  # by how much a segment may be longer than its chord: first, and in the end
_NUDGE = 1e-3  # of a segment, for differences
_STEPS, _GAIN = 12, 1e-8  # Newton's method ends after so many steps, or at a smaller gain
_MOST_SEGMENTS = 100_000


@dataclass(frozen=True, eq=False)
class _Chains:
    """Points, the skeleton's nodes first; and each ``link``'s segments in turn, straight in the chart."""

    points: Floats
    segments: Ints
    link: Ints


def on_surface(surface: Surface, layout: Layout, price: Price, stop: Stop) -> Layout:
    """The nearest local minimum of the cost on the surface, with the lengths that the checker finds."""
    skeleton = layout.skeleton
    if not len(skeleton.links):
        return layout
    weights, nodes = price(skeleton.flow()), len(skeleton.nodes)
    chains = _lifted(surface, layout)
    for excess in (np.inf, _ROUGH, _FINE):
        chains = _split(surface, chains, excess)
        chains = _straightened(surface, chains, weights[chains.link], skeleton.sites, nodes, stop)
    chains = _split(surface, chains, _FINE)
    lengths = surface.chart.lengths(*surface.curves(*chains.points[chains.segments.T])) / surface.frame.scale
    parts = np.split(chains.segments, np.flatnonzero(np.diff(chains.link)) + 1)
    return Layout(
        replace(skeleton, nodes=chains.points[:nodes]),
        tuple(chains.points[np.append(part[0, 0], part[:, 1])] for part in parts),
        np.bincount(chains.link, lengths),
    )


def _lifted(surface: Surface, layout: Layout) -> _Chains:
    """With half as many segments, of even lengths."""
    skeleton = layout.skeleton
    points, segments, count = [skeleton.nodes[skeleton.sites :]], [], len(skeleton.nodes)
    for curve, (tail, head) in zip(layout.curves, skeleton.links, strict=True):
        along = np.append(0, np.linalg.norm(np.diff(curve, axis=0), axis=1).cumsum())
        even = np.linspace(0, along[-1], len(curve) // 2 + 1)[1:-1]
        points.append(np.stack([np.interp(even, along, axis) for axis in curve.T], axis=1))
        chain = np.concatenate([[tail], count + np.arange(len(even)), [head]])
        segments.append(np.c_[chain[:-1], chain[1:]])
        count += len(even)
    free = surface.points(surface.places(np.vstack(points)))
    link = np.repeat(np.arange(len(segments)), list(map(len, segments)))
    return _Chains(np.vstack([skeleton.nodes[: skeleton.sites], free]), np.vstack(segments), link)


def _split(surface: Surface, chains: _Chains, excess: float) -> _Chains:
    """Until no segment is longer than its chord by that share, unless it is short beside its link."""
    points, segments, link = chains.points, chains.segments, chains.link
    chords = np.linalg.norm(np.subtract(*points[segments.T]), axis=1)
    short, due = 0.003 * np.bincount(link, chords), np.arange(len(link) if excess < 1 else 0)
    for _ in range(30):
        start, end = points[segments[due].T]
        first, step = surface.curves(start, end)
        lengths = surface.chart.length_ranges(first, step, excess / 2)[0] / surface.frame.scale
        is_bent = lengths - np.linalg.norm(end - start, axis=1) > excess * np.maximum(
            lengths, short[link[due]]
        )
        if not is_bent.any() or len(link) > _MOST_SEGMENTS:
            break
        due, new = due[is_bent], len(points) + np.arange(is_bent.sum())
        points = np.vstack([points, surface.points(first[is_bent] + step[is_bent] / 2)])
        segments, link = np.insert(segments, due, segments[due], axis=0), np.insert(link, due, link[due])
        due += np.arange(len(due))
        segments[due, 1] = segments[due + 1, 0] = new
        due = np.c_[due, due + 1].ravel()
    return _Chains(points, segments, link)


def _straightened(
    surface: Surface, chains: _Chains, weights: Floats, sites: int, nodes: int, stop: Stop
) -> _Chains:
    """Newton's method with damping. A branch point moves freely, and any other across its link."""
    segments, places, damping = chains.segments, surface.places(chains.points), 1e-6
    is_free = np.ones(places.shape, dtype=bool)
    is_free[:sites] = is_free[nodes:, 0] = False
    if not (free := np.flatnonzero(is_free)).size:
        return chains

    def lengths(ends: Floats) -> Floats:
        first = ends[..., 0, :].reshape(-1, 2)
        step = surface.chart.steps(first, ends[..., 1, :].reshape(-1, 2))
        return surface.sampled_lengths(first, step).reshape(ends.shape[:-2])

    for _ in range(_STEPS):
        if stop():
            break
        now = lengths(places[segments])
        axes, size = _axes(surface, places, segments, now)
        gradient, hessian = _derivatives(lengths, places[segments], axes[segments])
        unknowns = (2 * segments[:, :, None] + np.arange(2)).reshape(-1, 4)
        force = np.bincount(unknowns.ravel(), (weights[:, None] * gradient).ravel(), is_free.size)[free]
        entries = (weights[:, None, None] * hessian).ravel()
        at = np.repeat(unknowns, 4, axis=1).ravel(), np.tile(unknowns, 4).ravel()
        matrix = coo_array((entries, at), (is_free.size,) * 2).tocsr()[free][:, free]
        stiffness = diags_array(np.abs(matrix.diagonal()) + 1e-9 * _NUDGE**2 * weights.max() * size.max())
        while damping < 1e3:
            moves = np.zeros(is_free.shape)
            moves.flat[free] = np.nan_to_num(-spsolve((matrix + damping * stiffness).tocsc(), force))
            trial = surface.places(surface.points(places + np.einsum("pk,pkx->px", moves, axes)))
            gain = 1 - weights @ lengths(trial[segments]) / (weights @ now)
            if gain > -_GAIN:
                places, damping = trial, damping / 10
                break
            damping *= 30
        if not gain > _GAIN:
            break
    return replace(chains, points=np.vstack([chains.points[:sites], surface.points(places[sites:])]))


def _axes(surface: Surface, places: Floats, segments: Ints, lengths: Floats) -> tuple[Floats, Floats]:
    """At each point, small steps in the chart along its link and across it; and its shortest segment."""
    size, heading = np.full(len(places), lengths.max()), np.tile([1.0, 0.0], (len(places), 1))
    np.minimum.at(size, segments, lengths[:, None] + 1e-9 * lengths.max())
    steps = surface.chart.steps(*places[segments.T])
    heading[segments[steps.any(axis=1), 0]] = steps[steps.any(axis=1)]
    tangents = surface.chart.tangents(places) / surface.frame.scale
    pull = np.einsum("pkx,pjx,pj->pk", tangents, tangents, heading)
    axes = np.stack([heading, pull[:, ::-1] * [-1, 1]], axis=1)
    axes *= (_NUDGE * size[:, None] / np.linalg.norm(axes @ tangents, axis=2))[..., None]
    axes[:, 1] += _slant(surface, places, axes)[:, None] * axes[:, 0]
    return axes, size


def _slant(surface: Surface, places: Floats, axes: Floats) -> Floats:
    """How far to go along the link per step across it, for the normal to turn least.

    A point on a crest then slides along the crest, where its short segments belong.
    """

    def normals(at: Floats) -> Floats:
        inside = surface.places(surface.points(at))
        normal = np.cross(*surface.chart.tangents(inside).transpose(1, 0, 2))
        return normal / np.linalg.norm(normal, axis=1, keepdims=True)

    along, across = (normals(places + axis) - normals(places - axis) for axis in axes.transpose(1, 0, 2))
    turns = (along**2 + 0.01 * across**2).sum(axis=1) + (1e-6 * _NUDGE) ** 2
    return -(along * across).sum(axis=1) / turns


def _derivatives(function: Callable[[Floats], Floats], ends: Floats, axes: Floats) -> tuple[Floats, Floats]:
    """Of a function of each segment's two ends, along their ``axes``, by central differences."""
    pairs = np.array(list(combinations(range(4), 2)))
    nudges = np.vstack([np.zeros(4), np.eye(4), np.eye(4)[pairs].sum(axis=1)]).reshape(-1, 2, 2)
    moves = np.einsum("nek,sekx->nsex", nudges, axes)
    ahead, behind = function(ends + moves), function(ends - moves)
    bends = (ahead + behind - 2 * ahead[0])[1:]
    hessian = np.zeros((4, 4, len(axes)))
    hessian[range(4), range(4)] = bends[:4]
    hessian[*pairs.T] = hessian[*pairs.T[::-1]] = (bends[4:] - bends[pairs].sum(axis=1)) / 2
    return (ahead - behind)[1:5].T / 2, hessian.transpose(2, 0, 1)
