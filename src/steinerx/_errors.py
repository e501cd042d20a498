"""The errors that users see. Each message is one line, with the cause and the remedy."""


class InputError(ValueError):
    """The problem, an option or a file cannot be used as given."""


class VerificationError(Exception):
    """A result claims something that its network and certificate do not support."""


class SolverError(RuntimeError):
    """The computation failed on valid input, or a library that it needs is missing."""
