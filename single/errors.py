"""The errors and warnings that users are meant to read."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Input that cannot be used. The message names the file or argument, and the cause."""


class SingleWarning(UserWarning):
    """A result was produced, but something puts it in doubt."""


class ConvergenceWarning(SingleWarning):
    """The solver stopped before it could certify its result."""


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put the name of a run or a file, if any, before an InputError that the block raises."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}" if source else str(error)) from None
