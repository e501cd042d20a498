"""A line on stderr for each round."""

import contextlib
import math
import sys
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from .terminal import Terminal

Progress = Callable[[Mapping[str, Any]], None]

# The title of a column, its key in a round's entry, its format and its width.
_COLUMNS = (
    ("alpha", "alpha", ".4g", 6),
    ("round", "round", "d", 5),
    ("cells", "cells", ",d", 10),
    ("cost", "cost", "#.7g", 13),
    ("bound", "lower_bound", "#.7g", 13),
    ("gap", "gap", ".3%", 9),
    ("seconds", "seconds", ".1f", 8),
)


@contextlib.contextmanager
def show_progress(terminal: Terminal, *, sweep: bool) -> Iterator[Progress]:
    """The ``progress`` of a run: a growing table on a terminal, and plain lines anywhere else."""
    columns = _COLUMNS if sweep else _COLUMNS[1:]

    def log(entry: Mapping[str, Any]) -> None:
        terminal.warn(
            "  ".join(f"{title} {_format(entry.get(key), form)}" for title, key, form, _ in columns)
        )

    if sys.stderr is None or not sys.stderr.isatty():
        yield log
        return

    from rich.console import Console
    from rich.progress import Progress as Display
    from rich.progress import SpinnerColumn, TextColumn, TimeElapsedColumn

    console = Console(file=sys.stderr, markup=False, highlight=False, emoji=False)
    spinner = SpinnerColumn("dots" if console.encoding.startswith("utf") else "line")
    display = Display(
        *(spinner, TextColumn("solving"), TimeElapsedColumn()),
        console=console,
        transient=True,
        refresh_per_second=4,
        redirect_stdout=False,
    )
    titles = [" ".join(title.rjust(width) for title, _, _, width in columns)]

    def add_row(entry: Mapping[str, Any]) -> None:
        with contextlib.suppress(OSError):
            if titles:
                console.print(titles.pop(), style="bold", soft_wrap=True)
            cells = (_format(entry.get(key), form).rjust(width) for _, key, form, width in columns)
            console.print(" ".join(cells), soft_wrap=True)

    display.add_task("solving", total=None)
    display.start()
    # A run that is killed could not show the cursor again.
    console.show_cursor()
    try:
        yield add_row
    finally:
        with contextlib.suppress(OSError):
            display.stop()


def _format(value: Any, form: str) -> str:
    if value is None or not math.isfinite(value):
        return "-"
    return format(int(value) if form.endswith("d") else value, form)
