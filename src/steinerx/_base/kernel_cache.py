"""Makes numba compile a cached kernel again when a file that it imports has changed.

numba watches only a kernel's own file. But the kernels that it calls, and the constants that it reads,
are compiled into it from other files.
"""

import os
import re
import sys
from collections.abc import Iterator
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

_CACHING = "numba.core.caching"
_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
# A kernel sees only what its module imports at the top level. Parsing the files would slow every start.
_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\([^)]*|.*)", re.MULTILINE)


def watch_imports() -> None:
    """Takes effect once numba is imported, which is too slow to do here."""
    if _CACHING in sys.modules:
        _widen_stamps(sys.modules[_CACHING])
    else:
        sys.meta_path.insert(0, _OnImport)


class _OnImport(SourceFileLoader):
    """Finds and loads numba's module of caches as usual, and then widens its stamps."""

    @classmethod
    def find_spec(cls, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name == _CACHING else None
        if spec is not None:
            spec.loader = cls(name, str(spec.origin))
        return spec

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _widen_stamps(module)


def _widen_stamps(caching: Any) -> None:
    """numba discards a cache whose stamp has changed. Other packages keep their usual stamps."""
    locator = caching._SourceFileBackedLocatorMixin
    usual = locator.get_source_stamp
    locator.get_source_stamp = lambda self: (
        _stamp(self._py_file) if self._py_file.startswith(_PACKAGE) else usual(self)
    )


@cache
def _stamp(file: str) -> str:
    """A digest of the file, and of all that it imports from this package, directly or not."""
    import hashlib

    reached = {file}
    while more := {imported for each in reached for imported in _read(each)[1]} - reached:
        reached |= more
    return hashlib.sha256("\0".join(_read(each)[0] for each in sorted(reached)).encode()).hexdigest()


@cache
def _read(file: str) -> tuple[str, set[str]]:
    """The text of a module, and the files that it imports."""
    with open(file, encoding="utf-8") as stream:
        text = stream.read()
    return text, set(_imported_files(file, text))


def _imported_files(file: str, text: str) -> Iterator[str]:
    for dots, module, names in _IMPORT.findall(text):
        base = os.path.normpath(os.path.join(file, *[os.pardir] * len(dots), *module.split(".")))
        for name in re.findall(r"(\w+)(?: as \w+)?", re.sub("#.*", "", names)):
            # The name is a module or a package of its own, or else it is defined in one.
            stems = (os.path.join(base, name), base)
            homes = (stem + end for stem in stems for end in (".py", os.sep + "__init__.py"))
            yield next(filter(os.path.isfile, homes))
