"""What the rest of the package knows of a domain."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Literal

from numpy.typing import NDArray

from .._mesh import Mesh
from .._types import Floats

# flat: the whole plane or space. sphere: the smooth sphere. mesh: a given mesh, which is the domain
# and may only be split. smooth: any other smooth surface, known through its triangulations.
Kind = Literal["flat", "sphere", "mesh", "smooth"]


@dataclass(frozen=True)
class Frame:
    """Local coordinates, in which the domain lies about the origin and has a size near 1.

    A sphere is the unit sphere in them. Elsewhere ``scale`` is a power of two, which loses no digits.
    """

    origin: Floats
    scale: float

    def to_local(self, points: Floats) -> Floats:
        return (points - self.origin) / self.scale

    def to_input(self, points: Floats) -> Floats:
        return points * self.scale + self.origin


class Domain(ABC):
    """Where the network must lie. Every method works in the local coordinates of ``frame``."""

    kind: Kind
    frame: Frame
    description: str

    @abstractmethod
    def triangulate(self, cells: int) -> Mesh:
        """A near-uniform mesh of about that many cells; for the kind `mesh`, the mesh itself.

        Triangles are wound consistently wherever that is possible. Terminals need not be vertices.
        """

    @abstractmethod
    def project(self, points: Floats) -> Floats:
        """A nearest point of the domain to each point."""

    def evidence(self) -> dict[str, NDArray[Any]]:
        """Arrays for the certificate that state this domain, beyond its frame and its mesh."""
        return {}

    def remesh(self, mesh: Mesh, size: Floats) -> Mesh:
        """A new mesh with edges of about ``size``, given at the vertices of ``mesh``.

        Only the kinds `sphere` and `smooth` have it. Every new vertex lies on the true surface.
        """
        raise NotImplementedError


@dataclass(frozen=True)
class Placement:
    """A domain with the terminals on it: ``points`` are local, one for each input row."""

    domain: Domain
    points: Floats
    largest_move: float  # in the input's units
    notes: tuple[str, ...]  # one line for each repair
