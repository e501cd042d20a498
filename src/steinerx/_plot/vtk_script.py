"""The pyvista back end, which `renderer.py` runs in a child process."""

from collections.abc import Sequence

import numpy as np
import pyvista
from matplotlib.colors import to_rgb
from vtkmodules.vtkRenderingCore import vtkTextRenderer

from .._base.types import Floats
from . import style
from .polylines import distances
from .scene.values import Branch, Panel, Pixels, Surface


def main(action: str, panels: Sequence[Panel], aspect: float, inches: float, dpi: float) -> list[Pixels]:
    """The action "render" returns an image of each panel, and "show" opens a window."""
    images, is_fixed = [], action == "render"
    # Moving a line towards a fixed camera keeps it out of the surface, and changes nothing else.
    lift = np.array([0.0, 0.0, is_fixed])
    for panel in panels:
        size = [round(inches * dpi), round(aspect * inches * dpi)]
        plotter = pyvista.Plotter(off_screen=is_fixed, window_size=size, lighting="none")
        plotter.set_background("white")
        for position, intensity in (((-0.6, 0.6, 1.0), 0.62), ((0.2, -0.3, 1.0), 0.34)):
            plotter.add_light(
                pyvista.Light(position=position, light_type="camera light", intensity=intensity)
            )
        if panel.backdrop.surface is not None:
            _add_surface(plotter, panel.backdrop.surface, panel.view == "network", lift, dpi)
        if panel.view == "network":
            _add_tubes(plotter, panel.branches, lift, inches)
        if not is_fixed:
            _annotate(plotter, panel)
        plotter.enable_parallel_projection()
        plotter.camera_position = [(0, 0, max(plotter.bounds[5], 0) + 4), (0, 0, 0), (0, 1, 0)]
        plotter.camera.parallel_scale = aspect
        plotter.reset_camera_clipping_range()
        if is_fixed:
            images.append(np.array(plotter.screenshot(return_img=True))[::-1])
            plotter.close()
        else:
            plotter.show(title="steinerx")
    return images


def _add_surface(plotter: pyvista.Plotter, surface: Surface, smooth: bool, lift: Floats, dpi: float) -> None:
    mesh = pyvista.PolyData.from_regular_faces(surface.points, surface.triangles)
    mesh.cell_data["colours"] = np.round(255 * surface.colours).astype(np.uint8)
    shading = {"smooth_shading": smooth, "split_sharp_edges": smooth, "feature_angle": 60}
    light = {"ambient": 0.42, "diffuse": 0.74} if smooth else {"ambient": 0.68, "diffuse": 0.38}
    plotter.add_mesh(mesh, scalars="colours", rgb=True, opacity=surface.opacity, **shading, **light)
    if count := len(surface.wires):
        pen, lines = style.wire_pen(count), np.column_stack([np.full(count, 2), surface.wires])
        wires = pyvista.PolyData(surface.points + 0.002 * lift, lines=lines)
        plotter.add_mesh(wires, color=pen.colour, line_width=max(pen.width * dpi / 72, 0.5), lighting=False)


def _add_tubes(plotter: pyvista.Plotter, branches: Sequence[Branch], lift: Floats, inches: float) -> None:
    parts = []
    for branch in branches:
        radius = 1.1 * branch.width / 72 / inches
        # VTK makes no tube of a line that has the same point twice in a row.
        line = branch.points[np.diff(distances(branch.points), prepend=-1) > 1e-5] + (radius + 0.01) * lift
        if len(line) > 1:
            parts.append(pyvista.lines_from_points(line).tube(radius=radius, n_sides=16, capping=False))
            parts += [
                pyvista.Sphere(radius=radius, center=end, theta_resolution=14, phi_resolution=14)
                for end in line[[0, -1]]
            ]
    if parts:
        tubes = pyvista.merge(parts, merge_points=False)
        plotter.add_mesh(tubes, color=style.NETWORK, ambient=0.45, diffuse=0.7, specular=0.25)


def _annotate(plotter: pyvista.Plotter, panel: Panel) -> None:
    """What matplotlib adds to a fixed picture."""
    vtkTextRenderer.GetInstance().SetDefaultBackend(vtkTextRenderer.FreeType)  # names are not formulas
    for markers in panel.markers:
        colour = to_rgb(style.ROLES[markers.role]["markerfacecolor"])
        plotter.add_points(
            markers.points, color=colour, point_size=2 * markers.size, render_points_as_spheres=True
        )
    if panel.names:
        points, texts = (
            np.array([name.point for name in panel.names]),
            [f"  {name.text}" for name in panel.names],
        )
        plotter.add_point_labels(
            points, texts, show_points=False, shape=None, always_visible=True, text_color="k"
        )
    plotter.add_text(panel.summary.verdict, font_size=10, color="black")
    if key := panel.backdrop.key:
        rows = [[text, key.palette[int(share * (len(key.palette) - 1e-6))]] for share, text in key.ticks]
        title = [key.title, "black", "none"]
        plotter.add_legend([title, *rows[::-1]], face="rectangle", loc="lower right", bcolor="white")
