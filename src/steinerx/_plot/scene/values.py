"""The scene: all that a picture or a page shows, as plain values.

A flat scene is in the input's x and y. On a map in degrees, x is the longitude times ``squeeze``, so that a
step looks equally long in every direction. A spatial scene is in a camera's coordinates: x points right
and is within 1 of the middle, y points up, and z points at the viewer.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..._base.types import Floats, Ints
from ..style import INK, Pen
from .keys import Key

type Lines = Sequence[tuple[Pen, Sequence[Floats]]]
type Pixels = NDArray[np.uint8]  # red, green, blue and perhaps opacity, with row 0 at the bottom


@dataclass(frozen=True, eq=False)
class Surface:
    points: Floats
    triangles: Ints
    colours: Floats  # of each triangle
    wires: Ints = field(default_factory=lambda: np.empty((0, 2), dtype=np.int64))  # a mesh's edges
    opacity: float = 1.0
    hides: bool = True  # whether lines behind it count as hidden


@dataclass(frozen=True, eq=False)
class Label:
    point: Floats
    text: str
    size: float
    offset: tuple[float, float] = (0, 0)  # in printer's points, from the point to the text's anchor
    anchor: str = "center"
    colour: str = INK


@dataclass(frozen=True, eq=False)
class Backdrop:
    """The ground, or a field on it. Images are drawn first and then lines, each in their order."""

    images: Sequence[tuple[Pixels, Floats]] = ()  # each with its window
    surface: Surface | None = None
    lines: Lines = ()
    labels: Sequence[Label] = ()
    key: Key | None = None
    swatches: Sequence[Pen] = ()  # for the colours that are not in the key
    remarks: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Branch:
    """A run of edges between terminals and junctions, in the direction of its flow."""

    points: Floats
    width: float
    facts: dict[str, str]


@dataclass(frozen=True, eq=False)
class Markers:
    """The terminals of one role in `style.ROLES`, or the other vertices of a graph."""

    role: str
    points: Floats
    size: float
    facts: Sequence[dict[str, str]] = ()  # of each terminal
    opacity: float = 1.0


@dataclass(frozen=True, eq=False)
class Summary:
    """What is said of one result. ``history`` has an array for each quantity, and ``clock`` names one."""

    pricing: str
    verdict: str
    facts: dict[str, str]
    notes: list[str]
    history: dict[str, Floats]
    clock: str
    target: tuple[str, float]  # the bound that would meet the gap, with its label


@dataclass(frozen=True, eq=False)
class Panel:
    """One view of one result."""

    view: str
    caption: str
    summary: Summary
    backdrop: Backdrop
    branches: Sequence[Branch]  # the thickest first, so that none covers another
    markers: Sequence[Markers]
    names: Sequence[Label]
    has_arrows: bool

    @property
    def network_points(self) -> Floats:
        return np.vstack([each.points for each in self.branches] + [each.points for each in self.markers])


@dataclass(frozen=True, eq=False)
class Frame:
    """What the scene's coordinates mean, and which part of them is shown."""

    window: Floats  # the lower left and the upper right corner
    has_axes: bool = True
    unit: str = ""  # of lengths, where it is known
    scale: float | None = None  # on a map, the length of a unit of y
    squeeze: float = 1.0
    in_degrees: bool = False
    upright: Floats | None = None  # in space, the rotation after which z is the axis to turn about

    @property
    def aspect(self) -> float:
        width, height = np.ptp(self.window, axis=0)
        return float(height / width)


@dataclass(frozen=True, eq=False)
class Scene:
    """Each view of each result in turn, with one frame and one scale of widths."""

    domain: str
    caveats: list[str]
    frame: Frame
    panels: list[Panel]
    legend: list[Pen]
