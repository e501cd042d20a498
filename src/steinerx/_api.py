"""`solve` and `sweep`."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from ._base.errors import InputError, InputWarning, doubts
from ._call import Call, Folder, Progress
from ._model.options import Landscape, Options
from ._model.price import PowerLaw
from ._read.options import check_alpha, make_options
from ._read.price import read_price
from ._result import Result, Sweep


def solve(
    terminals: Any,
    on: Any = None,
    *,
    cost: Any = None,
    classes: Any = None,
    avoid: Any = None,
    alpha: float | None = None,
    price: Any = None,
    gap: float = Options.gap,
    time_limit: float = Options.time_limit,
    element: str = Options.element,
    solver: str = Options.solver,
    subsets: str = Options.subsets,
    cells: int | None = None,
    rounds: int | None = None,
    box: Sequence[float] | str | None = None,
    sink: Any = None,
    snap: bool = False,
    crs: Any = None,
    lengths: str = Options.lengths,
    corners: str = Options.corners,
    nodata: float | str | None = None,
    height_unit: str | None = None,
    weight: str | None = None,
    gamma: float = Options.gamma,
    neighbours: int = Options.neighbours,
    mass: Any = None,
    capacity: Any = None,
    pairs: Any = None,
    names: Any = None,
    out: Folder | None = None,
    overwrite: bool = False,
    comm: Any = None,
    progress: Progress | None = None,
) -> Result:
    """Find the network of least  sum(price(flow) * length)  that serves the terminals, and bound it.

    Under MPI the call is collective: every rank passes the same arguments and gets the same result.
    After the time limit or Ctrl-C it returns the best network and bound so far.

    Args:
        terminals: points with 2 or 3 coordinates, a table's or graph's file, or a graph's vertices.
        on: where the network must lie: "sphere[:R]", "torus[:R,r]", "z=EXPRESSION", a mesh, CAD or
            GeoJSON file, a ``(points, cells)`` pair, a dolfinx, pyvista or meshio mesh, a networkx
            graph or a sparse matrix; or a raster of heights. By default the plane or space.
        cost: the cost per unit length: a raster (a file, an open rasterio dataset or ``(array,
            transform)``), polygons with the attribute ``cost`` or as ``(polygon, cost)`` pairs, or the
            name or the values of a cell field of the mesh in ``on``.
        classes: the cost of each value of a cost raster, as a table's file or a dict.
        avoid: polygons that the network may not enter and lines that it may not cross: a file, a
            GeoDataFrame or shapely geometries, or a list of these.
        alpha: the price is flow ** alpha, from 0 (the Steiner tree, and the default) to 1 (transport).
        price: in its place, arithmetic in the flow such as "567.3 + 0.01838*q", or a catalogue with the
            columns capacity, price and perhaps name: a file, a dict of columns, a data frame, or rows.
        gap: stop once (cost - lower_bound) / cost is at most this.
        time_limit: in seconds.
        element: "p1", "rt" or "p2"; in the plane or space also "staggered" or "knn".
        solver: "ipm", "admm", "pdhg" or "conic"; "auto" chooses for each round.
        subsets: "active" lets the solver choose the sets of paths; "all" takes each in every cell.
        cells: about how many cells the first mesh has.
        rounds: at most this many refinements.
        box: (x0, x1, y0, y1[, z0, z1]), the extent of a grid, a height function or a raster's window.
        sink: the name, or the row number from 1, of the terminal that receives everything.
        snap: move terminals to the domain however far they are from it.
        crs: the coordinate system of inputs that declare none, such as "EPSG:4326".
        lengths: "true" measures on the ellipsoid of the coordinate system, and "map" on the map.
        corners: whether a network may pass where two obstacles touch: "auto", "open" or "closed".
        nodata: the value that means no data in rasters that declare none, or "none".
        height_unit: "m", "ft" or "us-ft", the unit of heights, in place of any that their file names.
        weight: the attribute of a networkx graph's edges that holds their lengths, or "none" for 1 each.
            By default "weight", or else "length".
        gamma: the exponent of the preconditioner of "pdhg", from 0 to 2.
        neighbours: for "knn", how many points each is joined to.
        mass: for each terminal, positive at a source and negative at a sink. By default the last one
            is the sink, and the others send a unit each. Those with None share the balance. Text names
            a column of the table, and "none" asks for a unit each whatever the table holds.
        capacity: for each terminal whose mass is None, the most that it may take or supply, or None.
        pairs: a label for each terminal, shared by a source and its own sink; or (source, sink) rows.
        names: for each terminal.
        out: a folder that holds the result, kept up to date after each round.
        overwrite: also replace files in ``out`` that are not as steinerx wrote them. Never an input.
        comm: an mpi4py communicator, by default ``COMM_WORLD``.
        progress: called on rank 0 after each round, with its entry of the history, ``round``, ``gap``
            and ``alpha``.

    Raises:
        InputError: naming what cannot be used, and the remedy.
    """
    options = make_options(
        gap=gap,
        time_limit=time_limit,
        element=element,
        solver=solver,
        subsets=subsets,
        cells=cells,
        rounds=rounds,
        box=box,
        snap=snap,
        crs=crs,
        lengths=lengths,
        corners=corners,
        nodata=nodata,
        height_unit=height_unit,
        overwrite=overwrite,
        weight=weight,
        gamma=gamma,
        neighbours=neighbours,
    )
    call = Call(
        terminals=terminals,
        columns={"mass": mass, "capacity": capacity, "pairs": pairs, "names": names, "sink": sink},
        landscape=Landscape(on=on, cost=cost, classes=classes, avoid=avoid),
        prices=[read_price(price, alpha)],
        options=options,
        is_sweep=False,
        out=out,
        comm=comm,
        progress=progress,
    )
    return _warning_of_doubts(call.run())[0]


def sweep(terminals: Any, alphas: Iterable[float] | None = None, on: Any = None, **keywords: Any) -> Sweep:
    """Solve one problem for several alphas, each starting from the network of the one before.

    It takes the keywords of `solve`, and the alphas also as ``alpha=``. The time limit holds for each
    alpha, and ``out`` gets a folder for each. Ctrl-C ends the sweep with the results so far.
    """
    if alphas is None:
        alphas = keywords.pop("alpha", None)
    defaults = dict(solve.__kwdefaults__ or {})
    if unknown := sorted(keywords.keys() - (defaults.keys() - {"alpha"})):
        raise TypeError(f"sweep() got an unexpected keyword argument {unknown[0]!r}")
    if keywords.get("price") is not None:
        raise InputError("a sweep varies alpha, so it takes no price; call solve once for each price")
    if isinstance(alphas, str) or not isinstance(alphas, Iterable) or not (values := list(alphas)):
        raise InputError("a sweep needs a list of alphas, such as [0, 0.5, 1]")
    prices = [PowerLaw(check_alpha(alpha)) for alpha in values]
    if len(set(prices)) < len(prices):
        raise InputError("an alpha is given twice; list each once")
    given = defaults | keywords
    call = Call(
        terminals=terminals,
        columns={name: given[name] for name in ("mass", "capacity", "pairs", "names", "sink")},
        landscape=Landscape(on=on, cost=given["cost"], classes=given["classes"], avoid=given["avoid"]),
        prices=prices,
        options=make_options(**{name: given[name] for name in Options.__dataclass_fields__}),
        is_sweep=True,
        out=given["out"],
        comm=given["comm"],
        progress=given["progress"],
    )
    return Sweep(_warning_of_doubts(call.run()))


def _warning_of_doubts(results: list[Result]) -> list[Result]:
    for line in doubts(results[0].notes):
        warnings.warn(line, InputWarning, stacklevel=3)
    return results
