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
from .figure.sheet import draw_sheet, panel_width
from .page.document import page
from .scene.compose import make_scene
from .scene.values import Scene

# Without dates, the same result gives the same file.
_METADATA: dict[str, dict[str, Any]] = {
    "png": {"Software": MARK},
    "pdf": {"Creator": "steinerx", "CreationDate": None},
    "svg": {"Creator": "steinerx", "Date": None},
}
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


def plot(records: Sequence[Record], path: str | os.PathLike[str] | None, view: str) -> Figure | None:
    """A view of one result, or of each result of a sweep."""
    views = _views(records, view)
    if path is None:
        return _show(_scene(records, views))
    target = Path(os.path.expanduser(path)) if isinstance(path, str | os.PathLike) else Path()
    kind = target.suffix.lower().removeprefix(".")
    if kind not in (*_METADATA, "html") or "\0" in str(target):
        raise InputError(
            f"cannot save a picture as {str(path)!r}: give a name that ends in .png, .pdf or .svg, "
            "or in .html for an interactive page"
        )
    if kind == "html" and view in ("density", "mesh"):
        raise InputError(f"a page has no view {view}: save that as .png, .pdf or .svg")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with replacing(Path(os.path.realpath(target))) as file:
            if kind == "html":
                file.write(page(make_scene(records, ["network"], 7.2, style.MOST_PIXELS, pans=True)).encode())
                return None
            figure = _drawn(_scene(records, views))
            _save(figure, file, kind, dpi=style.DPI if kind == "png" else 1.5 * style.DPI)
            return figure
    except OSError as error:
        raise InputError(f"cannot write {target} ({error.strerror or error}): choose another place") from None


def write_png(subject: Record | Sequence[Record], file: BinaryIO, *, hurry: bool) -> None:
    """The picture of a result folder. With ``hurry`` it is smaller, and drawn without pyvista."""
    scene = _scene(subject if isinstance(subject, Sequence) else [subject], ["network"], hurry)
    _save(_drawn(scene, hurry), file, "png", dpi=style.HURRIED_DPI if hurry else style.DPI)


def picture_html(records: Sequence[Record]) -> str:
    """The picture for a notebook's cell, at most 1,000 pixels wide. It shows where no script may run."""
    try:
        figure = _drawn(_scene(records, _views(records, "network"), hurry=True), hurry=True)
    except (InputError, VerificationError):  # the table of an empty or damaged result is still worth showing
        return ""
    file = io.BytesIO()
    _save(figure, file, "png", dpi=min(style.HURRIED_DPI, 1000 / max(figure.get_size_inches())))
    source = f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
    return f'<img alt="the network" style="max-width:100%" src="{source}">'


def _views(records: Sequence[Record], view: str) -> list[str]:
    if not records:
        raise InputError("the sweep holds no result, so there is nothing to draw")
    has = {
        "network": True,
        "density": all(record._fields is not None for record in records),
        "mesh": all(backdrop(record) is not None for record in records),
        "history": view == "history" or any(record.history for record in records),
    }
    if view not in (*has, "all"):
        raise InputError(f"there is no view {view!r}: choose {', '.join(has)} or all")
    if not has.get(view, True):
        which = "this result" if len(records) == 1 else "a result of this sweep"
        raise InputError(
            f"{which} has no {view} to draw, as it holds no relaxed fields: use the view network"
        )
    return [name for name in has if has[name] and view in (name, "all")]


def _scene(records: Sequence[Record], views: Sequence[str], hurry: bool = False) -> Scene:
    inches, dpi = panel_width(len(records) * len(views)), style.HURRIED_DPI if hurry else style.DPI
    return make_scene(records, views, inches, dpi, hurry=hurry)


def _drawn(scene: Scene, hurry: bool = False) -> Picture:
    figure = Picture(**_BLANK)
    draw_sheet(figure, scene, hurry=hurry)
    return figure


def _save(figure: Figure, file: BinaryIO, kind: str, dpi: float) -> None:
    with warnings.catch_warnings(), matplotlib.rc_context(_SAVING):
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure.savefig(file, format=kind, dpi=dpi, metadata=_METADATA[kind], facecolor="white")


def _show(scene: Scene) -> Figure:
    if _kernel() is not None:
        picture = _drawn(scene)
        picture._ipython_display_()
        return picture
    can_turn = (
        scene.frame.upright is not None and len(scene.panels) == 1 and scene.panels[0].view != "history"
    )
    if not _wants_window() or (can_turn and renderer.show(scene)):
        return _drawn(scene)
    from matplotlib import pyplot

    figure = pyplot.figure(**_BLANK)
    draw_sheet(figure, scene)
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
