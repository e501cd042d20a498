"""The rules for moving terminals onto a domain, and the refusals that name them."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from .._base.errors import InputError
from .._base.types import Bools, Floats
from .._model.frame import Frame
from .._model.problem import Problem

# In local units. Nearer to a line, a terminal could get a stand-in on it, and so lose its side.
ON_LINE = 3e-8
REACH = 0.02  # of a diameter: how far a terminal may be from a surface


def named(names: Sequence[str], which: Bools) -> str:
    """The words "terminal 'a'" or "terminals 'a', 'b'", cut short for many."""
    chosen = [repr(names[k]) for k in np.flatnonzero(which).tolist()]
    more = f" and {len(chosen) - 5} more" if len(chosen) > 5 else ""
    return f"terminal{'s' * (len(chosen) > 1)} {', '.join(chosen[:5])}{more}"


def subject(problem: Problem, which: Bools) -> str:
    """The words "terminal 'a' is" or "terminals 'a', 'b' are"."""
    return f"{named(problem.names, which)} {'is' if which.sum() == 1 else 'are'}"


def spot(point: Floats, digits: int = 10) -> str:
    """A point, as a message gives it."""
    return "(" + ", ".join(f"{x:.{digits}g}" for x in point) + ")"


def in_frame(points: Floats, frame: Frame) -> Floats:
    """As local points, which may lack the frame's z."""
    return (points - frame.origin[: points.shape[1]]) / frame.scale


def moves_to(points: Floats, given: Floats, frame: Frame) -> Floats:
    """From the given terminals to these local points, in the input's units. A drop is no move."""
    return np.linalg.norm(points[:, : given.shape[1]] - in_frame(given, frame), axis=1) * frame.scale


def refuse_far(names: Sequence[str], moves: Floats, diameter: float, description: str) -> None:
    """Refuse terminals that would move too far. Lengths are in the input's units."""
    far = moves > REACH * diameter
    if far.any():
        verb = "is" if far.sum() == 1 else "are up to"
        raise InputError(
            f"{named(names, far)} {verb} {moves.max():.4g} from {description}, more than {REACH:.0%} of its "
            f"diameter {diameter:.4g}; check the coordinates and units, or give --snap to move there anyway"
        )


def leeway(points: Floats, spread: float) -> float:
    """How far rounding may have put terminals from their places, where ``spread`` is their diameter.

    That is a thousandth of it, or up to a hundredth if the coordinates have so few decimals.
    """
    decimals = next((count for count in range(16) if (points.round(count) == points).all()), 16)
    return float(np.clip(10.0**-decimals, spread / 1000, spread / 100))


def refuse_outside_box(points: Floats, names: Sequence[str], corners: Floats) -> None:
    """Refuse terminals outside the box between two corners."""
    outside = ((points < corners[0]) | (points > corners[1])).any(axis=1)
    if outside.any():
        raise InputError(f"the box does not contain {named(names, outside)}; enlarge it or leave it out")


def refuse_at_pinches(problem: Problem, points: Floats, pinches: Floats) -> None:
    """A terminal at a closed corner is on neither side of it. Both sets of points are local."""
    if (is_at := KDTree(pinches).query(points)[0] <= ON_LINE).any():
        raise InputError(
            f"two obstacles touch at {named(problem.names, is_at)}, and that corner is closed; "
            "move to the side that is meant, or give --corners open to pass through"
        )


def spatial_points(problem: Problem, description: str) -> Floats:
    """The terminals, for a domain on which x and y alone do not name a point."""
    if problem.points.shape[1] != 3:
        raise InputError(f"x and y alone do not fix a point of {description}; give the terminals a z column")
    return problem.points


def on_unit_sphere(degrees: Floats) -> Floats:
    """Longitudes and latitudes as unit vectors, with z to the north pole and x to longitude 0."""
    from scipy.special import cosdg, sindg  # exact at the poles and on the date line

    longitude, latitude = degrees[:, 0] % 360, degrees[:, 1]
    ring = cosdg(latitude)
    return np.c_[ring * cosdg(longitude), ring * sindg(longitude), sindg(latitude)] + 0.0
