"""The errors that bad input raises. Each message names the cause and the remedy."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path

_MOST_CHOICES_LISTED = 30


class VibidError(ValueError):
    """Input that vibid cannot use. The command line prints it and exits with code 2."""


class ReadError(VibidError):
    """A file that is missing or cannot be decoded."""


class UnitError(VibidError):
    """A unit, sensitivity or sample rate that is missing, unknown or of the wrong kind."""


class ModelError(VibidError):
    """A wrong model, or a question that the model cannot answer."""


class SpecError(VibidError):
    """A wrong acceptance spec or recipe."""


class ChannelError(VibidError, KeyError):
    """A channel that the recording does not have."""

    __str__ = ValueError.__str__  # KeyError would put the message in quotes


@contextmanager
def naming(subject: Path | str) -> Iterator[None]:
    """Puts the name of a file, an option or a limit on errors from code that sees only its values."""
    try:
        yield
    except VibidError as error:
        raise type(error)(f"{subject}: {error}") from None


def unforeseen(error: Exception) -> str:
    """The message for an error that is not ours. Under VIBID_DEBUG it is raised again, with its traceback."""
    if isinstance(error, MemoryError):
        return "there is not enough memory for this. Use a shorter record or fewer frequencies."
    if os.environ.get("VIBID_DEBUG"):
        raise error
    return (
        f"vibid failed on this input ({type(error).__name__}: {error}). "
        "This is a fault in vibid; set VIBID_DEBUG=1 for the details to report."
    )


def suggest(given: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest valid name, and all of them."""
    names = list(choices)
    if not names:
        return "There are none."
    nearest = get_close_matches(given, names, n=1)
    listed = ", ".join(repr(name) for name in names[:_MOST_CHOICES_LISTED])
    rest = ", ..." if len(names) > _MOST_CHOICES_LISTED else ""
    return (f"Did you mean {nearest[0]!r}? " if nearest else "") + f"Choose from: {listed}{rest}."
