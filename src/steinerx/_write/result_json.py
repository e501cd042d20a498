"""A result as strict JSON, and back."""

import json
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import VerificationError
from .._model.network import Network
from .._model.price import PowerLaw

if TYPE_CHECKING:
    from .._result import Result

FORMAT = 1


def encode(result: "Result") -> dict[str, Any]:
    """The object of result.json, in Python's own types."""
    network = result.network
    return {
        "format": FORMAT,
        "status": result.status,
        "cost": _real(result.cost),
        "lower_bound": _real(result.lower_bound),
        "gap": _real(result.gap),
        "target_gap": _real(result.target_gap),
        "bound_holds_for": result.bound_holds_for,
        "bound_rests_on": result.bound_rests_on,
        "relaxed_energy": _real(result.relaxed_energy),
        "alpha": _real(result.alpha),
        "element": result.element,
        "solver": result.solver,
        "domain": result.domain,
        "geographic": bool(result.geographic),
        "crs": result.crs,
        "largest_move": _real(result.largest_move),
        "notes": list(result.notes),
        "names": [str(name) for name in result.names],
        "coupling": [{"source": int(s), "sink": int(t), "mass": _real(m)} for s, t, m in result.coupling],
        "network": {
            "points": None if network.points is None else _reals(network.points),
            "edges": _labels(network.edges),
            "flow": _reals(network.flow),
            "lengths": _reals(network.lengths),
            "terminals": _labels(network.terminals),
        },
        "history": [{key: _measurement(value) for key, value in row.items()} for row in result.history],
    }


def dumps(value: Any, indent: str = "") -> str:
    """JSON with a line for each key and each record, and arrays of numbers on one line."""
    inner = indent + "  "
    if isinstance(value, dict) and any(isinstance(item, dict | list) for item in value.values()):
        lines = [f"{inner}{json.dumps(key)}: {dumps(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n" + ",\n".join(inner + dumps(item, inner) for item in value) + f"\n{indent}]"
    return json.dumps(value, allow_nan=False)


def _real(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _reals(array: NDArray[Any]) -> list[Any]:
    array = np.asarray(array, dtype=float)
    return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()


def _measurement(value: Any) -> Any:
    return _real(float(value)) if isinstance(value, float | np.floating) else label(value)


def _labels(array: NDArray[Any]) -> list[Any]:
    return array.tolist() if array.dtype.kind in "iu" else [label(item) for item in array.tolist()]


def label(value: Any) -> Any:
    """A graph's vertex in JSON: a tuple as a list, and what JSON cannot hold as its repr."""
    if isinstance(value, np.bool_ | np.integer | np.floating | np.str_):
        value = value.item()
    if isinstance(value, tuple | list):
        return [label(item) for item in value]
    if value is None or type(value) in (bool, int, str) or (type(value) is float and math.isfinite(value)):
        return value
    return repr(value)


def decode(claims: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `Result`. Only types are checked here: whether the values agree is for `verify`."""
    network = _get(claims, "network", _object)
    _get(claims, "gap", _number)
    words = ("status", "bound_holds_for", "bound_rests_on", "element", "solver", "domain")
    numbers = ("cost", "lower_bound", "target_gap", "alpha", "largest_move")
    flow = np.array(_get(network, "flow", _each(_number)), dtype=float)
    lengths = np.array(_get(network, "lengths", _each(_number)), dtype=float)
    return {
        **{key: _get(claims, key, _text) for key in words},
        **{key: _get(claims, key, _number) for key in numbers},
        "relaxed_energy": _get(claims, "relaxed_energy", _optional(_number)),
        "geographic": _get(claims, "geographic", _of_type(bool)),
        "crs": _get(claims, "crs", _optional(_text)) if "crs" in claims else None,
        "notes": _get(claims, "notes", _each(_text)),
        "names": _get(claims, "names", _each(_text)),
        "coupling": _get(claims, "coupling", _each(_shipment)),
        "history": _get(claims, "history", _each(_round)),
        "network": Network(
            points=_get(network, "points", _optional(_points)),
            edges=_get(network, "edges", _edges),
            flow=flow,
            terminals=_get(network, "terminals", _vertices),
            lengths=lengths,
            costs=PowerLaw(_get(claims, "alpha", _number))(flow) * lengths,
        ),
    }


def _get[T](record: dict[str, Any], key: str, read: Callable[[Any], T]) -> T:
    if key not in record:
        raise VerificationError(f"result.json is damaged: it has no `{key}`")
    try:
        return read(record[key])
    except (TypeError, ValueError, OverflowError, RecursionError):
        raise VerificationError(f"result.json is damaged: `{key}` holds a value of the wrong kind") from None


def _of_type(*kinds: type) -> Callable[[Any], Any]:
    def read(value: Any) -> Any:
        if type(value) not in kinds:
            raise TypeError
        return value

    return read


_text, _object, _list, _integer = _of_type(str), _of_type(dict), _of_type(list), _of_type(int)


def _optional[T](read: Callable[[Any], T]) -> Callable[[Any], T | None]:
    return lambda value: None if value is None else read(value)


def _each[T](read: Callable[[Any], T]) -> Callable[[Any], tuple[T, ...]]:
    return lambda values: tuple(map(read, _list(values)))


def _number(value: Any) -> float:
    if type(value) not in (int, float) or not math.isfinite(value):
        raise TypeError
    return float(value)


def _shipment(value: Any) -> tuple[int, int, float]:
    record = _object(value)
    return _get(record, "source", _integer), _get(record, "sink", _integer), _get(record, "mass", _number)


def _round(value: Any) -> dict[str, Any]:
    record = dict(_object(value))
    for key in record.keys() & {
        "cells",
        "relaxed_energy",
        "lower_bound",
        "cost",
        "solver_seconds",
        "seconds",
    }:
        _get(record, key, _optional(_number))
    return record


def _points(value: Any) -> NDArray[Any]:
    points = np.array(_each(_each(_number))(value), dtype=float)
    if points.ndim != 2:
        raise ValueError
    return points


def _edges(value: Any) -> NDArray[Any]:
    return _vertices([vertex for start, end in _each(_list)(value) for vertex in (start, end)]).reshape(-1, 2)


def _vertices(value: Any) -> NDArray[Any]:
    vertices = _each(_vertex)(value)
    if all(type(vertex) is int and abs(vertex) < 2**63 for vertex in vertices):
        return np.array(vertices, dtype=np.int64)
    return np.fromiter(vertices, dtype=object, count=len(vertices))


def _vertex(value: Any) -> Any:
    if isinstance(value, dict):
        raise TypeError
    return _each(_vertex)(value) if isinstance(value, list) else value
