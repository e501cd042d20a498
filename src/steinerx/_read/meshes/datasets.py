"""The visible cells of a VTK data set, which comes from a file or is a pyvista mesh."""

from typing import Any

import numpy as np

from ..._base.types import Bools, Floats, Ints
from .polyhedra import add_polyhedra, prism_faces
from .reading import Field, Reading, cell_values, damaged, require_cell_field
from .soup import refuse_too_many

GHOSTS = "vtkGhostType"
HIDDEN = "that are hidden, blanked or ghosts"
# The bits of the ghost arrays, from vtkDataSetAttributes, for which VTK does not show a cell.
_HIDDEN_CELL = 1 | 8 | 32  # DUPLICATECELL, REFINEDCELL, HIDDENCELL
_HIDDEN_POINT = 2

# The codes of vtkCellType.h. Quadratic, Lagrange and Bezier cells list their corners first.
_CODES = {
    "line": (0, 1, 2, 3, 4, 21, 35, 68, 75),  # and vertices and empty cells
    "strip": (6,),
    "polygon": (7,),
    "triangle": (5, 22, 34, 69, 76),
    "quad": (9, 23, 28, 30, 70, 77),
    "pixel": (8,),
    "tetra": (10, 24, 71, 78),
    "pyramid": (14, 27, 37, 74, 81),
    "wedge": (13, 26, 31, 32, 73, 80),
    "hexahedron": (12, 25, 29, 33, 72, 79),
    "voxel": (11,),
}
_KINDS = {code: kind for kind, codes in _CODES.items() for code in codes}
_PRISM_SIDES = {15: 5, 16: 6}
_POLYHEDRON = 42


def from_dataset(dataset: Any, source: str, field: Field) -> Reading:
    if dataset is None or not dataset.GetNumberOfCells() or not dataset.GetNumberOfPoints():
        return Reading.of_points(np.zeros((0, 3)), source)
    refuse_too_many(dataset.GetNumberOfCells(), source)
    values = _values(dataset, field, source)
    grid = _unstructured(dataset)
    reading = Reading.of_points(_array(grid.GetPoints().GetData()), source)
    starts, sizes, nodes = _runs(grid.GetCells())
    codes = _cell_codes(grid)
    if not len(codes) == len(sizes) == len(values) or (sizes < 0).any() or sizes.sum() != len(nodes):
        raise damaged(source, "its lists of cells do not agree in length")

    hidden = hidden_cells(_ghosts(dataset.GetCellData()), len(codes))
    at_hidden_point = np.isin(nodes, hidden_points(_ghosts(dataset.GetPointData())))
    hidden[np.repeat(np.arange(len(sizes)), sizes)[at_hidden_point]] = True
    if not dataset.IsA("vtkUnstructuredGrid") and not dataset.IsA("vtkPolyData"):
        hidden |= codes == 0  # a blanked cell of a grid comes as an empty one
    reading.note_left_out(hidden, HIDDEN)

    for code in np.unique(codes[~hidden]).tolist():
        chosen = np.flatnonzero((codes == code) & ~hidden)
        if code == _POLYHEDRON:
            add_polyhedra(reading, *_polyhedron_faces(grid, chosen), values[chosen])
        elif code in _PRISM_SIDES:
            corners = nodes[starts[chosen, None] + np.arange(2 * _PRISM_SIDES[code])]
            add_polyhedra(reading, *prism_faces(corners), values[chosen])
        else:
            kind = _KINDS.get(code, f"VTK {code}")
            reading.add_runs(kind, starts[chosen], sizes[chosen], nodes, values[chosen])
    return reading


def hidden_cells(ghosts: Any, count: int) -> Bools:
    """Which cells a ghost array on cells hides. It may be None."""
    if ghosts is None:
        return np.zeros(count, dtype=bool)
    return np.asarray(ghosts, dtype=np.int64).reshape(count) & _HIDDEN_CELL != 0


def hidden_points(ghosts: Any) -> Ints:
    """The numbers of the points that a ghost array on points hides. It may be None."""
    return np.flatnonzero(np.asarray([] if ghosts is None else ghosts, dtype=np.int64) & _HIDDEN_POINT)


def _values(dataset: Any, field: Field, source: str) -> Floats:
    count = dataset.GetNumberOfCells()
    if field is None:
        return np.full(count, np.nan)
    if not isinstance(field, str):
        return cell_values(field, count, source)
    require_cell_field(field, _names(dataset.GetCellData()), _names(dataset.GetPointData()), source)
    array = dataset.GetCellData().GetArray(field)  # None if it holds text
    return cell_values(None if array is None else _array(array), count, source, field)


def _names(data: Any) -> set[str]:
    return {data.GetArrayName(k) for k in range(data.GetNumberOfArrays())} - {None, GHOSTS}


def _ghosts(data: Any) -> Any:
    array = data.GetArray(GHOSTS)
    return None if array is None else _array(array)


def _unstructured(dataset: Any) -> Any:
    """The same points and cells, in the same order, as an unstructured grid."""
    if dataset.IsA("vtkUnstructuredGrid"):
        return dataset
    from vtkmodules.vtkFiltersCore import vtkAppendFilter

    append = vtkAppendFilter()
    append.SetOutputPointsPrecision(append.DOUBLE_PRECISION)
    append.AddInputData(dataset)
    append.Update()
    return append.GetOutput()


def _cell_codes(grid: Any) -> Ints:
    try:
        return _array(grid.GetCellTypes())
    except TypeError:  # before VTK 9.6
        return _array(grid.GetCellTypesArray())


def _polyhedron_faces(grid: Any, chosen: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """The faces of the chosen cells, as `add_polyhedra` takes them."""
    starts, sizes, nodes = _runs(grid.GetPolyhedronFaces())
    _, counts, faces = _runs(grid.GetPolyhedronFaceLocations())
    cell = np.repeat(np.arange(len(counts)), counts)
    wanted = np.isin(cell, chosen)
    return np.searchsorted(chosen, cell[wanted]), starts[faces[wanted]], sizes[faces[wanted]], nodes


def _runs(cells: Any) -> tuple[Ints, Ints, Ints]:
    """The start and the size of each entry of a vtkCellArray, and the array that they are runs of."""
    offsets = _array(cells.GetOffsetsArray()).astype(np.int64)
    return offsets[:-1], np.diff(offsets), _array(cells.GetConnectivityArray()).astype(np.int64)


def _array(array: Any) -> Any:
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkCommonCore import vtkDataArray

    # Bits, and arrays that VTK computes as they are read, have no buffer for NumPy to share.
    bits = array.IsA("vtkBitArray")
    plain = vtkDataArray.CreateDataArray(3 if bits else array.GetDataType())  # 3 is VTK_UNSIGNED_CHAR
    plain.DeepCopy(array)
    return np.array(vtk_to_numpy(plain))
