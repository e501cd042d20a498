"""The grammar of the command line. Ranges are checked with those of the Python interface."""

import argparse
import difflib
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from .._base.errors import InputError
from .._base.values import number_within, quote
from .._model.options import Options
from .._read.options import AUTO, ELEMENTS, SOLVERS, SUBSETS
from .._version import __version__

_DOMAINS = """\
DOMAIN is one of:
  sphere, sphere:R     a sphere about the origin, of radius 1 or R
  torus, torus:R,r     a torus about the z axis, with radii 1 and 0.4, or R and r
  z=EXPRESSION         the graph of a function of x and y
  a mesh file          .msh .obj .stl .ply .off .vtu .vtk .xdmf
  a CAD file           .step .brep
  a raster of heights  a terrain: .tif, .asc, or whatever GDAL reads
  a layer of polygons  a flat region whose holes are obstacles: .geojson, .shp,
                       .gpkg:LAYER, whatever GDAL reads, or .csv with a column of WKT

The table has columns x, y and perhaps z (or lat and lon), and optionally name,
mass (negative at a sink) and pair. By default the last row is the sink. Rows with
a blank mass share the balance, each up to its value in a column capacity.

examples:
  steinerx solve points.csv
  steinerx solve points.csv --on sphere --alpha 0.5 --out result
  steinerx solve sites.gpkg --on dem.tif --cost cost.tif --avoid lakes.shp
  mpiexec -n 4 steinerx solve points.csv --on terrain.obj --json"""
_STATUSES = "exit status: 0 success, 1 failure or not verified, 2 bad input, 130 Ctrl-C"


class Answer(Exception):
    """The command line asks for a text alone, which is the message."""


