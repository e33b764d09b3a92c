"""The one error and the one warning that users see."""

import difflib
import struct
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

# What code that reads a file's contents raises when they are not what it expects.
DAMAGE = ValueError, LookupError, TypeError, AttributeError, ArithmeticError, struct.error


class VisemoError(Exception):
    """Bad input. The message names the file or value and the cause."""


class PresetError(VisemoError):
    """Already names its file."""


class VisemoWarning(UserWarning):
    """Input that was used, but perhaps not as its author meant."""


def warn(message: str) -> None:
    warnings.warn(message, VisemoWarning, stacklevel=2)


@contextmanager
def blaming(name: object) -> Iterator[None]:
    """Put a file's or an object's name before the errors of code that does not know it."""
    try:
        yield
    except PresetError:
        raise
    except VisemoError as error:
        raise VisemoError(f"{name}: {error}") from None


def unknown_name(kind: str, name: object, known: Iterable[object]) -> VisemoError:
    names = [str(each) for each in known]
    close = difflib.get_close_matches(str(name), names, n=1, cutoff=0.7)
    hint = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(names)}"
    return VisemoError(f"unknown {kind} {name!r}; {hint}")


def listed(names: list[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")
