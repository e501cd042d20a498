"""VTK's legacy and XML files, read by VTK. It gets only files that begin and end as they should."""

import re
from pathlib import Path
from typing import Any

from ..._base.errors import InputError
from ..child import read_in_child
from .datasets import from_dataset
from .reading import Reading, cut_short, damaged, other_format, unix_lines

XML_KINDS = {
    ".vtu": "UnstructuredGrid",
    ".vtp": "PolyData",
    ".vts": "StructuredGrid",
    ".vtr": "RectilinearGrid",
    ".vti": "ImageData",
}
_LEGACY_KINDS = ("POLYDATA", "UNSTRUCTURED_GRID", "STRUCTURED_GRID", "RECTILINEAR_GRID", "STRUCTURED_POINTS")
_HEADINGS = (
    *(b"POINTS", b"POLYGONS", b"TRIANGLE_STRIPS", b"CELLS", b"CELL_TYPES", b"OFFSETS", b"CONNECTIVITY"),
    *(b"CELL_DATA", b"POINT_DATA", b"FIELD", b"SCALARS", b"COLOR_SCALARS", b"VECTORS", b"NORMALS"),
)
_BYTES_PER_SECOND = 20_000  # far below VTK's usual speed, even where a file is compressed a hundredfold


def read_xml(content: bytes, path: Path, field: str | None) -> Reading:
    suffix = path.suffix.lower()
    header = re.search(rb"<VTKFile\b[^>]*\btype\s*=\s*[\"'](\w{1,40})", content[:65536])
    if header is None or not content.lstrip().startswith(b"<"):
        raise other_format(path.name, f"a {suffix} file")
    kind = header[1].decode()
    if kind != XML_KINDS[suffix]:
        suffixes = {known: ending for ending, known in XML_KINDS.items()}
        remedy = f"name it {suffixes[kind]}" if kind in suffixes else "save it as one .vtu file"
        raise InputError(f"{path.name} holds VTK's {kind}, not {XML_KINDS[suffix]}; {remedy}")
    if b"</VTKFile>" not in content[-65536:]:
        raise cut_short(path.name)
    # The markup goes on as UTF-8, whatever it declares. Appended data may be raw bytes.
    markup, appended, data = content[header.start() :].partition(b"<AppendedData")
    content = markup.decode(errors="replace").encode() + appended + data
    return _through_child(content, path, field)


def read_legacy(content: bytes, path: Path, field: str | None) -> Reading:
    version = re.match(rb"(?i)\s*# vtk[^\d\r\n]*(\d+\.\d+)?", content)
    if version is None:
        raise other_format(path.name, "a legacy VTK file")
    header = re.search(rb"(?i)[\r\n][ \t]*(ascii|binary)\s+dataset\s+(\w+)", content[:2000])
    if header is None:
        raise damaged(path.name, "its header names no DATASET")
    kind, body = header[2].decode().upper(), content[header.start(1) :]
    if header.end() == len(content.rstrip()):
        raise cut_short(path.name)
    if kind not in _LEGACY_KINDS:
        raise InputError(f"{path.name} holds {kind[:40]}; save it as an unstructured grid or as a surface")
    if kind == "UNSTRUCTURED_GRID" and not re.search(rb"(?i)CELL_TYPES", body):
        raise InputError(f"{path.name} ends before its cells do; it is cut short, or was saved without them")
    if header[1].lower() == b"ascii":
        # Scripts write "float" above any number of digits, and single precision would move the points.
        body = re.sub(rb"(?i)\b((?:POINTS|[XYZ]_COORDINATES)\s+\d+\s+)float\b", rb"\1double", body)
        body = unix_lines(body) + b"\n"
    opening = b"# vtk DataFile Version %b\ntitle\n" % (version[1] or b"3.0")
    return _through_child(opening + body, path, field)


def _through_child(content: bytes, path: Path, field: str | None) -> Reading:
    seconds = 30 + len(content) / _BYTES_PER_SECOND
    suffix = path.suffix.lower()
    return read_in_child(_read, content, suffix=suffix, source=path.name, seconds=seconds, field=field)


def _read(copy: Path, source: str, field: str | None) -> Reading:
    from vtkmodules.vtkCommonCore import vtkOutputWindow, vtkStringOutputWindow

    log = vtkStringOutputWindow()
    vtkOutputWindow.SetInstance(log)
    reader = _reader_for(copy.suffix)
    reader.SetFileName(str(copy))
    reader.Update()
    # VTK goes on after an error with what it has, and calls some errors warnings.
    for message in re.split(r"(?m)^(?=ERROR|Warning|Generic Warning)", log.GetOutput() or ""):
        if re.search(r"(?i)error|unexpected|premature|unsupported", message.replace(str(copy), "")):
            raise _refusal(message, copy, source)
    return from_dataset(reader.GetOutput(), source, field)


def _reader_for(suffix: str) -> Any:
    if suffix in XML_KINDS:
        from vtkmodules import vtkIOXML

        return getattr(vtkIOXML, f"vtkXML{XML_KINDS[suffix]}Reader")()
    from vtkmodules.vtkIOLegacy import vtkDataSetReader

    reader = vtkDataSetReader()
    for arrays in ("Scalars", "ColorScalars", "Vectors", "Normals", "Tensors", "TCoords", "Fields"):
        getattr(reader, f"ReadAll{arrays}On")()  # by default it reads only the first of each
    return reader


def _ends_at_heading(content: bytes) -> bool:
    """Whether the last line of a legacy file is a heading, or a part of one, with no numbers after it."""
    last = re.search(rb"\n([A-Z_]+)[ \w]*\s*\Z", content[-300:])
    return last is not None and any(heading.startswith(last[1]) for heading in _HEADINGS)


def _refusal(message: str, copy: Path, source: str) -> InputError:
    """VTK's message, without the place in its source and the address of its reader."""
    words = re.sub(r"\A.*\n(?:\w+ \(\w+\): )?", "", message).replace(str(copy), source)
    if "Error reading binary data" in words or (
        copy.suffix == ".vtk" and _ends_at_heading(copy.read_bytes())
    ):
        return cut_short(source)
    if "Error reading ascii data" in words:
        # VTK says the same at the end of the file and at a word that is no number.
        if line := re.search(rb"(?m)^[ \t]*[-+.\d].*?[^-+.\deE\s].*", copy.read_bytes()):
            return damaged(source, f"the line {line[0][:60].decode(errors='replace')!r} is not all numbers")
        return damaged(source, "it has fewer numbers than it declares, so it is cut short or miscounts them")
    return damaged(source, f"VTK says: {words}")
