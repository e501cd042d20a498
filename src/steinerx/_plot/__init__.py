"""Pictures of results.

Every picture is a matplotlib figure, so that its text and lines stay vectors in .pdf and .svg.
Surfaces and tubes are an image within it, which pyvista renders in a process of its own. The
interactive page is drawn by plotly.js.
"""

from .output import picture_html, plot_result, plot_sweep, write_png

__all__ = ["picture_html", "plot_result", "plot_sweep", "write_png"]
