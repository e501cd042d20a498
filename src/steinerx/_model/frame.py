"""Local coordinates, in which a domain lies about the origin and has a size near 1."""

from dataclasses import dataclass

from .._base.types import Floats

LARGEST = 1e100  # of a coordinate: products of three must stay finite


@dataclass(frozen=True)
class Frame:
    """``scale`` is a power of two, which loses no digits, except that a sphere becomes the unit sphere."""

    origin: Floats
    scale: float

    def to_local(self, points: Floats) -> Floats:
        return (points - self.origin) / self.scale

    def to_input(self, points: Floats) -> Floats:
        return points * self.scale + self.origin
