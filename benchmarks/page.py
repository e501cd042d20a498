"""A Markdown page whose generated blocks stand between markers, among prose that is left alone."""

import argparse
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from . import DOCS


class Page:
    """The page of that name in ``folder``. A new one starts as the template with empty blocks."""

    def __init__(self, name: str, folder: Path, templates: Path = DOCS) -> None:
        self.path, self.images = folder / name, folder / "images"
        self.images.mkdir(parents=True, exist_ok=True)
        if not self.path.exists():
            text = (templates / name).read_text(encoding="utf-8")
            self.path.write_text(_block(r"[\w-]+").sub(r"\1Not run.\n\3", text), encoding="utf-8")

    def read(self, block: str) -> str:
        return self._find(block)[2]

    def has(self, block: str) -> bool:
        return bool(_block(re.escape(block)).search(self.path.read_text(encoding="utf-8")))

    def write(self, block: str, text: str) -> None:
        found = self._find(block)
        before, after = found.string[: found.end(1)], found.string[found.start(3) :]
        self.path.write_text(f"{before}\n{text.strip()}\n\n{after}", encoding="utf-8")

    def picture(self, name: str, figure: Figure, description: str, dpi: int = 110) -> str:
        """Save the figure, and return its link."""
        file = io.BytesIO()
        figure.savefig(file, format="png", dpi=dpi, facecolor="white")
        image = Image.open(file).convert("RGB")
        # A palette takes far less space, but would put bands on a shaded surface.
        if not any(axes.images for axes in figure.axes):
            image = image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2, dither=Image.Dither.NONE)
        image.save(self.images / f"{name}.png", optimize=True)
        return f"![{description}](images/{name}.png)"

    def _find(self, block: str) -> re.Match[str]:
        if found := _block(re.escape(block)).search(self.path.read_text(encoding="utf-8")):
            return found
        raise SystemExit(f"{self.path} has no markers for {block}; restore them, or choose another --out")


def _block(name: str) -> re.Pattern[str]:
    return re.compile(rf"(<!-- begin {name} -->\n)(.*?)(<!-- end {name} -->)", re.DOTALL)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(str(cell).replace("|", "/") for cell in line) + " |" for line in lines)


def percent(share: float, signed: bool = False) -> str:
    """Three significant digits, down to a millionth of the whole."""
    rounded = round(100 * share, 4) + 0.0
    return f"{rounded:{'+' if signed and rounded else ''}.3g}%"


def add_selection(parser: argparse.ArgumentParser, names: Sequence[str]) -> None:
    """The options ``--only`` and ``--out``."""

    def chosen(text: str) -> list[str]:
        words = [word.strip() for word in text.split(",")]
        if unknown := [word for word in words if word not in names]:
            raise argparse.ArgumentTypeError(f"there is no {unknown[0]!r}; choose from {', '.join(names)}")
        return [name for name in names if name in words]

    parser.add_argument(
        "--only",
        type=chosen,
        default=list(names),
        metavar="SECTION,...",
        help=f"rewrite just these, of {', '.join(names)}",
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="write there, and leave docs/ alone")
