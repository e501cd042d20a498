"""The child process that draws with pyvista: `render` or `show`, with scenes as an .npz on stdin.

A scene is in a camera's coordinates, and has these arrays:

    size                        the image's width and height in pixels
    points, triangles, colours  a surface, with a colour for each triangle
    opacity, smooth             how to shade it
    wires, wire_width           lines on the surface, as pairs of its points
    tube_points, tube_counts    polylines, one after the other
    radii, tube_colour          the tube of each
    terminals, names, terminal_colours, title    only for a window
    key_title, key_labels, key_colours           in a window, what the colours mean
"""

import io
import os
import sys
from typing import Any

import numpy as np


def draw(plotter: Any, scene: dict[str, Any], *, turnable: bool) -> None:
    import pyvista

    # Moving a line towards a fixed camera keeps it out of the surface and changes nothing else.
    lift = np.array([0.0, 0.0, 0.0 if turnable else 1.0])
    plotter.set_background("white")
    if len(scene["triangles"]):
        surface = pyvista.PolyData.from_regular_faces(scene["points"], scene["triangles"])
        surface.cell_data["colours"] = scene["colours"]
        smooth = bool(scene["smooth"])
        shading = {"smooth_shading": smooth, "split_sharp_edges": smooth, "feature_angle": 60}
        light = {"ambient": 0.42, "diffuse": 0.74} if smooth else {"ambient": 0.68, "diffuse": 0.38}
        plotter.add_mesh(
            surface, scalars="colours", rgb=True, opacity=float(scene["opacity"]), **shading, **light
        )
    if len(scene["wires"]):
        lines = np.column_stack([np.full(len(scene["wires"]), 2), scene["wires"]])
        wires = pyvista.PolyData(scene["points"] + 0.002 * lift, lines=lines)
        plotter.add_mesh(wires, color="#46505a", line_width=float(scene["wire_width"]), lighting=False)
    parts = []
    polylines = np.split(scene["tube_points"], np.cumsum(scene["tube_counts"]))
    for line, radius in zip(polylines, scene["radii"], strict=False):
        line = line + (radius + 0.01) * lift
        parts.append(pyvista.lines_from_points(line).tube(radius=radius, n_sides=16, capping=False))
        parts += [
            pyvista.Sphere(radius, center=end, theta_resolution=14, phi_resolution=14)
            for end in line[[0, -1]]
        ]
    if parts:
        tubes = pyvista.merge(parts, merge_points=False)
        plotter.add_mesh(tubes, color=str(scene["tube_colour"]), ambient=0.45, diffuse=0.7, specular=0.25)
    if turnable:
        _annotate(plotter, scene)
    width, height = scene["size"]
    plotter.enable_parallel_projection()
    plotter.camera_position = [(0, 0, max(plotter.bounds[5], 0) + 4), (0, 0, 0), (0, 1, 0)]
    plotter.camera.parallel_scale = height / width
    plotter.reset_camera_clipping_range()


def _annotate(plotter: Any, scene: dict[str, Any]) -> None:
    from vtkmodules.vtkRenderingCore import vtkTextRenderer

    vtkTextRenderer.GetInstance().SetDefaultBackend(vtkTextRenderer.FreeType)  # names are not formulas
    points, colours = scene["terminals"], scene["terminal_colours"]
    plotter.add_points(points, scalars=colours, rgb=True, point_size=16, render_points_as_spheres=True)
    plotter.add_point_labels(
        points,
        scene["names"].tolist(),
        show_points=False,
        shape=None,
        always_visible=True,
        text_color="black",
    )
    plotter.add_text(str(scene["title"]), font_size=10, color="black")
    if "key_title" in scene:
        rows = [
            [str(label), colour]
            for label, colour in zip(scene["key_labels"], scene["key_colours"], strict=True)
        ]
        title = [str(scene["key_title"]), "black", "none"]
        plotter.add_legend([title, *rows[::-1]], face="rectangle", loc="lower right", bcolor="white")


def main(action: str) -> None:
    # Drivers print on stdout, which has to carry the images alone.
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    scenes: dict[str, dict[str, Any]] = {}
    for name, array in np.load(io.BytesIO(sys.stdin.buffer.read()), allow_pickle=False).items():
        number, key = name.split(".")
        scenes.setdefault(number, {})[key] = array

    import pyvista

    images = []
    for scene in scenes.values():
        plotter = pyvista.Plotter(
            off_screen=action == "render", window_size=scene["size"].tolist(), lighting="none"
        )
        for position, intensity in (((-0.6, 0.6, 1.0), 0.62), ((0.2, -0.3, 1.0), 0.34)):
            plotter.add_light(pyvista.Light(position, light_type="camera light", intensity=intensity))
        draw(plotter, scene, turnable=action == "show")
        if action == "show":
            plotter.show(title="steinerx")
        else:
            images.append(plotter.screenshot(return_img=True))
            plotter.close()
    packed = io.BytesIO()
    np.savez(packed, *images)
    with output:
        output.write(packed.getvalue())


if __name__ == "__main__":
    main(sys.argv[1])
