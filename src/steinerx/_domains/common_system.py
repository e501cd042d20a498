"""One coordinate system for the terminals and the ground: the cost raster's, the domain's, or theirs."""

from dataclasses import replace

import numpy as np

from .._base.errors import InputError
from .._base.types import Floats
from .._model.problem import Problem
from .._read.layers.model import Layer
from .._read.problem import bring_terminals
from .._read.rasters import Raster
from .._read.systems import PLAIN, WGS84, could_be_degrees, distortion, is_geographic, system_name
from .alignment import guess_for_terminals, lengths_or_degrees, meet_only_as_degrees, noted, took_for_degrees
from .earth import uncut_notes
from .sources import Sources

_MOST_LATITUDE = 100  # in grads, or in degrees at the outer side of a pixel that is centred on a pole


def in_one_system(problem: Problem, sources: Sources, given: str | None) -> tuple[Problem, Sources]:
    """The problem in the system of the run, and each source with the system that it is taken to be in.

    ``given`` is the system of inputs that declare none, which the sources have taken already.
    """
    domains: list[Raster | Layer] = [*sources.rasters, *filter(None, [sources.region])]
    everything = [*domains, *sources.layers]
    if problem.geographic and problem.crs is None:
        problem = bring_terminals(problem, WGS84)
    declared = [source for source in everything if source.crs is not None]
    for source in declared:
        _refuse_false_degrees(source)
    if problem.crs is None and not declared:
        return _as_lengths(problem, everything, given), sources

    if problem.crs is None:
        # Terminals that cannot be degrees are in the first system that has lengths.
        fitting = [one for one in declared if could_be_degrees(problem.points) or not is_geographic(one.crs)]
        like = (fitting or declared)[0]
        assert like.crs is not None
        problem = guess_for_terminals(problem, _outline(like), like.name, like.crs, given)
        problem = bring_terminals(problem, problem.crs or like.crs)
    known = next((source.crs for source in domains if source.crs), problem.crs)
    assert known is not None
    near, notes = bring_terminals(problem, known), list[str]()

    def placed[Source: (Raster, Layer)](source: Source) -> Source:
        if source.crs is not None:
            return source
        system, note = _guess(source, near, problem)
        notes.append(note)
        return replace(source, crs=system)

    sources = replace(
        sources,
        costs=sources.costs and placed(sources.costs),
        terrain=sources.terrain and placed(sources.terrain),
        region=sources.region and placed(sources.region),
        layers=tuple(placed(layer) for layer in sources.layers),
    )
    notes += uncut_notes(problem, sources.layers)
    leader = sources.costs or sources.terrain or sources.region
    target = given if sources.mesh is not None and given not in (None, PLAIN) else leader and leader.crs
    problem = bring_terminals(problem, target or known)
    assert problem.crs is not None
    return noted(problem, *notes, *distortion(problem.points, problem.crs)), sources


def _outline(source: Raster | Layer) -> Floats:
    return source.corners() if isinstance(source, Raster) else source.coordinates()


def _fits_degrees(source: Raster | Layer) -> bool:
    if isinstance(source, Layer):
        return could_be_degrees(source.coordinates())
    a, b, _, d, e, _ = source.transform
    corners = source.corners()
    inwards = np.sign(corners.mean(axis=0) - corners) * (abs(a) + abs(b), abs(d) + abs(e))
    return could_be_degrees(corners + 0.51 * inwards)  # the outer pixels may be centred on the limits


def _refuse_false_degrees(source: Raster | Layer) -> None:
    assert source.crs is not None
    if is_geographic(source.crs) and not (np.abs(_outline(source)[:, 1]) <= _MOST_LATITUDE).all():
        raise InputError(
            f"{source.name} is not in degrees, as {system_name(source.crs)} would have it; "
            "name its system in the file, or with --crs"
        )


def _as_lengths(problem: Problem, sources: list[Raster | Layer], given: str | None) -> Problem:
    """Where nothing has a system: a warning if all of it could be degrees."""
    suspects = [source.name for source in sources if isinstance(source, Raster) or source.from_gis]
    suspects += ["the terminals"] * problem.maybe_degrees
    fits = could_be_degrees(problem.points) and all(
        _fits_degrees(one) for one in sources if len(_outline(one))
    )
    problem = replace(problem, maybe_degrees=False)
    return noted(problem, lengths_or_degrees(suspects[0])) if suspects and fits and given is None else problem


def _guess(source: Raster | Layer, near: Problem, problem: Problem) -> tuple[str, str]:
    """The system of a source that declares none, and a note. ``near`` is the problem in the likeliest one."""
    assert near.crs is not None and problem.crs is not None
    outline, system = _outline(source), near.crs
    if is_geographic(system) and len(outline) and not _fits_degrees(source):
        if problem.geographic:
            raise InputError(
                f"{source.name} declares no coordinate system, and is not in degrees like the terminals; "
                "name its system with --crs"
            )
        system = problem.crs
    elif _fits_degrees(source) and meet_only_as_degrees(outline, _surroundings(near.points), system):
        return WGS84, took_for_degrees(source.name)
    return system, f"took {source.name} to be in {system_name(system)}, like the other inputs"


def _surroundings(points: Floats) -> Floats:
    """The corners of a box round the points, with room for an obstacle that lies beside them."""
    low, high = points[:, :2].min(axis=0), points[:, :2].max(axis=0)
    return np.array([low - (high - low).max(), high + (high - low).max()])
