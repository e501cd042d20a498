"""Planners' prices, several sinks, and terminals that are areas."""

import csv
from collections.abc import Iterable, Sequence
from typing import Any

import shapely

from ..goals import Goal, Goals, cases_of, overview, targets_of
from ..report import Cases, Report, Runs, Setup, whole_runs

_HEAT_PIPE = "567.3+0.01838*q"  # topotherm: euros a metre, with q in kW
_CO2_PIPE = "min(0.4317+0.1157*q, 0.77+0.0783*q)"  # SimCCS, with q in Mt a year
# Sources x sinks, with the gap wanted.
_COUPLINGS = dict.fromkeys(["6x2", "4x4", "12x2"], 0.01) | dict.fromkeys(["8x3", "12x4", "7x7", "40x3"], 0.05)


def goals(setup: Setup) -> Goals:
    ground, sinks = setup.folder("ground"), setup.folder("sinks")
    cores = {"terminals": str(ground / "lm_cores.shp"), "cost": str(ground / "lm_resistances.tif")}
    found = {
        "CO2 pipelines: 8 plants, 8 stores": Goal(_oklahoma(setup), 0.01, 20),
        "district heating: 200 consumers": Goal(_district(setup), 0.01, 40),
        "wind farm: 119 turbines, 2 substations, 17 obstacles": Goal(_wind_farm(setup), 0.03, 80),
        "wildlife corridors: 6 reserves on a cost raster": Goal(cores, 0.05, 80),
    }
    for size, gap in _COUPLINGS.items():
        for alpha in (0.3, 0.7):
            name = "{} sources, {} sinks, alpha {}".format(*size.split("x"), alpha)
            found[name] = Goal({"terminals": str(sinks / f"{size}.csv"), "alpha": alpha}, gap, 30)
    return found


def cases(setup: Setup) -> Cases:
    return cases_of(setup, goals(setup))


def report(setup: Setup, runs: Runs) -> Report:
    wanted = goals(setup)
    return Report(targets_of(wanted, runs), [whole_runs(runs)], summary=overview(wanted, runs))


def _oklahoma(setup: Setup) -> dict[str, Any]:
    with (setup.folder("sinks") / "oklahoma.csv").open(newline="") as file:
        rows = [(row["lon"], row["lat"], row["capture_Mt_per_yr"]) for row in csv.DictReader(file)]
    return {"terminals": _table(setup, "oklahoma", ("lon", "lat"), rows), "price": _CO2_PIPE}


def _district(setup: Setup) -> dict[str, Any]:
    points, fields = _points(setup, "district_sinks.gpkg")
    rows = [(*point, -load) for point, load in zip(points, fields["ts_0"], strict=True)]
    rows.append((*_points(setup, "district_source.gpkg")[0][0], ""))
    return {"terminals": _table(setup, "district", "xy", rows), "price": _HEAT_PIPE, "crs": "EPSG:25832"}


def _wind_farm(setup: Setup) -> dict[str, Any]:
    points, fields = _points(setup, "yi_2019.gpkg", "terminals")
    rows = [
        (*point, 1 if kind == "turbine" else "") for point, kind in zip(points, fields["kind"], strict=True)
    ]
    file = setup.folder("ground") / "yi_2019.gpkg"
    ground = {"on": f"{file}:border", "avoid": f"{file}:no_go", "crs": "none"}
    return {"terminals": _table(setup, "wind-farm", "xy", rows), "alpha": 0.4} | ground


def _points(setup: Setup, name: str, layer: str | None = None) -> tuple[list[list[float]], dict[str, Any]]:
    """A layer's points, and its attributes by name."""
    from pyogrio.raw import read

    about, _, shapes, values = read(setup.folder("ground") / name, layer=layer)
    points = shapely.get_coordinates(shapely.from_wkb(shapes)).tolist()
    return points, dict(zip(about["fields"], values, strict=True))


def _table(setup: Setup, name: str, axes: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """A table of terminals, in which blank masses share the balance."""
    path = setup.scratch / f"{name}.csv"
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([(*axes, "mass"), *rows])
    return str(path)
