"""A text file as a stream of words, with errors that give the line."""

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.errors import InputError, shown
from fireopt.storage.encodings import decoded
from fireopt.storage.files import read_bytes

Line = tuple[int, str]


def numbered_lines(path: Path) -> list[Line]:
    # The formats are ASCII but for their comments, and Latin-1 refuses no byte.
    text = decoded(read_bytes(path), "latin-1")[0].replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    if not lines:
        raise InputError("the file is empty")
    return lines


class Words:
    """`what` names the thing being read, for the error."""

    def __init__(self, lines: Iterable[Line]) -> None:
        self._words: list[str] = []
        self._line_of: list[int] = []
        for number, line in lines:
            words = line.split()
            self._words += words
            self._line_of += [number] * len(words)
        self._next = 0

    @property
    def left(self) -> int:
        """How many words have not been read."""
        return len(self._words) - self._next

    def require(self, count: int, what: str) -> None:
        if count > self.left:
            raise InputError(
                f"the file is cut off in {what}: {count:,} numbers are needed, and {self.left:,} are left"
            )

    def require_end(self, after: str) -> None:
        if self._next < len(self._words):
            self._next += 1
            raise self.error(f"{shown(self._words[self._next - 1])} follows {after}")

    def error(self, message: str) -> InputError:
        """An error at the word that was read last."""
        return InputError(f"line {self._line_of[self._next - 1]}: {message}")

    def skip(self, what: str) -> None:
        self.require(1, what)
        self._next += 1

    def number(self, what: str, least: float = 0.0) -> float:
        self.skip(what)
        word = self._words[self._next - 1]
        try:
            number = float(word)
        except ValueError:
            number = math.nan
        if not (math.isfinite(number) and number >= least):
            limit = f" of at least {least:g}" if math.isfinite(least) else ""
            raise self.error(f"{what} must be a number{limit}, got {shown(word)}")
        return number

    def integer(self, what: str, least: int, most: int) -> int:
        number = self.number(what, -math.inf)
        if not (number.is_integer() and least <= number <= most):
            raise self.error(f"{what} must be a whole number from {least} to {most:,}, got {number:g}")
        return int(number)

    def numbers(self, count: int, what: str, least: float = 0.0) -> Floats:
        self.require(count, what)
        return np.array([self.number(f"each of {what}", least) for _ in range(count)], dtype=np.float64)
