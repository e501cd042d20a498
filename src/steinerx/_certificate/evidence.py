"""The one reader and writer between typed values and the flat arrays of certificate.npz.

A field's array is named by the stem of its class and the field's own name, unless `_NAMES` says otherwise.
For a field that is a value in its turn, `_NAMES` gives what the names of all its arrays start with.
Arrays with other names are for later releases, and are not looked at.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .form import Form, Value
from .require import require
from .values import (
    CaseTree,
    Certificate,
    Cover,
    Domain,
    Features,
    FreeEdges,
    GraphNetwork,
    Overlay,
    PartProof,
    Parts,
    Places,
    Pricing,
    Problem,
    Raster,
    Region,
    RegionChart,
    Routes,
    Runs,
    Sizes,
    Surface,
    Witness,
)

Evidence = dict[str, NDArray[Any]]

# The arrays that each part of a domain has for itself.
_PROOF = re.compile(r"witnesses|witness\d+_\w+|case_\w+|minorant")

_STEMS: dict[type[Value], str] = {
    CaseTree: "case_",
    Cover: "cover_",
    Features: "feature_",
    FreeEdges: "places_free_",
    GraphNetwork: "network_",
    Overlay: "overlay_",
    Parts: "parts_",
    Places: "places_",
    Raster: "raster_",
    Region: "region_",
    RegionChart: "region_chart_",
    Routes: "route_",
    Runs: "run_",
    Sizes: "size_",
    Surface: "surface_",
}
_NAMES: dict[type[Value], dict[str, str]] = {
    Certificate: {"patch": "patch_"},
    Domain: {"mesh": "domain_", "origins": "domain_origins", "base": "base_", "body": "body_points"},
    Features: {"closed_corners": "closed_corners"},
    FreeEdges: {"plan": "places_network"},
    Parts: {"patch": "parts_"},
    Pricing: {"text": "price"},
    Problem: {"pairs": "pair_"},
    Raster: {"is_open": "raster_open", "metric_table": "metric_table"},
    Region: {"closed_origin": "closed_origin"},
}


def read[V: Value](kind: type[V], arrays: Mapping[str, Any], prefix: str = "") -> V:
    """The value that the arrays state whose names start with ``prefix``.

    Raises:
        VerificationError: one is missing or malformed.
    """
    found: dict[str, Any] = {}
    for own, name, form, is_needed in _layout(kind):
        if form == tuple[Witness, ...]:
            found[own] = _read_witnesses(arrays, prefix)
        elif form == dict[int, PartProof]:
            found[own] = _read_parts(arrays)
        elif not isinstance(form, Form):
            found[own] = (read if is_needed else find)(form, arrays, prefix + name)
        elif prefix + name in arrays:
            found[own] = form.checked(arrays[prefix + name], prefix + name)
        else:
            require(not is_needed, f"the certificate is malformed: it has no `{prefix + name}`")
    return kind(**found)


def find[V: Value](kind: type[V], arrays: Mapping[str, Any], prefix: str = "") -> V | None:
    """As `read`, but None if there is not one of its arrays."""
    return read(kind, arrays, prefix) if _is_stated(kind, arrays, prefix) else None


def write(value: Value | None, prefix: str = "") -> Evidence:
    """The arrays from which `find` gives that value again."""
    arrays: Evidence = {}
    for own, name, form, _ in _layout(type(value)) if value else ():
        content = getattr(value, own)
        if form == tuple[Witness, ...]:
            arrays[prefix + "witnesses"] = np.array(len(content))
            for number, witness in enumerate(content):
                arrays |= write(witness, f"{prefix}witness{number}_")
        elif form == dict[int, PartProof]:
            for label, proof in content.items():
                arrays |= write_part(proof, label)
        elif not isinstance(form, Form):
            arrays |= write(content, prefix + name)
        elif content is not None:
            arrays[prefix + name] = np.asarray(content)
    return arrays


def write_part(proof: PartProof, label: int) -> Evidence:
    return write(proof, f"parts_{label}_")


def kind_of(arrays: Mapping[str, Any]) -> str:
    """The kind of domain, or "graph", whatever state the other arrays are in."""
    return str(arrays.get("kind"))


def _layout(kind: type[Value]) -> Iterator[tuple[str, str, Any, bool]]:
    """For each field: its name, its array's name or its prefix, its form, and whether it must be there."""
    for each in fields(kind):
        form = kind.forms[each.name]
        usual = _STEMS.get(kind, "") + each.name if isinstance(form, Form) else ""
        yield each.name, _NAMES.get(kind, {}).get(each.name, usual), form, each.default is MISSING


def _is_stated(kind: type[Value], arrays: Mapping[str, Any], prefix: str) -> bool:
    return any(
        prefix + name in arrays if isinstance(form, Form) else _is_stated(form, arrays, prefix + name)
        for _, name, form, _ in _layout(kind)
        if isinstance(form, Form | type)
    )


def _read_witnesses(arrays: Mapping[str, Any], prefix: str) -> tuple[Witness, ...]:
    count = Form("iu", 0).checked(arrays.get(prefix + "witnesses"), "count of witnesses")
    require(0 <= count <= len(arrays), "the certificate lacks some of its witnesses")
    numbers = {int(match[1]) for name in arrays if (match := re.match(prefix + r"witness(\d+)_", name))}
    for number in numbers - set(range(count)):  # one that is not counted proves nothing, but must be sound
        find(Witness, arrays, f"{prefix}witness{number}_")
    return tuple(read(Witness, arrays, f"{prefix}witness{number}_") for number in range(count))


def _read_parts(arrays: Mapping[str, Any]) -> dict[int, PartProof]:
    named = [match for name in arrays if (match := re.fullmatch(r"parts_(-?\d+)_(.*)", name))]
    is_proof = all(int(match[1]) >= 0 and _PROOF.fullmatch(match[2]) for match in named)
    require(is_proof, "a part states a problem of its own")
    labels = sorted({int(match[1]) for match in named})
    return {label: read(PartProof, arrays, f"parts_{label}_") for label in labels}
