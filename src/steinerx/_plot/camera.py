"""Where to look from, and how much to show. All views are parallel projections."""

from dataclasses import dataclass

import numpy as np

from .._base.types import Bools, Floats, Ints
from .cells import normals

_GRID = 48
_SAMPLES = 16_000


@dataclass(frozen=True, eq=False)
class Camera:
    """The rows of ``axes`` point right, up and at the viewer. The picture shows |x| <= 1, |y| <= aspect."""

    axes: Floats
    centre: Floats
    half_width: float
    aspect: float

    def view(self, points: Floats) -> Floats:
        return (points - self.centre) @ self.axes.T / self.half_width

    def corners(self) -> Floats:
        """The lower left and the upper right corner of a view from above."""
        return self.centre[:2] + np.outer((-1, 1), (1, self.aspect)) * self.half_width

    def pixel_centres(self, columns: int) -> tuple[Floats, Floats]:
        """The x of each column and the y of each row of a view from above, as `rasterise` has them."""
        rows, size = max(round(columns * self.aspect), 1), 2 * self.half_width / columns
        x, y = ((np.arange(count) - (count - 1) / 2) * size for count in (columns, rows))
        return self.centre[0] + x, self.centre[1] + y


def frame(network: Floats, scenery: Floats | None, axes: Floats) -> Camera:
    """Show all the scenery, unless the network would be lost in it."""
    shown = network @ axes.T
    depth, size = shown[:, 2].mean(), np.ptp(shown, axis=0).max()
    room = 1.24
    if scenery is not None:
        whole = np.vstack([shown, scenery @ axes.T])
        if size == 0 or size > 0.2 * np.ptp(whole[:, :2], axis=0).max():
            shown, room = whole, 1.1
        else:
            room = 1.7
    low, high = shown[:, :2].min(axis=0), shown[:, :2].max(axis=0)
    width, height = high - low + (room - 1) * ((high - low).max() or 1.0)
    aspect = float(np.clip(height / width, 0.4, 1.1))
    return Camera(axes, np.append((low + high) / 2, depth) @ axes, max(width, height / aspect) / 2, aspect)


def axes_towards(direction: Floats) -> Floats:
    """The axes of a viewer in that direction, with z upwards."""
    towards = direction / np.linalg.norm(direction)
    right = np.cross((0.0, 0.0, 1.0), towards) if abs(towards[2]) < 1 - 1e-9 else np.array([1.0, 0.0, 0.0])
    right /= np.linalg.norm(right)
    return np.array([right, np.cross(towards, right), towards])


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
    """The direction from which the surface hides and shortens the least of the network.

    The network is given as short ``steps`` at ``places``. Of equally good views, an oblique one wins.
    """
    areas = np.linalg.norm(normals(points, triangles), axis=1)
    random = np.random.default_rng(0)
    chosen = triangles[random.choice(len(triangles), _SAMPLES, p=areas / areas.sum())]
    dust = np.einsum("sk,skd->sd", random.dirichlet(np.ones(3), _SAMPLES), points[chosen])
    directions = _directions(tries)
    seen = np.array([_unhidden(places, dust, axes_towards(direction)) for direction in directions])
    score = (seen * (1 + 0.6 * _openness(steps, directions))).mean(axis=1) + 0.3 * _ease(directions)
    return directions[np.argmax(score)]


def _unhidden(places: Floats, dust: Floats, axes: Floats) -> Bools:
    """A rough test: whether no grain of the surface lies well in front of each place."""
    view = axes @ np.vstack([places, dust]).T
    view -= view.min(axis=1, keepdims=True)
    view *= (_GRID - 1e-6) / view[:2].max()
    pixel = view[0].astype(np.int64) * _GRID + view[1].astype(np.int64)
    front, count = np.zeros(_GRID**2), len(places)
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
