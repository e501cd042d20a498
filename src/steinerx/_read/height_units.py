"""The unit that a raster names for its values, in its band, its metadata, its system or a side file."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .systems import vertical_unit

# The first that matches counts, so the survey foot comes before the foot.
_METRES = {
    r"(?:u ?s )?survey (?:f(?:oo|ee)t|ft)|us ?(?:f(?:oo|ee)t|ft)|(?:f(?:oo|ee)t|ft) ?us": 1200 / 3937,
    r"ft|f(?:oo|ee)t": 0.3048,
    r"km|kilomet(?:er|re)s?": 1000.0,
    r"dm|decimet(?:er|re)s?": 0.1,
    r"cm|centimet(?:er|re)s?": 0.01,
    r"mm|millimet(?:er|re)s?": 0.001,
    r"m|met(?:er|re)s?|ma[ms]{1,2}l|gpm": 1.0,
    r"fathoms?": 1.8288,
    r"yd|yards?": 0.9144,
    r"inch(?:es)?": 0.0254,
}
_NO_UNIT = ("", "no", "none", "unknown", "unspecified", "undefined")
_HEIGHT_KEY = r"(?:z|vert|vertical|elev|elevation|height)[\W_]*units?(?:[\W_]*(?:type|name))?"


def in_metres(label: str) -> float | None:
    """The length of the unit in a label such as "ft NAVD88", or None if it is no length."""
    if re.search(r"[/^²³%]|-\d\b|\b(?:per|square|sq|cubic)\b|^[\d.]+ ?[a-z]", label.lower()):
        return None
    words = re.sub(r"[\W_]+", " ", label).lower()
    return next((metres for names, metres in _METRES.items() if re.search(rf"\b(?:{names})\b", words)), None)


def named_unit(dataset: Any, band: int, system: str | None) -> tuple[str | None, float | None]:
    """The unit of a rasterio dataset's band, and its length in metres if it is one unit of length."""
    labels = [label for label in _labels(dataset, band) if label.strip().lower() not in _NO_UNIT]
    units = [(label, in_metres(label)) for label in labels] + list(filter(None, [vertical_unit(system)]))
    lengths = [(label, metres) for label, metres in units if metres is not None]
    for label, metres in lengths[1:]:
        if not math.isclose(metres, lengths[0][1], rel_tol=1e-5):  # the two feet are alike
            return f"{lengths[0][0]} and {label}", None
    return (lengths or units or [(None, None)])[0]


def _labels(dataset: Any, band: int) -> Iterator[str]:
    yield dataset.units[band - 1] or ""
    for tags, keys in ((dataset.tags(band), rf"units?|{_HEIGHT_KEY}"), (dataset.tags(), _HEIGHT_KEY)):
        yield from (value for key, value in tags.items() if re.fullmatch(keys, key, re.IGNORECASE))
    # As in "Elevation (ft)".
    in_brackets = re.findall(r"[(\[]([^)\]]*)[)\]]", dataset.descriptions[band - 1] or "")
    yield from filter(in_metres, in_brackets)
    # GDAL drops the heights of ArcInfo's and ESRI's projection files.
    for file in map(Path, dataset.files):
        if file.suffix.lower() == ".prj" and file.is_file():
            text = file.read_text("latin-1")
            yield from re.findall(r"(?im)^\s*zunits[ \t]+(\S+)", text)
            yield from re.findall(r'(?is)\bVERTCS\[.*?\bUNIT\["([^"]*)"', text)
