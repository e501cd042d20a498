"""From the object of result.json to the values of a `Record`."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import VerificationError
from .._model.network import Network
from .._model.price import PowerLaw

_MEASUREMENTS = {"cells", "relaxed_energy", "lower_bound", "cost", "solver_seconds", "seconds"}


def decode(claims: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `Record`. Only types are checked here: whether the values agree is for `verify`."""
    _get(claims, "gap", _number)
    words = ("status", "bound_holds_for", "bound_rests_on", "element", "solver", "domain")
    numbers = ("cost", "lower_bound", "target_gap", "largest_move")
    added_later = ("crs", "price")
    return {
        **{key: _get(claims, key, _text) for key in words},
        **{key: _get(claims, key, _number) for key in numbers},
        **{key: _get(claims, key, _optional(_text)) for key in added_later if key in claims},
        "alpha": _get(claims, "alpha", _number if claims["format"] == 1 else _optional(_number)),
        "relaxed_energy": _get(claims, "relaxed_energy", _optional(_number)),
        "geographic": _get(claims, "geographic", _of_type(bool)),
        "notes": _get(claims, "notes", _each(_text)),
        "names": _get(claims, "names", _each(_text)),
        "coupling": _get(claims, "coupling", _each(_shipment)),
        "history": _get(claims, "history", _each(_round)),
        "network": _network(claims),
    }


def _network(claims: dict[str, Any]) -> Network:
    network = _get(claims, "network", _object)
    flow, lengths = _get(network, "flow", _reals), _get(network, "lengths", _reals)
    if "costs" in network or claims["format"] > 1:
        costs = _get(network, "costs", _reals)
    elif len(flow) == len(lengths):  # an early folder, whose price is a power law on uniform ground
        with np.errstate(all="ignore"):
            costs = PowerLaw(_get(claims, "alpha", _number))(flow) * lengths
    else:
        raise VerificationError("result.json is damaged: `flow` and `lengths` do not fit together")
    return Network(
        points=_get(network, "points", _optional(_points)),
        edges=_get(network, "edges", _edges),
        flow=flow,
        terminals=_get(network, "terminals", _vertices),
        lengths=lengths,
        costs=costs,
        sizes=_get(network, "sizes", _optional(_each(_text))) if "sizes" in network else None,
    )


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


def _reals(value: Any) -> NDArray[Any]:
    return np.array(_each(_number)(value), dtype=float)


def _shipment(value: Any) -> tuple[int, int, float]:
    record = _object(value)
    return _get(record, "source", _integer), _get(record, "sink", _integer), _get(record, "mass", _number)


def _round(value: Any) -> dict[str, Any]:
    record = dict(_object(value))
    for key in record.keys() & _MEASUREMENTS:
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
