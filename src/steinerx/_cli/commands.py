"""What ``solve``, ``verify`` and ``plot`` do. Each returns its exit status."""

import contextlib
import json
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import fields
from itertools import count
from pathlib import Path
from typing import Any

from .._base.compiling import notices
from .._base.errors import InputError, InputWarning, doubts
from .._model.options import Options
from .._read.options import make_options
from .progress import show_progress
from .terminal import Terminal

INTERRUPTED = 130


def solve(arguments: Namespace, terminal: Terminal) -> int:
    """Solve for one alpha or several, and print the result. Collective."""
    given = {key: value for key, value in vars(arguments).items() if value is not None}
    options = {field.name: given[field.name] for field in fields(Options) if field.name in given}
    make_options(**options)
    keywords = options | {
        key: given[key] for key in ("on", "cost", "classes", "avoid", "sink", "mass", "out") if key in given
    }
    alphas = arguments.alpha or [None]
    if arguments.price is not None and arguments.alpha:
        raise InputError("--price and --alpha both say what a flow costs; give only one of them")
    if arguments.json:
        terminal.reserve_stdout()

    from .._api import solve as solve_one
    from .._api import sweep

    shown = terminal.speaks and not arguments.quiet
    notices.disabled = not shown
    display = show_progress(terminal, sweep=len(alphas) > 1) if shown else contextlib.nullcontext()
    # The summary has each warning as a note.
    with display as progress, warnings.catch_warnings(action="ignore", category=InputWarning):
        outcome: Any
        results: Sequence[Any]
        if len(alphas) > 1:
            results = outcome = sweep(arguments.input, alphas, progress=progress, **keywords)
        else:
            outcome = solve_one(
                arguments.input, alpha=alphas[0], price=arguments.price, progress=progress, **keywords
            )
            results = [outcome]
    for line in doubts(results[0].notes) if arguments.json else ():
        terminal.warn(f"steinerx: warning: {line}")
    if terminal.speaks:
        terminal.say(json.dumps(outcome.to_dict()) if arguments.json else outcome.summary())
    statuses = {result.status for result in results}
    return INTERRUPTED if "interrupted" in statuses else int("failed" in statuses)


def verify(arguments: Namespace, terminal: Terminal) -> int:
    """Check a result folder, and print what it proves."""
    loaded = _load(arguments.folder)
    found = loaded.verify()
    sweep = isinstance(found, Sequence)
    for result, check in zip(loaded, found, strict=True) if sweep else [(loaded, found)]:
        gap = (check.cost - check.lower_bound) / check.cost if check.cost else 0.0
        subject = f"alpha {result.alpha:g} verified" if sweep else "verified"
        terminal.say(f"{subject}: cost {check.cost:.9g}, lower bound {check.lower_bound:.9g}, gap {gap:.3%}")
        for note in check.notes:
            terminal.say(f"  {note}")
    return 0


def plot(arguments: Namespace, terminal: Terminal) -> int:
    """Draw a result folder in a window or to a file, whose path is printed."""
    loaded = _load(arguments.folder)
    if arguments.out is None and _has_display():
        loaded.plot()
        return 0
    path = arguments.out or _unused_picture(Path(arguments.folder))
    loaded.plot(path)
    terminal.say(os.fspath(path))
    return 0


def _load(folder: str) -> Any:
    from .._result import load

    return load(folder)


def _has_display() -> bool:
    if sys.platform in ("darwin", "win32"):
        return "SSH_CONNECTION" not in os.environ
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def _unused_picture(folder: Path) -> Path:
    """A name that nobody chose must not replace a file."""
    folder = folder.parent if folder.is_file() else folder
    paths = (folder / ("plot.png" if number == 1 else f"plot-{number}.png") for number in count(1))
    return next(path for path in paths if not os.path.lexists(path))