class _Parser(argparse.ArgumentParser):
    """A parser that raises where argparse would print and exit, since only one rank may print."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")

    def print_help(self, file: Any = None) -> NoReturn:
        raise Answer(self.format_help())


class _Version(argparse.Action):
    def __call__(self, *_: Any, **__: Any) -> NoReturn:
        raise Answer(f"steinerx {__version__}")


def _number(text: str) -> float | int:
    text = text.replace("\u2212", "-")
    try:
        return int(text) if re.fullmatch(r"[+-]?\d{1,18}", text) else float(text)
    except ValueError:
        hint = "; write a decimal point, and no separators" if "," in text else ""
        raise argparse.ArgumentTypeError(f"{quote(text)} is not a number{hint}") from None


def _alphas(text: str) -> list[float]:
    try:
        return [number_within("alpha", _number(word.strip()), 0, 1) for word in text.split(",")]
    except InputError as error:
        hint = " (a comma separates several alphas)" if "," in text else ""
        raise argparse.ArgumentTypeError(f"{error}{hint}") from None


def _path(text: str) -> str:
    # An unset shell variable must not turn into the current directory.
    if not text.strip():
        raise argparse.ArgumentTypeError("the path is empty")
    return text


# The flag, its placeholder, its type and its help.
_PROBLEM = (
    ("--on", "DOMAIN", str, "where the network must lie (default: the plane or space)"),
    (
        "--alpha",
        "A",
        _alphas,
        "an edge costs flow^A per length, 0 <= A <= 1 (default: 0); 0,0.5,1 is a sweep",
    ),
    (
        "--price",
        "PRICE",
        str,
        'in place of alpha: arithmetic in the flow, "567.3+0.01838*q", or a table of capacity and price',
    ),
    ("--sink", "NAME", str, "the terminal that receives everything: a name, or a row number from 1"),
    ("--mass", "COLUMN", str, "the column or attribute that holds the masses, or none (default: mass)"),
    (
        "--crs",
        "CRS",
        str,
        "the system of inputs that declare none, such as EPSG:4326; none for plain lengths",
    ),
    ("--lengths", "true|map", str, "measure on the system's ellipsoid, or on the map (default: true)"),
    ("--height-unit", "m|ft|us-ft", str, "the unit of heights (default: the one that their file names)"),
    ("--box", "X0,X1,Y0,Y1[,Z0,Z1]", str, "the extent of a grid, a height function or a raster's window"),
)
_GROUND = (
    (
        "--cost",
        "SOURCE",
        _path,
        "the cost per length: a raster, polygons with a cost, or a mesh's cell field",
    ),
    ("--classes", "TABLE", _path, "the cost of each value of the cost raster, in two columns; or none"),
    ("--avoid", "FILE", _path, "polygons not to enter, and lines not to cross; may repeat"),
    ("--corners", "auto|open|closed", str, "whether a way of no width can be passed (default: auto)"),
    ("--nodata", "VALUE", str, "the value that means no data in a raster that declares none; or none"),
)
_LIMITS = (
    ("--gap", "G", _number, f"stop once (cost - bound) / cost <= G (default: {Options.gap})"),
    (
        "--time-limit",
        "S",
        _number,
        f"return the best so far after S seconds (default: {Options.time_limit:g})",
    ),
    ("--rounds", "N", _number, "at most N refinements; 0 solves on the first mesh only"),
)
_METHOD = (
    ("--element", "E", str, f"{', '.join(ELEMENTS)} (default: {Options.element})"),
    ("--solver", "S", str, f"{', '.join((AUTO, *SOLVERS))} (default: {Options.solver})"),
    (
        "--subsets",
        "W",
        str,
        f"{', '.join(SUBSETS)}: the subsets of paths in a cell (default: {Options.subsets})",
    ),
    ("--cells", "N", _number, "about how many cells the first mesh has; points, for knn"),
    ("--gamma", "G", _number, f"the preconditioner of pdhg, 0 <= G <= 2 (default: {Options.gamma:g})"),
    ("--neighbours", "K", _number, f"the edges from each point of knn (default: {Options.neighbours})"),
)
_OUTPUT = (("--out", "DIR", _path, "write the result folder"),)
_GROUPS = {
    "the problem": _PROBLEM,
    "the ground": _GROUND,
    "when to stop": _LIMITS,
    "the method": _METHOD,
    "output": _OUTPUT,
}
_SWITCHES = (
    ("the problem", "--snap", "move terminals onto the domain, however far they are"),
    ("output", "--overwrite", "also replace files in DIR that are not as steinerx wrote them"),
    ("output", "--json", "print the result as JSON, and nothing else on stdout"),
    ("output", "--quiet", "show no progress"),
)
_WITH_VALUE = [option[0] for options in _GROUPS.values() for option in options]


class _Once(argparse.Action):
    """For a layer that a user might expect to be added to an earlier one, as those of `--avoid` are."""

    def __call__(self, _: Any, namespace: Any, value: Any, flag: str | None = None) -> None:
        if getattr(namespace, self.dest) not in (None, value):
            raise InputError(f"{flag} is given twice, and a run takes only one; combine the two in one file")
        setattr(namespace, self.dest, value)


_ACTIONS: dict[str, Any] = {"--avoid": "append", "--cost": _Once, "--classes": _Once}


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """The command and its arguments. Raises `Answer` for ``--help`` and ``--version``."""
    arguments, unknown = _parser().parse_known_args(_attach_values(sys.argv[1:] if argv is None else argv))
    if unknown:
        flags = [word for word in unknown if word.startswith("-")]
        word = (flags or unknown)[0]
        known = [*_WITH_VALUE, *(flag for _, flag, _ in _SWITCHES)] if arguments.command == "solve" else []
        close = difflib.get_close_matches(word.partition("=")[0], known, n=1) if flags else []
        command = " ".join(filter(None, ("steinerx", arguments.command)))
        remedy = f"did you mean {close[0]}?" if close else f"see '{command} --help'"
        raise InputError(f"unknown {'option' if flags else 'extra argument'} {quote(word)}; {remedy}")
    if arguments.command is None:
        raise InputError("give a command: solve, verify or plot; see 'steinerx --help'")
    return arguments


def _attach_values(words: Sequence[str]) -> list[str]:
    """``--box -1,1,-1,1`` as ``--box=-1,1,-1,1``, because argparse takes that value for a flag."""
    joined: list[str] = []
    for word in words:
        if joined and joined[-1] in _WITH_VALUE and re.match(r"-(?!-|h$)", word) and "--" not in joined:
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _parser() -> _Parser:
    parser = _Parser(
        prog="steinerx",
        description="Find the cheapest branched network, with a proven lower bound on its cost.",
        epilog=f"'steinerx COMMAND --help' describes each command.\n{_STATUSES}",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, purpose: str, **settings: Any) -> _Parser:
        return commands.add_parser(name, help=purpose, description=f"{purpose.capitalize()}.", **settings)

    solve = command(
        "solve",
        "connect terminals, and prove how close to the optimum that is",
        usage="steinerx solve INPUT [options]",
        epilog=f"{_DOMAINS}\n\n{_STATUSES}",
    )
    solve.add_argument(
        "input",
        metavar="INPUT",
        type=_path,
        help="terminals (CSV, .xlsx, GeoJSON, .gpkg, .shp), or an .stp or .gr file",
    )
    groups = {title: solve.add_argument_group(title) for title in _GROUPS}
    for title, options in _GROUPS.items():
        for flag, placeholder, kind, purpose in options:
            action = _ACTIONS.get(flag, "store")
            groups[title].add_argument(flag, action=action, metavar=placeholder, type=kind, help=purpose)
    for title, flag, purpose in _SWITCHES:
        groups[title].add_argument(flag, action="store_true", help=purpose)

    verify = command("verify", "recompute the cost and the bound from a result folder")
    plot = command("plot", "draw a result folder")
    for reader in (verify, plot):
        reader.add_argument("folder", metavar="DIR", type=_path, help="a folder from 'steinerx solve --out'")
    plot.add_argument(
        "--out",
        metavar="FILE",
        type=_path,
        help="the .png, .pdf or .svg picture, or the interactive .html page, to write "
        "(default: a window or, without a display, a picture in DIR)",
    )
    return parser
