"""Where the network must lie: from what the user names to a domain with the terminals on it."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._elements import element_named
from .._model.options import Landscape, Options
from .._model.problem import Problem
from .._read.layers import is_layer
from .._read.rasters import is_raster
from .._read.systems import system_name
from .alignment import Region, align
from .base import Placement
from .extent import LARGEST
from .lengths import ellipsoid_of, mean_radius, on_a_local_map, on_its_map
from .memory import gather_domain

_CROWD = 50  # terminals
_CHOICES = (
    "sphere, sphere:R, torus, torus:R,r, z=EXPRESSION, "
    "or a file with a mesh, a CAD model, a raster or polygons"
)


def gather(landscape: Landscape) -> Landscape:
    """With a dolfinx mesh as plain arrays, whole on every rank and with its cells' costs. Collective."""
    field = None
    if landscape.cost is not None:
        from .sources import is_field

        field = landscape.cost if is_field(landscape.cost) else None
    return replace(landscape, on=gather_domain(landscape.on, field))


def lay_out(problem: Problem, landscape: Landscape, options: Options) -> tuple[Problem, Placement]:
    """The problem in the coordinate system of the run, and its terminals on their domain. Uses no MPI."""
    if isinstance(landscape.avoid, list | tuple) and not landscape.avoid:
        landscape = replace(landscape, avoid=None)
    if problem.shapes is not None:
        from .places import lay_out_places

        _refuse_huge(problem)
        return lay_out_places(problem, landscape, options)
    if landscape.ground or is_raster(landscape.on):
        from .landscape import lay_out_ground

        _refuse_huge(problem)
        return lay_out_ground(problem, landscape, options)
    problem, on = align(problem, landscape.on, options)
    region = on if isinstance(on, Region) else None
    if not problem.geographic and (region or on is None):
        flat = on_its_map(problem, options, [region.geometry] if region else [])
        # The open plane takes more elements than a lattice does, and is far quicker with a crowd.
        needs_plane = len(problem.points) > _CROWD or element_named(options.element).needs_open_space
        if flat is None and needs_plane and not (region or options.box):
            flat = on_a_local_map(problem, options)
        if flat is not None:
            return flat, place(flat, on, options)
        from .landscape import on_lattice
        from .rasters import Shapes, site_on_earth

        problem = replace(problem, points=problem.points[:, :2])
        return on_lattice(problem, site_on_earth(problem, Shapes.of([], region), options))
    return problem, place(problem, on, options)


def place(problem: Problem, on: Any, options: Options) -> Placement:
    """The domain that ``on`` names, with the terminals moved onto it. Uses no MPI."""
    _refuse_huge(problem)
    if on is None and not problem.geographic:
        from .flat import place_flat

        return place_flat(problem, options.box)
    if on is None:
        return _place_on_earth(problem, options.lengths)
    if isinstance(on, str):
        shape, colon, radii = (part.strip() for part in on.lower().partition(":"))
        if shape in ("sphere", "torus"):
            return _place_on_shape(problem, shape, radii if colon else None, options)
        variable, equals, expression = on.partition("=")
        if equals and variable.strip().lower() == "z":
            from .height import place_on_height

            _refuse_distorted(problem, "a height function")
            return place_on_height(problem, expression.strip(), options)
    if is_layer(on):
        problem, on = align(problem, on, options)
    if isinstance(on, Region):
        from .region import place_in_region

        return place_in_region(problem, on.geometry, on.name, options)
    if isinstance(on, str | os.PathLike):
        return _place_on_file(problem, Path(os.path.expanduser(on)), options)

    from .given import place_on_mesh
    from .memory import mesh_from_object

    mesh, notes = mesh_from_object(on)
    _refuse_geographic(problem, "a mesh")
    return place_on_mesh(problem, mesh, "the given mesh", notes, options.snap)


def _place_on_earth(problem: Problem, lengths: str) -> Placement:
    from .shapes import Earth, Sphere
    from .terminals import on_unit_sphere

    ellipsoid, normals = ellipsoid_of(problem.crs, lengths), on_unit_sphere(problem.points)
    if ellipsoid.minor == ellipsoid.major:
        return Placement(Sphere(ellipsoid.major), normals, 0.0, ())
    earth = Earth(ellipsoid)
    return Placement(earth, earth.squashed(normals), 0.0, ())


def _place_on_shape(problem: Problem, shape: str, radii: str | None, options: Options) -> Placement:
    from .shapes import Sphere, Torus
    from .smooth import place_smooth
    from .terminals import on_unit_sphere

    if shape == "torus":
        _refuse_distorted(problem, "a torus")
        return place_smooth(problem, Torus(*_radii(radii, (1, 0.4), "torus:1,0.4")), options.snap)
    radius = mean_radius(ellipsoid_of(problem.crs)) if problem.geographic else 1
    sphere = Sphere(*_radii(radii, (radius,), "sphere:2.5"))
    if problem.geographic:
        return Placement(sphere, on_unit_sphere(problem.points), 0.0, ())
    return place_smooth(problem, sphere, options.snap)


def _radii(text: str | None, default: tuple[float, ...], example: str) -> tuple[float, ...]:
    if text is None:
        return default
    try:
        radii = tuple(map(float, text.split(",")))
    except ValueError:
        radii = ()
    if len(radii) != len(default) or not all(1 / LARGEST < radius < LARGEST for radius in radii):
        wanted = "one positive radius" if len(default) == 1 else "two positive radii"
        raise InputError(f"{text[:40]!r} is not {wanted}; write, for example, {example}")
    return radii


def _place_on_file(problem: Problem, path: Path, options: Options) -> Placement:
    from .._read.meshes.files import MESH_SUFFIXES
    from .given import place_on_mesh
    from .memory import read_mesh

    suffix = path.suffix.lower()
    if suffix in (".step", ".stp", ".brep"):
        from .cad import place_on_cad
        from .cad_mesh import triangulated

        _refuse_distorted(problem, "a CAD surface")
        return triangulated(place_on_cad(problem, path, options.snap), options)
    if suffix not in MESH_SUFFIXES:
        files = ", ".join((*MESH_SUFFIXES, ".step", ".brep", "and what GDAL reads, with the gis extra"))
        raise InputError(f"{str(path)[:200]!r} is not a known domain; give {_CHOICES} ({files})")
    _refuse_geographic(problem, "a mesh")
    mesh, notes = read_mesh(path)
    return place_on_mesh(problem, mesh, f"the mesh {path.name}", notes, options.snap)


def _refuse_huge(problem: Problem) -> None:
    if np.abs(problem.points).max() > LARGEST:
        raise InputError(f"coordinates exceed {LARGEST:g}; use larger units")


def _refuse_geographic(problem: Problem, domain: str) -> None:
    if problem.geographic:
        raise InputError(
            f"longitude and latitude place terminals on a sphere or in a region, not on {domain}; "
            "give columns x, y and z in the domain's own coordinates"
        )


def _refuse_distorted(problem: Problem, domain: str) -> None:
    """For a surface that cannot be brought into another system."""
    _refuse_geographic(problem, domain)
    if problem.mesh_crs is not None:
        raise InputError(
            f"{system_name(problem.mesh_crs)} distorts lengths, and {domain} cannot leave it; give the "
            "surface as a raster or a mesh for true lengths, or --lengths map for those on the map"
        )
