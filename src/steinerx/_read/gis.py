"""What the readers of rasters and layers share: finding a file and its parts, all of which must be local."""

import atexit
import gzip
import os
import re
import shutil
import stat
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

from .._base.errors import InputError
from .._base.values import listing, quote

_SERVICE = re.compile(
    rb"(?s)\A.{0,1024}<(?:\w+:)?(?:GDAL_WM|WCS_GDAL|OGRWFSDataSource|\w*Capabilities\b|WMS_Tile_Service|TileMap"
    rb'|Services\b|GDALTileIndexDataset)|\A\s*\{.*"(?:gdal_streamed_alg|stac_version)"'
)


def split_choice(source: str | bytes | os.PathLike[str]) -> tuple[str, str | None]:
    """``FILE:CHOICE`` as the file and its layer, variable or band."""
    text = os.path.expanduser(os.fsdecode(source))
    colons = [] if os.path.exists(text) else [found.start() for found in re.finditer(":(?!/)", text)]
    for colon in colons:
        if os.path.exists(text[:colon]):
            return text[:colon], text[colon + 1 :]
    found = re.fullmatch(r"(.*\.[a-z]+):([^/]*)", text, re.IGNORECASE) if colons else None
    return (found[1], found[2]) if found else (text, None)  # a message will name the file that is missing


def chosen(names: list[str], choice: str | None, name: str, kind: str) -> str:
    """The one of a file's layers, variables or members that was chosen, or else its only one."""
    matches = [one for one in names if choice is None or one.casefold() == choice.casefold()]
    if len(matches) == 1:
        return matches[0]
    if not names:
        raise InputError(f"{name} has no {kind} that can be read; check that it is the right file")
    fault = f"several {kind}s" if choice is None else f"no {kind} {quote(choice)}, but"
    listed = listing([quote(one) for one in names], 20)
    raise InputError(f"{name} has {fault}: {listed}; choose one, as in {name}:{printed(names[0])}")


def printed(path: str) -> str:
    """A path as it appears in a one-line message."""
    return path if path.isprintable() else repr(path)


def damaged(name: str) -> InputError:
    return InputError(f"{name} is cut short or damaged; copy or export it again")


def is_address(path: str) -> bool:
    return re.match(r"\w[\w+]+://|/+vsi", path) is not None


def head_of(path: str | Path, name: str | None = None) -> bytes:
    """The first bytes of an ordinary file that is not empty. A folder has none."""
    name = name or printed(str(path))
    if is_address(str(path)):
        raise InputError(f"{name} is not a local file; download or unpack it, and give its path")
    try:
        mode = os.stat(path).st_mode
        if stat.S_ISDIR(mode):
            return b""
        if not stat.S_ISREG(mode):
            raise InputError(f"{name} is not an ordinary file; give the path of one")
        with open(path, "rb") as file:
            head = file.read(1 << 15)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{name} does not exist; check the path") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{name} cannot be read ({cause}); check the path and its rights") from None
    if not head:
        raise InputError(f"{name} is empty; check that it was saved completely")
    return head


def is_virtual(head: bytes) -> bool:
    """Whether a file that begins so is a VRT."""
    return re.search(rb"(?i)<(?:VRTDataset|OGRVRTDataSource)", head) is not None


def require_local(file: Path, name: str) -> list[Path]:
    """The file and all that it names, if none of them is an address or the description of a service."""
    files, seen = [file], {file.resolve()}
    for one in files:  # the list grows
        head = head_of(one, name if one == file else f"{printed(one.name)}, which {name} names,")
        if _SERVICE.search(head):
            raise InputError(f"{name} describes a service or a catalogue; save its data as a local file")
        # GDAL opens a raster's mask and overviews with any driver.
        beside = [Path(f"{one}.{suffix}") for suffix in ("msk", "MSK", "ovr", "OVR")]
        for other in [*filter(Path.is_file, beside), *(_sources(one, name) if is_virtual(head) else ())]:
            if other.resolve() not in seen:
                seen.add(other.resolve())
                files.append(other)
    return files


def _sources(vrt: Path, name: str) -> Iterator[Path]:
    """The files that a VRT names. GDAL ignores case, and takes an attribute for an element."""
    try:
        root = ElementTree.parse(vrt).getroot()
    except (ElementTree.ParseError, LookupError, ValueError):
        raise damaged(name) from None
    folder = vrt.parent if "ogr" in root.tag.lower() else vrt.resolve().parent  # a raster's follows links
    for element in root.iter():
        entries = {key.lower(): value for key, value in element.items()}
        entries[element.tag.rpartition("}")[2].lower()] = (element.text or "").strip()
        is_relative = entries.get("relativetovrt", "0").lower() not in ("0", "false", "no", "off")
        for key, text in entries.items():
            is_file = key in ("sourcefilename", "sourcedataset", "srcdatasource", "dempath")
            variable = re.fullmatch(r'(?:NETCDF|HDF5|GPKG):"?([^"]+?)"?:.+', text, re.IGNORECASE)
            path = variable[1] if variable else text.removeprefix("CSV:")
            if (is_file and re.match(r"\w\w+:|<|\{|/+vsi", path)) or (
                key in ("srcsql", "ooi") and re.search(r"://|/vsi", text)
            ):
                raise InputError(
                    f"{name} names {quote(text)}, which is not a local file; download or unpack that, "
                    "and name its path"
                )
            if is_file:
                yield folder / path if is_relative else Path(path).absolute()


def sidecar(path: Path, suffix: str) -> Path | None:
    """The file beside this one that has the suffix, in either case."""
    candidates = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
    return next((candidate for candidate in candidates if candidate.is_file()), None)


def companions(file: Path) -> list[Path]:
    """The file, and those beside it that differ only in their suffixes."""
    return [
        file,
        *(one for one in file.parent.iterdir() if one != file and one.name.startswith(file.stem + ".")),
    ]


def scratch_folder() -> Path:
    """A folder that lasts as long as the process, since a raster is read long after it is opened."""
    folder = tempfile.mkdtemp(prefix="steinerx-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def unpacked(archive: Path, name: str) -> Path:
    """A folder with the content of a zip or gzip archive."""
    try:
        return _unpacked(archive, archive.stat().st_mtime_ns, archive.stat().st_size)
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError):
        raise damaged(name) from None
    except (OSError, RuntimeError) as error:
        raise InputError(f"{name} cannot be unpacked ({error}); unpack it yourself") from None


@cache
def _unpacked(archive: Path, *version: int) -> Path:
    folder = scratch_folder()
    if archive.suffix.lower() == ".gz":
        with gzip.open(archive) as packed, (folder / archive.stem).open("wb") as plain:
            shutil.copyfileobj(packed, plain)
    else:
        with zipfile.ZipFile(archive) as members:
            members.extractall(folder)
    return folder
