"""The rules for moving terminals onto a domain, and the refusals that name them."""

from collections.abc import Sequence

import numpy as np

from .._base.errors import InputError
from .._base.types import Bools, Floats
from .._model.problem import Problem

# In local units. Nearer to a line, a terminal could get a stand-in on it, and so lose its side.
ON_LINE = 3e-8
_REACH = 0.02  # of the domain's diameter


def named(names: Sequence[str], which: Bools) -> str:
    """The words "terminal 'a'" or "terminals 'a', 'b'", cut short for many."""
    chosen = [repr(names[k]) for k in np.flatnonzero(which).tolist()]
    more = f" and {len(chosen) - 5} more" if len(chosen) > 5 else ""
    return f"terminal{'s' * (len(chosen) > 1)} {', '.join(chosen[:5])}{more}"


def refuse_far(names: Sequence[str], moves: Floats, diameter: float, description: str) -> None:
    """Refuse terminals that would move too far. Lengths are in the input's units."""
    far = moves > _REACH * diameter
    if far.any():
        verb = "is" if far.sum() == 1 else "are up to"
        raise InputError(
            f"{named(names, far)} {verb} {moves.max():.4g} from {description}, more than {_REACH:.0%} of its "
            f"diameter {diameter:.4g}; check the coordinates and units, or give --snap to move there anyway"
        )


def refuse_outside_box(points: Floats, names: Sequence[str], corners: Floats) -> None:
    """Refuse terminals outside the box between two corners."""
    outside = ((points < corners[0]) | (points > corners[1])).any(axis=1)
    if outside.any():
        raise InputError(f"the box does not contain {named(names, outside)}; enlarge it or leave it out")


def refuse_at_pinches(problem: Problem, points: Floats, pinches: Floats) -> None:
    """A terminal at a closed corner is on neither side of it. Both sets of points are local."""
    from scipy.spatial import KDTree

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
