"""The guard that keeps a command from replacing or deleting the files that it reads.

`files.read_bytes` reports each file that is read, and the functions that write ask here first. Files are known by
device and inode, so a link or another letter case does not hide one.
"""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from fireopt.core.errors import InputError

# The name under which each input was read, by its device and inode. None outside any command.
_inputs: ContextVar[dict[tuple[int, int], str] | None] = ContextVar("inputs", default=None)


@contextmanager
def protecting_inputs(*sources: object) -> Iterator[None]:
    """A block, or a decorated function, that cannot replace the `sources` or any file that it reads.

    A block within another shares the outer one's inputs.
    """
    outer = _inputs.get()
    token = _inputs.set({} if outer is None else outer)
    try:
        protect(*sources)
        yield
    finally:
        _inputs.reset(token)


@contextmanager
def peeking() -> Iterator[None]:
    """A block whose reads are no inputs, such as a look at what an output holds now."""
    token = _inputs.set(None)
    try:
        yield
    finally:
        _inputs.reset(token)


def protect(*sources: object) -> None:
    """Count these files and folders as inputs. Anything that is no existing path is passed over."""
    inputs = _inputs.get()
    if inputs is None:
        return
    for source in sources:
        if isinstance(source, str | os.PathLike) and (identity := _identity(source)):
            inputs.setdefault(identity, os.fspath(source))


def require_no_input(path: str | os.PathLike[str]) -> None:
    """Refuse to write to a file or folder that is an input."""
    inputs = _inputs.get()
    if inputs and (identity := _identity(path)) in inputs:
        raise InputError(f"{path}: writing here would replace the input {inputs[identity]}; use another name")


def _identity(path: str | os.PathLike[str]) -> tuple[int, int] | None:
    """None for what does not exist, and for pipes and devices, which hold nothing that could be lost."""
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return None
    if stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode):
        return status.st_dev, status.st_ino
    return None
