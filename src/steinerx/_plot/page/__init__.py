"""The interactive page: one file that holds plotly.js, the figures and a script that joins them."""

from .document import page

__all__ = ["page"]
