"""Three terminals from the command line, against importing the stack."""

from statistics import median

from ..case import Case
from ..page import table
from ..problems import polygon
from ..report import Cases, Report, Runs, Setup, Target, number

_COMMANDS = {"imports": "import mpi4py.MPI, dolfinx, gmsh, numba", "solve": "steinerx solve three.csv"}


def cases(setup: Setup) -> Cases:
    file = setup.scratch / "three.csv"
    file.write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in polygon(3)))
    words = {"imports": ["-c", _COMMANDS["imports"]], "solve": ["-m", "steinerx", "solve", str(file)]}
    return {"three terminals": Case({"terminals": str(file)}, 2)} | {
        f"{name} {k + 1}": Case({"words": words[name]}, 1.5, job="command", repeat=k)
        for k in range(1 if setup.quick else 5)
        for name in words
    }


def report(setup: Setup, runs: Runs) -> Report:
    times = {
        name: [run.seconds for label, run in runs.items() if label.startswith(name)] for name in _COMMANDS
    }
    imports, solve = median(times["imports"]), median(times["solve"])
    target = Target(
        "three terminals in the plane take at most twice the time of importing dolfinx, gmsh and numba",
        f"{number(solve / imports)} times ({number(solve)} s against {number(imports)} s)",
        solve <= 2 * imports,
        runs.values(),
    )
    rows = [
        [f"`{_COMMANDS[name]}`", *(number(f(each)) for f in (median, min, max))]
        for name, each in times.items()
    ]
    return Report([target], [table(("command", "median, s", "least, s", "most, s"), rows)])
