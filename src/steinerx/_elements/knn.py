"""The paper's graph of scattered points, each joined to its nearest. `_graphs/knn.py` solves on it."""

from .element import Cells, Element

ELEMENT = Element(name="knn", cells=Cells.GRAPH, discretise=None, needs_open_space=True, needs_tree=True)
