"""What a run returns."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, reduce
from operator import or_
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from ._base.errors import InputError, VerificationError
from ._base.values import percent
from ._model.record import Record
from ._read.inputs import Inputs
from ._write import summary
from ._write.result_json import encode

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ._certificate.report import Verification
    from ._read.folder import SavedResult


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result(Record):
    """A network, its cost, and a proven lower bound on the cost of any network."""

    _writer: bool = True  # under MPI, true on rank 0 alone
    _inputs: Inputs = field(default_factory=Inputs)
    # result.json as it was read. Not an argument, so that a changed copy is judged by its own values.
    _claims: dict[str, Any] | None = field(default=None, init=False)

    @classmethod
    def of(cls, record: Record, inputs: Inputs | None = None) -> "Result":
        """Results are shared, so here each path of an input is cut down to the name of its file."""
        inputs = inputs or Inputs()
        cut = inputs.without_folders
        texts = {
            name: np.array(cut(str(array)))
            for name, array in record._evidence.items()
            if isinstance(array, np.ndarray) and array.dtype.kind == "U" and not array.ndim
        }
        return replace(
            cls(**{each.name: getattr(record, each.name) for each in fields(Record)}, _inputs=inputs),
            domain=cut(record.domain),
            price=record.price and cut(record.price),
            notes=tuple(map(cut, record.notes)),
            _evidence=record._evidence | texts,
        )

    @cached_property
    def flux(self) -> Sequence[Any]:
        """The relaxed flux of each path, as dolfinx Functions on the mesh of the last relaxation."""
        if self._fields is None:
            raise InputError(
                "this result has no relaxed flux: there is none on a graph, before a round has "
                "finished, or in a folder without fields.npz"
            )
        from ._elements.functions import flux_functions

        return flux_functions(self.element, self._fields)

    def __getstate__(self) -> dict[str, Any]:
        """Without the dolfinx Functions, which cannot be pickled and are made again on demand."""
        return {name: value for name, value in vars(self).items() if name != "flux"}

    def to_dict(self) -> dict[str, Any]:
        """The object that ``--json`` prints and ``result.json`` holds."""
        return encode(self)

    def summary(self) -> str:
        """A few lines for people: the status, the cost, the bound, the gap and any notes."""
        return summary.summary(self)

    def verify(self) -> "Verification":
        """Recompute the cost and the bound from the network and the certificate alone.

        Raises:
            VerificationError: if the result claims anything that they do not support.
        """
        from ._certificate import check

        return check(self.to_dict() if self._claims is None else self._claims, self._evidence)

    def save(self, dir: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the result folder, replacing an earlier result. Under MPI only rank 0 writes.

        With ``overwrite``, also replace files that are not as steinerx wrote them, but never an input.

        Raises:
            InputError: if the folder cannot be written, or such a file is in the way.
        """
        from ._write.folder import check_writable, write_folder

        if self._writer:
            write_folder(self, dir, check_writable(dir, inputs=self._inputs, overwrite=overwrite), final=True)

    def plot(self, path: str | PathLike[str] | None = None, *, view: str = "network") -> "Figure | None":
        """Draw the result into a .png, .pdf or .svg file, or without a path in a window or a notebook.

        ``view`` is network, density, mesh, history or all. Returns the matplotlib figure; under MPI
        only rank 0 draws, and the others return None. A path that ends in .html gets an interactive
        page of the network and its history, and nothing is returned.
        """
        from ._plot import plot

        with _sparing(self._inputs, path if self._writer else None):
            return plot([self], path, view) if self._writer else None

    def __repr__(self) -> str:
        price = f"price {self.price!r}" if self.alpha is None else f"alpha {self.alpha:g}"
        return (
            f"<Result {self.status}: cost {self.cost:.7g}, lower bound {self.lower_bound:.7g}, "
            f"gap {percent(self.gap)}, {price}>"
        )

    def _repr_html_(self) -> str:
        from ._plot import picture_html

        return summary.summary_html(self) + picture_html([self])


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Sequence[Result]):
    """The results of one problem for several values of alpha, as a sequence."""

    _results: Sequence[Result]
    _claims: list[Any] | None = field(default=None, init=False)  # result.json as it was read

    def __post_init__(self) -> None:
        object.__setattr__(self, "_results", tuple(self._results))

    def __len__(self) -> int:
        return len(self._results)

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> "Sweep": ...
    def __getitem__(self, index: int | slice) -> "Result | Sweep":
        return Sweep(self._results[index]) if isinstance(index, slice) else self._results[index]

    @property
    def _writer(self) -> bool:
        return all(result._writer for result in self)

    @property
    def _inputs(self) -> Inputs:
        return reduce(or_, (result._inputs for result in self), Inputs())

    def to_dict(self) -> list[dict[str, Any]]:
        """The list that ``--json`` prints and ``result.json`` holds: one object for each result."""
        return [result.to_dict() for result in self]

    def summary(self) -> str:
        """A table for people, with a row for each alpha."""
        return summary.sweep_summary(self)

    def verify(self) -> "tuple[Verification, ...]":
        """Verify each result, and return what each check found.

        Raises:
            VerificationError: for the first result that claims too much.
        """
        found = []
        for k, result in enumerate(self):
            try:
                if self._claims is not None and self._claims[k] != result._claims:
                    raise VerificationError("the sweep's result.json differs from the one in the subfolder")
                found.append(result.verify())
            except VerificationError as error:
                raise VerificationError(f"alpha {summary.alpha_in_words(result)}: {error}") from None
        return tuple(found)

    def save(self, dir: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write a folder for each alpha as `Result.save` does, and one figure of all."""
        from ._write.folder import check_writable, write_sweep

        if self._writer:
            alphas = [result.alpha for result in self]
            write_sweep(self, dir, check_writable(dir, alphas, inputs=self._inputs, overwrite=overwrite))

    def plot(self, path: str | PathLike[str] | None = None, *, view: str = "network") -> "Figure | None":
        """Draw that view of each result side by side, as `Result.plot` draws one."""
        from ._plot import plot

        with _sparing(self._inputs, path if self._writer else None):
            return plot(self, path, view) if self._writer else None

    def __repr__(self) -> str:
        return f"<Sweep of alpha {', '.join(map(summary.alpha_in_words, self))}>"

    def _repr_html_(self) -> str:
        from ._plot import picture_html

        return summary.sweep_html(self) + picture_html(self)


@contextmanager
def _sparing(inputs: Inputs, picture: object) -> Iterator[None]:
    """Around the drawing of a picture, which has no file if it goes to a window."""
    from ._write.folder import list_picture

    path = Path(os.path.expanduser(picture)) if isinstance(picture, str | PathLike) else None
    if path and path in inputs:
        raise InputError(f"{path} is an input of this run, and is never overwritten: choose another name")
    yield
    if path:
        list_picture(path)


def load(dir: str | PathLike[str]) -> Result | Sweep:
    """Read a result folder. This runs no code from the folder, and checks no claim: `verify` does.

    Raises:
        InputError: if it is no result folder, or one of a newer format.
        VerificationError: if it is a result folder, but damaged.
    """
    from ._read.folder import SavedResult, read_folder

    saved = read_folder(dir)
    if isinstance(saved, SavedResult):
        return _loaded(saved)
    sweep = Sweep([_loaded(member) for member in saved.members])
    object.__setattr__(sweep, "_claims", saved.claims)
    return sweep


def _loaded(saved: "SavedResult") -> Result:
    result = Result.of(saved.record, saved.inputs)
    object.__setattr__(result, "_claims", saved.claims)
    return result
