"""`solve` and `sweep`. Input is checked before anything heavy is imported, so refusals are instant."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from . import _graphs, _stack
from ._errors import InputError, InputWarning, doubts
from ._options import Options, make_options
from ._problem import check_alpha, make_problem
from ._result import Result, Sweep
from ._watch import Watch

if TYPE_CHECKING:
    from ._run.outcome import Outcome
    from ._run.team import Team

type Folder = str | os.PathLike[str]
type Progress = Callable[[dict[str, Any]], object]


def solve(
    terminals: Any,
    on: Any = None,
    *,
    alpha: float = 0.0,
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
    weight: str | None = None,
    gamma: float = Options.gamma,
    neighbours: int = Options.neighbours,
    mass: Any = None,
    pairs: Any = None,
    names: Any = None,
    out: Folder | None = None,
    comm: Any = None,
    progress: Progress | None = None,
) -> Result:
    """Find the network of least  sum(flow ** alpha * length)  that serves the terminals, and bound it.

    Under MPI the call is collective: every rank passes the same arguments and gets the same result.
    After the time limit or Ctrl-C it returns the best network and bound so far.

    Args:
        terminals: points with 2 or 3 coordinates, a table's or graph's file, or a graph's vertices.
        on: where the network must lie: "sphere[:R]", "torus[:R,r]", "z=EXPRESSION", a mesh, CAD or
            GeoJSON file, a ``(points, cells)`` pair, a dolfinx, pyvista or meshio mesh, a networkx
            graph or a sparse matrix. By default the plane or space.
        alpha: from 0 (the Steiner tree) to 1 (optimal transport).
        gap: stop once (cost - lower_bound) / cost is at most this.
        time_limit: in seconds.
        element: "p1", "rt" or "p2"; in the plane or space also "staggered" or "knn".
        solver: "ipm", "pdhg" or "conic".
        subsets: "active" lets the solver choose the sets of paths; "all" takes each in every cell.
        cells: about how many cells the first mesh has.
        rounds: at most this many refinements.
        box: (x0, x1, y0, y1[, z0, z1]), the extent of a grid or of a height function.
        sink: the name, or the row number from 1, of the terminal that receives everything.
        snap: move terminals to the domain however far they are from it.
        crs: the coordinate system of inputs that declare none, such as "EPSG:4326".
        weight: the attribute of a networkx graph's edges that holds their lengths. By default "weight".
        gamma: the exponent of the preconditioner of "pdhg", from 0 to 2.
        neighbours: for "knn", how many points each is joined to.
        mass: for each terminal, positive at a source and negative at a sink. By default the last one
            is the sink, and the others send a unit each.
        pairs: a label for each terminal, shared by a source and its own sink; or (source, sink) rows.
        names: for each terminal.
        out: a folder that holds the result, kept up to date after each round.
        comm: an mpi4py communicator, by default ``COMM_WORLD``.
        progress: called on rank 0 after each round, with its entry of the history, ``round``, ``gap``
            and ``alpha``.

    Raises:
        InputError: naming what cannot be used, and the remedy.
    """
    return _Call(**locals()).run([alpha], as_sweep=False)[0]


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
    if isinstance(alphas, str) or not isinstance(alphas, Iterable) or not (values := list(alphas)):
        raise InputError("a sweep needs a list of alphas, such as [0, 0.5, 1]")
    return Sweep(_Call(terminals, on, **defaults | keywords).run(values, as_sweep=True))


class _Call:
    """The arguments of one call, on their way to a solver."""

    def __init__(self, terminals: Any, on: Any, **keywords: Any) -> None:
        self.terminals, self.on = terminals, on
        self.out, self.comm, self.progress = (keywords[name] for name in ("out", "comm", "progress"))
        self.demand = {name: keywords[name] for name in ("mass", "pairs", "names", "sink")}
        self.options = make_options(**{name: keywords[name] for name in Options.__dataclass_fields__})
        if self.progress is not None and not callable(self.progress):
            raise InputError("progress must be a function of one argument, such as print")

    def run(self, alphas: list[float], as_sweep: bool) -> list[Result]:
        self.alphas, self.as_sweep = [check_alpha(alpha) for alpha in alphas], as_sweep
        if len(set(self.alphas)) < len(self.alphas):
            raise InputError("an alpha is given twice; list each once")
        self.problem = None
        if not _graphs.is_graph_problem(self.terminals, self.on):
            self.problem = make_problem(
                self.terminals, on=self.on, crs=self.options.crs, alpha=self.alphas[0], **self.demand
            )

        self.watch = Watch(self.options.time_limit)
        with self.watch.catching_interrupts():
            _stack.require()
            from ._domains import gather_domain
            from ._run.team import Team

            team = Team(self.comm, self.watch)
            if self.problem is not None:
                _stack.start_fenics(team.comm)
            self.on = gather_domain(self.on)
            results = team.run(lambda: self._lead(team))
        for line in doubts(results[0].notes):
            warnings.warn(line, InputWarning, stacklevel=3)
        return [replace(result, _writer=False) for result in results] if team.comm.rank else results

    def _lead(self, team: Team) -> list[Result]:
        from ._io.folder import check_writable, write_folder, write_sweep

        if self.out is not None:
            for folder in {self.out, *map(self._folder, self.alphas)}:
                check_writable(folder)
        results: list[Result] = []
        self.watch.restart()
        for result in self._on_graph() if self.problem is None else self._on_domain(team):
            results.append(result)
            hurry = self.watch()
            if self.watch.interrupted:
                results[-1] = replace(result, status="interrupted")
                break
            if self.as_sweep and self.out is not None:
                write_folder(result, self._folder(result.alpha), final=False)
            self.watch.restart()
        if self.out is not None and self.as_sweep:
            write_sweep(Sweep(results), self.out, hurry=hurry)
        elif self.out is not None:
            write_folder(results[0], self.out, final=True, hurry=hurry)
        return results

    def _on_domain(self, team: Team) -> Iterator[Result]:
        from ._domains import align
        from ._run.series import solve_series

        def after_round(outcome: Outcome) -> None:
            self._report(outcome.history, outcome.alpha, lambda: outcome.result("limit"))

        assert self.problem is not None
        problem, on = align(self.problem, self.on, self.options.crs)
        return solve_series(team, problem, on, self.options, self.alphas, after_round)

    def _on_graph(self) -> Iterator[Result]:
        def report(result: Result) -> None:
            self._report(result.history, result.alpha, lambda: result)

        common: dict[str, Any] = {"options": self.options, "stop": self.watch, "report": report} | self.demand
        return (_graphs.solve_graph(self.terminals, self.on, alpha=alpha, **common) for alpha in self.alphas)

    def _report(self, history: Sequence[dict[str, Any]], alpha: float, result: Callable[[], Result]) -> None:
        if self.out is not None and not self.watch():  # else the final result is about to be written
            from ._io.folder import write_folder

            write_folder(result(), self._folder(alpha), final=False)
        if self.progress is not None and history:
            cost, bound = history[-1]["cost"], history[-1]["lower_bound"]
            gap = (cost - bound) / cost if cost else 0.0
            self.progress(history[-1] | {"round": len(history) - 1, "gap": gap, "alpha": alpha})

    def _folder(self, alpha: float) -> Folder:
        from ._io.folder import sweep_folder

        return sweep_folder(self.out, alpha) if self.as_sweep else self.out
