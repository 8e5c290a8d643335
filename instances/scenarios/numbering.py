"""How messages name a scenario: by its number from 1, and by its name if it has one."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from fireopt.core.errors import InputError, shown


def label_of(position: int, names: Sequence[str]) -> str:
    return f"scenario {position + 1}" + (f" ({shown(names[position])})" if position < len(names) else "")


@contextmanager
def numbering(position: int, names: Sequence[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{label_of(position, names)}: {error}") from None
