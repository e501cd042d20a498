"""Where a picture goes: a file, a window or a notebook. Only a window involves pyplot."""

import base64
import io
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import matplotlib
from matplotlib.figure import Figure

from .._base.errors import InputError, VerificationError
from .._base.files import MARK, replacing
from .._model.diagram import backdrop
from .._model.record import Record
from . import renderer, style
from .page import page
from .sheet import Sheet

VIEWS = ("network", "density", "mesh", "history")
# Without dates, the same result gives the same file.
_METADATA: dict[str, dict[str, Any]] = {
    "png": {"Software": MARK},
    "pdf": {"Creator": "steinerx", "CreationDate": None},
    "svg": {"Creator": "steinerx", "Date": None},
}
_CELL_PIXELS = 1000  # about the width of a notebook
_BLANK: dict[str, Any] = {"facecolor": "white", "layout": "none"}
# Journals refuse matplotlib's default fonts of type 3.
_SAVING: Any = {"pdf.fonttype": 42, "svg.hashsalt": "steinerx", "savefig.bbox": "standard"}


class Picture(Figure):
    """A figure that a notebook can show without pyplot, and shows once in a cell."""

    _shown_in: int | None = None

    def _repr_png_(self) -> bytes:
        file = io.BytesIO()
        _save(self, file, "png", dpi=110)
        return file.getvalue()

    def _ipython_display_(self) -> None:
        from IPython.display import display

        cell = getattr(_kernel(), "execution_count", None)
        if cell is None or cell != self._shown_in:
            self._shown_in = cell
            display({"image/png": self._repr_png_(), "text/plain": repr(self)}, raw=True)


def plot_result(result: Record, path: str | os.PathLike[str] | None, view: str) -> Figure | None:
    if view not in (*VIEWS, "all"):
        raise InputError(f"there is no view {view!r}: choose {', '.join(VIEWS)} or all")
    has = {"density": result._fields is not None, "mesh": backdrop(result) is not None}
    if not has.get(view, True):
        raise InputError(
            f"this result has no {view} to draw, as it holds no relaxed fields: use the view network"
        )
    has["history"] = bool(result.history)
    return _deliver(
        [result], [name for name in VIEWS if has.get(name, True)] if view == "all" else [view], path
    )


def plot_sweep(results: Sequence[Record], path: str | os.PathLike[str] | None) -> Figure | None:
    if not results:
        raise InputError("the sweep holds no result, so there is nothing to draw")
    return _deliver(results, ["network"], path)


def write_png(subject: Record | Sequence[Record], file: BinaryIO, *, hurry: bool) -> None:
    """The picture of a result folder. With ``hurry`` it is smaller, and drawn without pyvista."""
    sheet = Sheet(subject if isinstance(subject, Sequence) else [subject], ["network"], hurry=hurry)
    _save(_drawn(sheet), file, "png", dpi=100 if hurry else style.DPI)


def picture_html(results: Sequence[Record]) -> str:
    """The picture for a notebook's cell. An image is small, and shows where no script may run."""
    if not results:
        return ""
    try:
        figure = _drawn(Sheet(results, ["network"], hurry=True))
    except VerificationError:  # the table of a damaged result is still worth showing
        return ""
    file = io.BytesIO()
    _save(figure, file, "png", dpi=min(100, _CELL_PIXELS / max(figure.get_size_inches())))
    source = f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
    return f'<img alt="the network" style="max-width:100%" src="{source}">'


def _deliver(
    results: Sequence[Record], views: list[str], path: str | os.PathLike[str] | None
) -> Figure | None:
    if path is None:
        return _show(Sheet(results, views))
    target = Path(os.path.expanduser(path)) if isinstance(path, str | os.PathLike) else Path()
    kind = target.suffix.lower().removeprefix(".")
    if kind not in (*_METADATA, "html") or "\0" in str(target):
        raise InputError(
            f"cannot save a picture as {str(path)!r}: give a name that ends in .png, .pdf or .svg, "
            "or in .html for an interactive page"
        )
    if kind == "html" and views in (["density"], ["mesh"]):
        raise InputError(f"a page has no view {views[0]}: save that as .png, .pdf or .svg")
    figure = None
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with replacing(Path(os.path.realpath(target))) as file:
            if kind == "html":
                file.write(page(results).encode())
            else:
                figure = _drawn(Sheet(results, views))
                _save(figure, file, kind, dpi=style.DPI if kind == "png" else 1.5 * style.DPI)
    except OSError as error:
        raise InputError(f"cannot write {target} ({error.strerror or error}): choose another place") from None
    return figure


def _drawn(sheet: Sheet) -> Picture:
    figure = Picture(**_BLANK)
    sheet.draw(figure)
    return figure


def _save(figure: Figure, file: BinaryIO, kind: str, dpi: float) -> None:
    with warnings.catch_warnings(), matplotlib.rc_context(_SAVING):
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure.savefig(file, format=kind, dpi=dpi, metadata=_METADATA[kind], facecolor="white")


def _show(sheet: Sheet) -> Figure:
    if _kernel() is not None:
        picture = _drawn(sheet)
        picture._ipython_display_()
        return picture
    if not _wants_window():
        return _drawn(sheet)
    turnable = sheet.is_spatial and len(sheet.slots) == 1 and sheet.views != ["history"]
    if turnable and renderer.show(sheet.turnable_scene()):
        return _drawn(sheet)
    from matplotlib import pyplot

    figure = pyplot.figure(**_BLANK)
    sheet.draw(figure)
    if figure.canvas.required_interactive_framework:
        pyplot.show()
    return figure


def _kernel() -> Any:
    """The shell of the notebook that runs this, or None."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell if hasattr(shell, "kernel") else None


def _wants_window() -> bool:
    """Whether there is a screen, and the user has not chosen a backend that only writes files."""
    from matplotlib.backends import BackendFilter, backend_registry

    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        return False
    chosen = matplotlib.get_backend(auto_select=False) or ""
    return chosen.lower() not in backend_registry.list_builtin(BackendFilter.NON_INTERACTIVE)
