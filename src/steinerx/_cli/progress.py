"""Progress on stderr: a line for each round, and a bar or an occasional line within a long one."""

import contextlib
import math
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from .._model.tick import Tick, Ticking
from .terminal import Terminal

Progress = Callable[[Mapping[str, Any]], None]
type Columns = tuple[tuple[str, str, str, int], ...]

# The title of a column, its key in a round's entry, its format and its width.
_COLUMNS: Columns = (
    ("alpha", "alpha", ".4g", 6),
    ("round", "round", "d", 5),
    ("cells", "cells", ",d", 10),
    ("cost", "cost", "#.7g", 13),
    ("bound", "lower_bound", "#.7g", 13),
    ("gap", "gap", ".3%", 9),
    ("seconds", "seconds", ".1f", 8),
)
_SILENCE = 10.0  # seconds after which a log gets a line within a round


@contextlib.contextmanager
def show_progress(terminal: Terminal, *, sweep: bool) -> Iterator[Progress]:
    """The ``progress`` of a run: a growing table on a terminal, and plain lines anywhere else."""
    columns = _COLUMNS if sweep else _COLUMNS[1:]
    if sys.stderr is None or not sys.stderr.isatty():
        yield _Log(terminal, columns)
    else:
        with contextlib.closing(_Table(columns)) as table:
            yield table


class _Log(Ticking):
    def __init__(self, terminal: Terminal, columns: Columns) -> None:
        self._terminal, self._columns, self._last = terminal, columns, time.monotonic()

    def __call__(self, entry: Mapping[str, Any]) -> None:
        self._say(
            "  ".join(f"{title} {_format(entry.get(key), form)}" for title, key, form, _ in self._columns)
        )

    def tick(self, tick: Tick) -> None:
        if tick.share is not None and time.monotonic() - self._last > _SILENCE:
            self._say(f"  {_words(tick)}, {tick.share:.0%} done")

    def _say(self, line: str) -> None:
        self._terminal.warn(line)
        self._last = time.monotonic()


class _Table(Ticking):
    def __init__(self, columns: Columns) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, SpinnerColumn, TextColumn, TimeElapsedColumn
        from rich.progress import Progress as Display

        self._columns, self._has_titles = columns, False
        self._console = Console(file=sys.stderr, markup=False, highlight=False, emoji=False)
        self._display = Display(
            SpinnerColumn("dots" if self._console.encoding.startswith("utf") else "line"),
            TimeElapsedColumn(),
            BarColumn(bar_width=16),
            TextColumn("{task.description}", markup=False),
            console=self._console,
            transient=True,
            refresh_per_second=4,
            redirect_stdout=False,
        )
        self._task = self._display.add_task("solving", total=1)
        self._display.start()
        self._console.show_cursor()  # a run that is killed could not show it again

    def __call__(self, entry: Mapping[str, Any]) -> None:
        with contextlib.suppress(OSError):
            if not self._has_titles:
                titles = (title.rjust(width) for title, _, _, width in self._columns)
                self._console.print(" ".join(titles), style="bold", soft_wrap=True)
                self._has_titles = True
            cells = (_format(entry.get(key), form).rjust(width) for _, key, form, width in self._columns)
            self._console.print(" ".join(cells), soft_wrap=True)
            self._display.update(self._task, description="refining", completed=0)

    def tick(self, tick: Tick) -> None:
        # A task that reaches its total would stop the clock.
        self._display.update(self._task, description=_words(tick), completed=min(tick.share or 0, 0.99))

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._display.stop()


def _words(tick: Tick) -> str:
    gap = 1 - tick.bound / tick.cost if tick.cost else 0.0
    if tick.share is None:
        return f"cost {tick.cost:.7g}, gap {gap:.2%}"
    return f"{tick.solver} on {tick.cells:,} cells, gap about {gap:.2%}"


def _format(value: Any, form: str) -> str:
    if value is None or not math.isfinite(value):
        return "-"
    return format(int(value) if form.endswith("d") else value, form).removesuffix(".")
