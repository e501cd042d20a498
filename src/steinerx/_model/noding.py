"""Making segments meet only at their ends, as they were meant to before their coordinates were rounded."""

from collections.abc import Callable

import numpy as np

from .._base.errors import InputError
from .._base.types import Floats, Ints

# Features that come this close touch. It is above the rounding of a map's coordinates, seen from a site
# of some hundred metres, and above twice the distance at which a mesh's vertex counts as on a feature.
TOUCHING = 1e-11
_MOST_PASSES = 20  # two suffice unless many corners and crossings crowd within TOUCHING

# Takes a point of the plan to the coordinates that the user knows, for messages.
ToInput = Callable[[Floats], Floats]


def place(point: Floats, to_input: ToInput | None) -> str:
    x, y = (point if to_input is None else to_input(point[None])[0])[:2]
    return f"({x:.10g}, {y:.10g})"


def cross(u: Floats, v: Floats) -> Floats:
    return u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0]


def foot(point: Floats, start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """The share of the way at which a segment is nearest to a point, and the distance there."""
    side, arm = end - start, point - start
    square = np.maximum(side[..., 0] ** 2 + side[..., 1] ** 2, 1e-300)
    share = np.clip((arm[..., 0] * side[..., 0] + arm[..., 1] * side[..., 1]) / square, 0, 1)
    rest = arm - share[..., None] * side
    return share, np.sqrt(rest[..., 0] ** 2 + rest[..., 1] ** 2)


def groups(count: int, one: Ints, other: Ints) -> Ints:
    """For each of so many items, the least that these links join it to."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    links = coo_matrix((np.ones(len(one), dtype=bool), (one, other)), (count, count))
    label = connected_components(links, directed=False)[1]
    return np.unique(label, return_index=True)[1][label]


def undirected(segments: Ints, count: int) -> tuple[Ints, Ints]:
    """The distinct segments between so many points, lesser end first, and which of them each one is."""
    keys, index = np.unique(segments.min(axis=1) * count + segments.max(axis=1), return_inverse=True)
    return np.stack(np.divmod(keys, count), axis=1), index


def node(points: Floats, segments: Ints, to_input: ToInput | None) -> tuple[Floats, Ints, Ints]:
    """Points, pieces and the segment that each piece is of. Pieces that meet are equal or share an end.

    A segment's pieces follow each other in its order and direction. Some may have no length.
    """
    source = np.arange(len(segments))
    for _ in range(_MOST_PASSES):
        segments = _merge(points, segments, to_input)
        edges, edge_of = undirected(segments, len(points))
        points, edge, stop = _meetings(points, edges)
        if not len(edge):
            return points, segments, source
        segments, piece_of = _split(points, segments, edge_of, edge, stop)
        source = source[piece_of]
    raise _crowded(points[stop[0]], to_input)


def _crowded(point: Floats, to_input: ToInput | None) -> InputError:
    return InputError(
        f"too many corners and crossings nearly coincide at {place(point, to_input)}; "
        "snap the geometries to each other there, or simplify them"
    )


def _merge(points: Floats, segments: Ints, to_input: ToInput | None) -> Ints:
    """The segments, with the earliest point standing for all that touch it."""
    from scipy.spatial import KDTree

    used = np.unique(segments)
    _, first, equal = np.unique(points[used] @ (1, 1j), return_index=True, return_inverse=True)
    one, other = first[KDTree(points[used[first]]).query_pairs(TOUCHING, output_type="ndarray")].T
    leader = used[groups(len(used), np.r_[one, first[equal]], np.r_[other, np.arange(len(used))])]
    moved = np.linalg.norm(points[leader] - points[used], axis=1)
    if moved.max() > 4 * TOUCHING:
        raise _crowded(points[used[moved.argmax()]], to_input)
    return leader[np.searchsorted(used, segments)]


def _meetings(points: Floats, edges: Ints) -> tuple[Floats, Ints, Ints]:
    """The points with the crossings added, and each edge with each point at which it must stop."""
    import shapely

    ends = points[edges]
    boxes = shapely.linestrings(np.stack([ends.min(axis=1) - TOUCHING, ends.max(axis=1) + TOUCHING], axis=1))
    one, other = shapely.STRtree(boxes).query(boxes)
    one, other = one[one < other], other[one < other]

    split, stops = [], []
    apart = np.ones(len(one), dtype=bool)
    for edge, end in (
        (edge, edges[rival, k]) for edge, rival in ((one, other), (other, one)) for k in (0, 1)
    ):
        share, distance = foot(points[end], ends[edge, 0], ends[edge, 1])
        apart &= distance > TOUCHING
        inside = (distance <= TOUCHING) & (share > 0) & (share < 1)
        split.append(edge[inside])
        stops.append(end[inside])

    one, other = one[apart], other[apart]
    (a, b), (c, d) = ends[one].transpose(1, 0, 2), ends[other].transpose(1, 0, 2)
    before, after = cross(d - c, a - c), cross(d - c, b - c)
    clear = np.minimum(abs(before), abs(after)) > TOUCHING / 2 * np.linalg.norm(d - c, axis=1)
    crossed = clear & (before * after < 0) & (cross(b - a, c - a) * cross(b - a, d - a) < 0)
    share = before[crossed] / (before - after)[crossed]
    crossings = a[crossed] + share[:, None] * (b - a)[crossed]
    new = len(points) + np.arange(len(crossings))
    return (
        np.vstack([points, crossings]),
        np.concatenate([*split, one[crossed], other[crossed]]),
        np.concatenate([*stops, new, new]),
    )


def _split(points: Floats, segments: Ints, edge_of: Ints, edge: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """The pieces of the segments between the stops of their edges, and the segment of each piece."""
    edge, stop = np.divmod(np.unique(edge * len(points) + stop), len(points))
    first = np.searchsorted(edge, edge_of)
    count = np.searchsorted(edge, edge_of, side="right") - first
    owner = np.repeat(np.arange(len(segments)), count)
    stop = stop[first[owner] + np.arange(len(owner)) - (np.cumsum(count) - count)[owner]]

    # Equal segments must order their stops alike, whichever way they run.
    low, high = np.sort(segments[owner], axis=1).T
    way = np.where(segments[owner, 0] == low, 1, -1)
    share = foot(points[stop], points[low], points[high])[0]
    stop = stop[np.lexsort((way * stop, way * share, owner))]

    piece_of = np.repeat(np.arange(len(segments)), count + 1)
    pieces = segments[piece_of]
    ending = np.arange(len(owner)) + owner
    pieces[ending, 1] = pieces[ending + 1, 0] = stop
    return pieces, piece_of
