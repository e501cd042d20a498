"""The network and the fields for ParaView.

The XML is written here because meshio can carry neither names nor a mark of who wrote the file,
and importing VTK would take longer than a write may.
"""

from base64 import b64encode
from collections.abc import Sequence
from html import escape
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from .._base.files import MARK
from .._base.types import Floats
from .._base.values import printable
from .._model.diagram import make_diagram
from .._model.fields import Fields
from .._model.record import Record

# VTK's numbers for the shapes of cells.
_CELL_TYPES = {"triangle": 5, "quad": 9, "tetra": 10, "hexahedron": 12}
_VERTEX, _LINE = 1, 3
_TYPES = {"<f8": "Float64", "<f4": "Float32", "<i8": "Int64", "|u1": "UInt8"}
# Past this many vectors, fields.vtu has only the sum over the paths. fields.npz always has each.
_MOST_VECTORS = 2_000_000

type Arrays = dict[str, NDArray[Any]]


def write_network(result: Record, file: BinaryIO) -> None:
    diagram = make_diagram(result)
    alone = np.setdiff1d(diagram.terminals, diagram.edges)  # ParaView shows no point outside a cell
    counts = [len(diagram.edges), len(alone)]
    row = np.full(len(diagram.points), -1)
    row[diagram.terminals[::-1]] = np.arange(len(diagram.terminals))[::-1]
    edge_data = {"flow": diagram.flow, "length": diagram.lengths, "cost": diagram.costs}
    cell_data = {name: np.append(values, np.zeros(len(alone))) for name, values in edge_data.items()}
    field_data = _named("terminals", diagram.terminals, diagram.names)
    if result.network.sizes:
        sizes, number = np.unique(result.network.sizes, return_inverse=True)
        cell_data["size"] = np.append(number, np.full(len(alone), -1))
        field_data += _named("sizes", np.arange(len(sizes)), sizes.tolist())
    _write_grid(
        file,
        diagram.points,
        _cells(
            np.append(diagram.edges, alone), np.repeat([2, 1], counts), np.repeat([_LINE, _VERTEX], counts)
        ),
        point_data={"terminal": row, "mass": np.bincount(diagram.terminals, diagram.supply, len(row))},
        cell_data=cell_data,
        field_data=field_data,
    )


def _named(title: str, numbers: NDArray[Any], names: Sequence[str]) -> bytes:
    """As the names of components, because meshio cannot open a file that has an array of strings."""
    named = "".join(f' ComponentName{k}="{escape(printable(name))}"' for k, name in enumerate(names))
    return _array(title, numbers[None], f' NumberOfTuples="1"{named}')


def write_fields(fields: Fields, file: BinaryIO) -> None:
    (count, corners), paths = fields.cells.shape, len(fields.mass)
    data: Arrays = {"density": fields.density, "flux": _in_space(fields.total_flux())}
    if count * paths <= _MOST_VECTORS:
        data |= {f"flux_{j}": _in_space(fields.flux_of(j)).astype(np.float32) for j in range(paths)}
    cells = _cells(fields.cells.ravel(), np.full(count, corners), np.full(count, _CELL_TYPES[fields.shape]))
    _write_grid(file, fields.points, cells, point_data={}, cell_data=data)


def _cells(corners: NDArray[Any], sizes: NDArray[Any], types: NDArray[Any]) -> Arrays:
    return {"connectivity": corners, "offsets": np.cumsum(sizes), "types": types.astype(np.uint8)}


def _in_space(vectors: Floats) -> Floats:
    return np.pad(np.asarray(vectors, dtype=float), ((0, 0), (0, 3 - vectors.shape[1])))


def _write_grid(
    file: BinaryIO,
    points: Floats,
    cells: Arrays,
    point_data: Arrays,
    cell_data: Arrays,
    field_data: bytes = b"",
) -> None:
    file.write(
        f'<?xml version="1.0" encoding="UTF-8"?>\n<!-- {MARK} -->\n'
        '<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'
        "<UnstructuredGrid>\n".encode()
    )
    if field_data:
        file.write(b"<FieldData>\n" + field_data + b"</FieldData>\n")
    file.write(f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(cells["types"])}">\n'.encode())
    sections = {
        "Points": {"points": _in_space(points)},
        "Cells": cells,
        "PointData": point_data,
        "CellData": cell_data,
    }
    for tag, arrays in sections.items():
        file.write(f"<{tag}>\n".encode())
        file.writelines(_array(name, values) for name, values in arrays.items())
        file.write(f"</{tag}>\n".encode())
    file.write(b"</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")


def _array(name: str, values: NDArray[Any], attributes: str = "") -> bytes:
    kind = values.dtype.newbyteorder("<").str
    kind = kind if kind in _TYPES else "<i8" if values.dtype.kind in "iu" else "<f8"
    data = values.astype(kind).tobytes()
    if values.ndim == 2:
        attributes = f' NumberOfComponents="{values.shape[1]}"{attributes}'
    head = f'<DataArray type="{_TYPES[kind]}" Name="{name}"{attributes} format="binary">'
    return head.encode() + b64encode(len(data).to_bytes(8, "little") + data) + b"</DataArray>\n"
