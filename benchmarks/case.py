"""One measurement: what to run in a fresh process, and what came of it."""

from dataclasses import dataclass, field
from math import nan
from typing import Any


@dataclass(frozen=True)
class Case:
    """Attributes:
    arguments: of `solve`, or of the job.
    expected: a guess at its seconds, by which the benchmark's time is shared out.
    job: "solve", "graphs", "gis", "warm-up", or "command" for a bare Python process.
    threads: None leaves the choice to steinerx.
    preload: first solve a tiny problem of the same kind, so that the solver's time is its own.
    stepping: stop `pdhg` after this many seconds.
    ctrl_c: press it this many seconds into the call.
    repeat: tells repetitions apart, since equal cases are measured once.
    """

    arguments: dict[str, Any]
    expected: float = field(compare=False)
    job: str = "solve"
    ranks: int = 1
    threads: int | None = None
    preload: bool = False
    stepping: float | None = None
    ctrl_c: float | None = None
    repeat: int = 0


@dataclass(frozen=True)
class Run:
    """Times are in seconds and memory is in MB. What was not measured is NaN, which meets no target."""

    error: str = ""
    seconds: float = nan  # from the start of the process to the result
    solve_seconds: float = nan  # of the call
    overrun: float = nan  # of the call, beyond its Ctrl-C or its time limit
    verify_seconds: float = nan
    peak: float = nan  # the largest of any rank
    growth: float = nan  # of the peak over the memory in use before the call
    phases: dict[str, float] = field(default_factory=dict)
    status: str = "failed"
    cost: float = nan
    bound: float = nan
    gap: float = nan
    energy: float = nan
    history: list[dict[str, Any]] = field(default_factory=list)
    cells: float = nan  # of the last relaxation
    steps: float = nan  # of its solver
    step_seconds: float = nan  # of one of them, without the solver's set-up
    graphs: dict[str, dict[str, Any]] = field(default_factory=dict)

    @property
    def solver_seconds(self) -> float:
        return sum(entry["solver_seconds"] for entry in self.history) if self.history else nan

    @property
    def first_seconds(self) -> float:
        """When the first round had ended."""
        return self.history[0]["seconds"] if self.history else nan

    @property
    def certified(self) -> bool:
        return self.status == "certified"
