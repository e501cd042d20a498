"""Cheapest branched networks, with a proven lower bound.

The names in ``__all__`` are the whole public interface. They load on first use, so that importing
the package, and ``steinerx --help``, stay instant.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from ._base.errors import InputError, InputWarning, VerificationError
from ._base.kernel_cache import watch_imports as _watch_imports
from ._base.stack import ensure_cache_folder as _ensure_cache_folder
from ._version import __version__

if _TYPE_CHECKING:
    from ._api import solve, sweep
    from ._model.network import Network
    from ._result import Result, Sweep, load

__all__ = [
    "InputError",
    "InputWarning",
    "Network",
    "Result",
    "Sweep",
    "VerificationError",
    "__version__",
    "load",
    "solve",
    "sweep",
]

_HOMES = {
    "solve": "_api",
    "sweep": "_api",
    "Network": "_model.network",
    "Result": "_result",
    "Sweep": "_result",
    "load": "_result",
}

_ensure_cache_folder()
_watch_imports()


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'steinerx' has no attribute {name!r}")
    return getattr(_import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted(__all__)
