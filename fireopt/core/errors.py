"""The errors that a user's data can cause."""

import difflib
import reprlib
import warnings
from collections.abc import Iterable
from typing import Literal, NamedTuple


class InputError(ValueError):
    """Bad data or usage. The message names the cause."""


class FieldError(InputError):
    """Bad data in one field. `steps` lead to it, as in `("fires", 2, "slope")`, so that its cell can be named."""

    def __init__(self, message: str, steps: Iterable[str | int] = ()) -> None:
        super().__init__(message)
        self.steps = tuple(steps)

    @classmethod
    def of_item(cls, listing: str, position: int, name: str, field: str, reason: str) -> "FieldError":
        """The error in a field of one item of a list."""
        return cls(f"{listing}[{position}] {shown(name)}, {field}: {reason}", (listing, position, field))


class Remark(NamedTuple):
    """One thing to know of how a field was read: a column that was mapped, went unread, or has no effect."""

    kind: Literal["mapped", "unread", "unused"]
    field: str
    text: str


class NotApplicableError(InputError):
    """A method does not suit an instance, or would not fit in memory. The message names one that does."""


class InputWarning(UserWarning):
    """Data that is valid but probably not what was meant, or a part of it that goes unread."""


class InfeasibleError(Exception):
    """Valid data for which no plan exists. The message says why, in the user's terms."""


def shown(value: object) -> str:
    """Quote a user's value in a message, cut short if it is long or deeply nested."""
    quoter = reprlib.Repr()
    quoter.maxstring = quoter.maxother = 120
    quoter.maxlevel = 2
    return quoter.repr(value)


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Say that `name` is no known `kind`, and suggest the nearest that is."""
    names = list(known)
    message = f"unknown {kind} {shown(name)}"
    if nearest := difflib.get_close_matches(str(name)[:200], names, n=1):
        return f"{message}; did you mean {nearest[0]!r}?"
    return f"{message}; choose from {', '.join(map(repr, names))}" if 0 < len(names) <= 16 else message


def listed(names: Iterable[object], most: int = 5) -> str:
    """The first few of a user's values, quoted, and how many more there are."""
    values = list(names)
    text = ", ".join(map(shown, values[:most]))
    return f"{text} and {len(values) - most:,} more" if len(values) > most else text


def warn(message: str) -> None:
    """Issue an `InputWarning`. The message names the item, so the line that it is issued from does not matter."""
    warnings.warn(message, InputWarning, stacklevel=2)
