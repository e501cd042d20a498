"""The errors that users see. Each message is one line, with the cause and the remedy."""


class InputError(ValueError):
    """The problem, an option or a file cannot be used as given."""


class TooLarge(InputError):
    """A relaxation does not fit this machine's memory, or the time limit."""


class InputWarning(UserWarning):
    """A remark on the input that cannot change the answer. The result's notes hold the same line."""


class VerificationError(Exception):
    """A result claims something that its network and certificate do not support."""


class SolverError(RuntimeError):
    """The computation failed on valid input, or a library that it needs is missing."""


_WARNING = "warning: "


def doubt(note: str) -> str:
    """Mark a note as a remark that the user should not miss. `solve` raises it as an `InputWarning`."""
    return _WARNING + note


def doubts(notes: tuple[str, ...]) -> list[str]:
    """The notes that `doubt` marked, without the mark."""
    return [note.removeprefix(_WARNING) for note in notes if note.startswith(_WARNING)]
