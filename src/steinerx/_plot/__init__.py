"""Pictures of results. `scene/` turns records into one plain `Scene`, and three back ends draw that.

`figure/` makes a matplotlib figure, whose text and lines stay vectors in .pdf and .svg. `renderer.py` has
pyvista render the surfaces and tubes within it. `page/` writes the interactive page, which plotly.js draws.
"""

from .output import picture_html, plot, write_png

__all__ = ["picture_html", "plot", "write_png"]
