"""The problems on real ground, and the rasters that are made from the public ones."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

from .report import Setup

CROP = 256  # pixels a side
ON_THE_MAP = {"lengths": "map", "corners": "open"}  # as other tools measure, and the known ceilings


def frederick(setup: Setup, terminals: int = 6) -> dict[str, Any]:
    folder = setup.folder("ground")
    return {
        "terminals": str(folder / f"frederick-{terminals}.csv"),
        "cost": str(folder / "frederick_landcover.tif"),
        "classes": str(folder / "landcover_costs.csv"),
    }


def linkage(setup: Setup) -> dict[str, Any]:
    folder = setup.folder("ground")
    return {"terminals": str(folder / "lm-6.csv"), "cost": str(folder / "lm_resistances.tif")}


def kilauea(setup: Setup, heights: float = 1) -> dict[str, Any]:
    """With its heights multiplied."""
    folder = setup.folder("ground")
    terrain = folder / "kilauea_utm.tif"
    if heights != 1:
        values, profile = _read(terrain)
        terrain = _write(setup.scratch / f"kilauea-{heights}.tif", values * heights, profile)
    return {"terminals": str(folder / "kilauea-6.csv"), "on": str(terrain)}


def cropped(setup: Setup, problem: dict[str, Any], side: int = CROP) -> dict[str, Any]:
    """The middle of a problem's cost raster, with five terminals at random on ground that is allowed."""
    from rasterio import Affine

    values, profile = _read(Path(problem["cost"]))
    top, left = ((size - side) // 2 for size in values.shape)
    values = values[top : top + side, left : left + side]
    transform = profile["transform"] @ Affine.translation(left, top)
    file = setup.scratch / f"crop-{side}-{Path(problem['cost']).name}"
    _write(file, values, profile | {"transform": transform})
    row, column = np.nonzero(np.isfinite(costs_of(values, problem.get("classes"))))
    chosen = np.random.default_rng(0).choice(len(row), 5, replace=False)
    terminals = [list(transform @ (column[k] + 0.5, row[k] + 0.5)) for k in chosen]
    return problem | {"terminals": terminals, "cost": str(file)}


def mirrored(setup: Setup, problem: dict[str, Any], pixels: float) -> dict[str, Any]:
    """The cost raster reflected to that many times its pixels, with the terminals spread out alike."""
    values, profile = _read(Path(problem["cost"]))
    more = [(0, round(size * (pixels**0.5 - 1))) for size in values.shape]
    values = np.ma.masked_invalid(np.pad(values.filled(np.nan), more, "symmetric"))
    file = _write(setup.scratch / f"mirrored-{Path(problem['cost']).name}", values, profile)
    transform, costs = profile["transform"], costs_of(values, problem.get("classes"))
    terminals = []
    for point in np.loadtxt(problem["terminals"], delimiter=",", skiprows=1):
        column, row = (int(each * pixels**0.5) for each in ~transform @ tuple(point))
        column += int(np.isfinite(costs[row, column:]).argmax())
        terminals.append(list(transform @ (column + 0.5, row + 0.5)))
    return problem | {"terminals": terminals, "cost": str(file)}


def read_costs(cost: str, classes: str | None) -> tuple[np.ndarray, dict[str, Any]]:
    """Each pixel's cost, and the raster's profile."""
    values, profile = _read(Path(cost))
    return costs_of(values, classes), profile


def costs_of(values: np.ma.MaskedArray, classes: str | None) -> np.ndarray:
    """Infinite where forbidden."""
    if classes is None:
        return values.filled(np.inf)
    costs = np.full(values.shape, np.inf)
    with open(classes, newline="") as file:
        for row in csv.DictReader(file):
            costs[values.filled(np.nan) == float(row["class"])] = float(row["cost"] or "inf")
    return costs


def _read(file: Path) -> tuple[np.ma.MaskedArray, dict[str, Any]]:
    import rasterio

    with rasterio.open(file) as raster:
        return raster.read(1, masked=True).astype(float), {"crs": raster.crs, "transform": raster.transform}


def _write(file: Path, values: np.ma.MaskedArray, profile: dict[str, Any]) -> Path:
    import rasterio

    rows, columns = values.shape
    layout = {"width": columns, "height": rows, "count": 1, "dtype": "float32", "nodata": np.nan}
    with rasterio.open(file, "w", driver="GTiff", **layout, **profile) as raster:
        raster.write(values.filled(np.nan).astype("float32"), 1)
    return file
