"""A result as strict JSON."""

import json
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._model.network import json_label
from .._model.record import Record
from .._read.folder_files import format_of


def encode(result: Record) -> dict[str, Any]:
    """The object of result.json, in Python's own types."""
    network = result.network
    return {
        "format": format_of(result),
        "status": result.status,
        "cost": _real(result.cost),
        "lower_bound": _real(result.lower_bound),
        "gap": _real(result.gap),
        "target_gap": _real(result.target_gap),
        "bound_holds_for": result.bound_holds_for,
        "bound_rests_on": result.bound_rests_on,
        "relaxed_energy": _real(result.relaxed_energy),
        "alpha": _real(result.alpha),
        "price": result.price,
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
            "costs": _reals(network.costs),
            **({} if network.sizes is None else {"sizes": list(network.sizes)}),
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
    if np.isfinite(array).all():
        return array.tolist()
    return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()


def _measurement(value: Any) -> Any:
    return _real(float(value)) if isinstance(value, float | np.floating) else json_label(value)


def _labels(array: NDArray[Any]) -> list[Any]:
    return array.tolist() if array.dtype.kind in "iu" else [json_label(item) for item in array.tolist()]
