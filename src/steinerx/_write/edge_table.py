"""The network as a CSV table of edges."""

import csv
import io
from typing import Any, BinaryIO

import numpy as np

from .._base.values import printable
from .._model.diagram import make_diagram
from .._model.network import json_label
from .._model.record import Record
from .places import is_on_terrain, on_map

_EDGE_COLUMNS = "from,to,from_name,to_name,flow,length,cost"
_POSITION_COLUMNS = {
    "none": "",
    "plane": ",from_x,from_y,to_x,to_y",
    "space": ",from_x,from_y,from_z,to_x,to_y,to_z",
    "globe": ",from_lon,from_lat,to_lon,to_lat",
    "terrain": ",from_lon,from_lat,from_height,to_lon,to_lat,to_height",
}


def write_edges(result: Record, file: BinaryIO) -> None:
    diagram = make_diagram(result)
    if diagram.schematic:
        layout, points = "none", diagram.points[:, :0]
    elif result.geographic:
        layout, points = "terrain" if is_on_terrain(result) else "globe", on_map(result, diagram.points)
    else:
        layout, points = "plane" if diagram.points.shape[1] == 2 else "space", diagram.points
    starts, ends = diagram.edges.T
    numbers = np.column_stack([diagram.flow, diagram.lengths, diagram.costs, points[starts], points[ends]])
    names = {node: _cell(name) for node, name in diagram.port_names().items()}
    rows, sizes = numbers.tolist(), result.network.sizes
    if sizes is not None:
        rows = [[*row, _cell(size)] for row, size in zip(rows, sizes, strict=True)]

    table = io.StringIO()
    table.write(_EDGE_COLUMNS + _POSITION_COLUMNS[layout] + ("" if sizes is None else ",size") + "\r\n")
    # With all text in quotes, a spreadsheet that splits at semicolons finds no formula inside a name.
    csv.writer(table, quoting=csv.QUOTE_STRINGS).writerows(
        [*map(_cell, vertices), *map(names.get, nodes), *values]
        for vertices, nodes, values in zip(
            result.network.edges.tolist(), diagram.edges.tolist(), rows, strict=True
        )
    )
    text = table.getvalue()
    # Excel takes a file for UTF-8 only if it has a byte order mark.
    file.write(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _cell(value: Any) -> Any:
    """A name or a label, with an apostrophe before text that a spreadsheet would take for a formula."""
    plain = value if type(value) is int else json_label(value)
    if type(plain) in (int, float):
        return plain
    text = printable(str(value if isinstance(value, tuple) else plain))
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
