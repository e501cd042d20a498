"""Draw the pictures, and store them small."""

import argparse
import tempfile
from pathlib import Path

from PIL import Image

from .. import DOCS
from ..page import add_selection
from . import lessons, relaxation

_MOST_PIXELS = 1200  # across: a page's column, with some to spare for dense screens
_SHRINK = 0.7  # from steinerx's own pictures, which are made for print


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="scripts/pictures", description="Redraw the manual's pictures.")
    add_selection(parser, ["readme", "relaxation", "tutorial", *lessons.EXAMPLES])
    options = parser.parse_args(arguments)
    images = (options.out or DOCS) / "images"
    images.mkdir(parents=True, exist_ok=True)
    for part in options.only:
        with tempfile.TemporaryDirectory() as folder:
            for name, picture in _drawn(part, Path(folder)).items():
                _store(picture, images / f"{name}.png")


def _drawn(part: str, folder: Path) -> dict[str, Path]:
    if part == "readme":
        print(lessons.run_readme(folder))
        return {"headline": folder / "out" / "valley" / "network.png"}
    if part == "relaxation":
        relaxation.draw().savefig(folder / "figure.png", dpi=200)
        return {"relaxation": folder / "figure.png"}
    if part == "tutorial":
        for code, output in lessons.run_tutorial(folder):
            print(code, output, sep="")
        return lessons.tutorial_pictures(folder)
    print(lessons.run_example(part, folder))
    return {f"example-{part}": folder / "out" / f"{part}.png"}


def _store(picture: Path, target: Path) -> None:
    image = Image.open(picture).convert("RGB")
    scale = min(_SHRINK, _MOST_PIXELS / image.width)
    image = image.resize((round(scale * image.width), round(scale * image.height)), Image.Resampling.LANCZOS)
    image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2, dither=Image.Dither.NONE).save(
        target, optimize=True
    )
    print(f"wrote {target}")


if __name__ == "__main__":
    main()
