"""The elements: each turns a mesh into a `Discretisation`."""

from importlib import import_module

from .element import Element

# Each is a module here that defines ELEMENT. They load on demand, as dolfinx is slow to import.
ELEMENTS = ("p1", "rt", "p2", "staggered", "knn")


def element_named(name: str) -> Element:
    element: Element = import_module(f".{name}", __name__).ELEMENT
    return element
