"""What a run returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any, overload

from ._base.errors import InputError, VerificationError
from ._base.values import percent
from ._model.record import Record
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
    # result.json as it was read. Not an argument, so that a changed copy is judged by its own values.
    _claims: dict[str, Any] | None = field(default=None, init=False)

    @classmethod
    def of(cls, record: Record) -> "Result":
        return cls(**{each.name: getattr(record, each.name) for each in fields(Record)})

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

    def save(self, dir: str | PathLike[str]) -> None:
        """Write the result folder, replacing an earlier result. Under MPI only rank 0 writes.

        Raises:
            InputError: if the folder cannot be written, or a file of someone else's is in the way.
        """
        from ._write.folder import check_writable, write_folder

        if self._writer:
            check_writable(dir)
            write_folder(self, dir, final=True)

    def plot(self, path: str | PathLike[str] | None = None, *, view: str = "network") -> "Figure | None":
        """Draw the result into a .png, .pdf or .svg file, or without a path in a window or a notebook.

        ``view`` is network, density, mesh, history or all. Returns the matplotlib figure; under MPI
        only rank 0 draws, and the others return None. A path that ends in .html gets an interactive
        page of the network and its history, and nothing is returned.
        """
        from ._plot import plot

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

    def save(self, dir: str | PathLike[str]) -> None:
        """Write a result folder for each alpha, and one figure of all. Under MPI only rank 0 writes."""
        from ._write.folder import check_writable, sweep_folder, write_sweep

        if self._writer:
            for folder in (dir, *(sweep_folder(dir, result.alpha) for result in self)):
                check_writable(folder)
            write_sweep(self, dir)

    def plot(self, path: str | PathLike[str] | None = None, *, view: str = "network") -> "Figure | None":
        """Draw that view of each result side by side, as `Result.plot` draws one."""
        from ._plot import plot

        return plot(self, path, view) if self._writer else None

    def __repr__(self) -> str:
        return f"<Sweep of alpha {', '.join(map(summary.alpha_in_words, self))}>"

    def _repr_html_(self) -> str:
        from ._plot import picture_html

        return summary.sweep_html(self) + picture_html(self)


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
    result = Result.of(saved.record)
    object.__setattr__(result, "_claims", saved.claims)
    return result
