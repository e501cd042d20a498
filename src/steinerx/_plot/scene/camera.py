"""Where to look from, and how much to show. All views are parallel projections."""

from dataclasses import dataclass

import numpy as np

from ..._base.types import Bools, Floats, Ints
from .cells import normals


@dataclass(frozen=True, eq=False)
class Camera:
    """The rows of ``axes`` point right, up and at the viewer."""

    axes: Floats
    centre: Floats
    half_width: float

    def view(self, points: Floats) -> Floats:
        return (points - self.centre) @ self.axes.T / self.half_width


def bounds(points: Floats) -> Floats:
    return np.array([points.min(axis=0), points.max(axis=0)])


def padded(box: Floats, flattest: float, tallest: float) -> Floats:
    """The least window round the box whose height over its width is within those limits."""
    width, height = np.ptp(box, axis=0)
    size = np.array([max(width, height / tallest), max(height, width * flattest)])
    return box.mean(axis=0) + np.outer((-0.5, 0.5), size)


def window_on(network: Floats, scenery: Floats | None) -> Floats:
    """Shows all the scenery, unless the network would be lost in it. Both are seen from above."""
    box, margin = bounds(network), 0.12
    if scenery is not None:
        whole, size = bounds(np.vstack([network, scenery])), np.ptp(box, axis=0).max()
        is_lost = 0 < size <= 0.2 * np.ptp(whole, axis=0).max()
        box, margin = (box, 0.35) if is_lost else (whole, 0.05)
    return padded(box + np.array([[-margin], [margin]]) * (np.ptp(box, axis=0).max() or 1.0), 0.4, 1.1)


def axes_towards(direction: Floats) -> Floats:
    """The axes of a viewer in that direction, with z upwards."""
    towards = direction / np.linalg.norm(direction)
    right = np.cross((0.0, 0.0, 1.0), towards) if abs(towards[2]) < 1 - 1e-9 else np.array([1.0, 0.0, 0.0])
    right /= np.linalg.norm(right)
    return np.array([right, np.cross(towards, right), towards])


def probes(segments: Floats, terminals: Floats, count: int = 300) -> tuple[Floats, Floats]:
    """Places spread evenly along the network, and its direction at each."""
    steps = segments[:, 1] - segments[:, 0]
    lengths = np.linalg.norm(steps, axis=1)
    if not lengths.any():
        return terminals, np.zeros_like(terminals)
    reach = np.cumsum(lengths)
    wanted = (np.arange(count) + 0.5) / count * reach[-1]
    k = np.searchsorted(reach, wanted)
    return segments[k, 1] - ((reach[k] - wanted) / lengths[k])[:, None] * steps[k], steps[k]


def facing_sphere(places: Floats) -> Floats:
    """The direction from which these places on a sphere about the origin are farthest from the rim."""
    units = places / np.linalg.norm(places, axis=1, keepdims=True)
    middle = units.mean(axis=0)
    if np.linalg.norm(middle) > 0.8:
        return middle
    directions = _directions(2000)
    heights = directions @ units.T
    return directions[np.argmax(np.minimum(heights, 0.5).mean(axis=1) + 0.05 * heights.mean(axis=1))]


def facing_space(steps: Floats, nodes: Floats) -> Floats:
    """A direction from above that shortens the edges least and keeps terminals and junctions apart."""
    directions = _directions(600)
    directions = directions[(np.abs(directions).min(axis=1) > 0.2) & (directions[:, 2] > 0)]
    first, second = np.triu_indices(min(len(nodes), 40), 1)
    score = _openness(steps, directions).mean(axis=1) + 0.15 * _ease(directions)
    score += 0.5 * _openness(nodes[first] - nodes[second], directions).min(axis=1, initial=1)
    return directions[np.argmax(score)]


def facing_surface(places: Floats, steps: Floats, points: Floats, triangles: Ints, tries: int) -> Floats:
    """The direction from which the surface hides and shortens the least of the network, by its `probes`."""
    areas, random = np.linalg.norm(normals(points, triangles), axis=1), np.random.default_rng(0)
    chosen = triangles[random.choice(len(triangles), 16_000, p=areas / areas.sum())]
    samples = np.einsum("sk,skd->sd", random.dirichlet(np.ones(3), len(chosen)), points[chosen])
    directions = _directions(tries)
    seen = np.array([_is_seen(places, samples, axes_towards(direction)) for direction in directions])
    score = (seen * (1 + 0.6 * _openness(steps, directions))).mean(axis=1) + 0.3 * _ease(directions)
    return directions[np.argmax(score)]


def _is_seen(places: Floats, samples: Floats, axes: Floats, pixels: int = 48) -> Bools:
    """A rough test: whether no sample of the surface lies well in front of each place."""
    view = axes @ np.vstack([places, samples]).T
    view -= view.min(axis=1, keepdims=True)
    view *= (pixels - 1e-6) / view[:2].max()
    pixel = view[0].astype(np.int64) * pixels + view[1].astype(np.int64)
    front, count = np.zeros(pixels**2), len(places)
    np.maximum.at(front, pixel[count:], view[2, count:])
    return view[2, :count] > front[pixel[:count]] - 1.5


def _openness(steps: Floats, directions: Floats) -> Floats:
    """The share of each step's length that is left, seen from each direction."""
    lengths = np.maximum(np.linalg.norm(steps, axis=1), np.finfo(float).tiny)
    return np.sqrt(np.maximum(1 - (directions @ steps.T / lengths) ** 2, 0))


def _ease(directions: Floats) -> Floats:
    """Highest for the familiar view: from the front and about 40 degrees up."""
    return -np.minimum(np.abs(np.arcsin(directions[:, 2]) - 0.7), 0.6) - 0.08 * directions[:, 1]


def _directions(count: int) -> Floats:
    height, turn = 1 - (2 * np.arange(count) + 1) / count, np.arange(count) * np.pi * (3 - np.sqrt(5))
    radius = np.sqrt(1 - height**2)
    return np.column_stack([radius * np.cos(turn), radius * np.sin(turn), height])
