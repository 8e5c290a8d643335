"""Numbers written as text, with either decimal mark."""

import math
import re
import unicodedata
from collections.abc import Collection
from decimal import Decimal
from functools import cached_property
from itertools import chain
from types import NoneType

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.errors import InputError, shown
from fireopt.tabular.cells import Cell, readable
from fireopt.tabular.table import Table

_OTHER = {".": ",", ",": "."}
_SPELLINGS = str.maketrans({"−": "-", "’": "'", "٫": ".", "٬": "'", "٪": "%"})
_PLAIN = re.compile(r"-?[0-9]+(?:[.,](?:[0-9]{1,2}|[0-9]{4,}))?")
_DIGITS_ONLY = re.compile(r"[-+0-9.eEinf \n]*")
_IN_DOUBT = re.compile(r"\.[0-9]{3}(?![0-9eE])")
_THREE_DECIMALS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = r"[1-9]\d{{0,2}}(?:[{0} ']\d{{3}})+|[1-9]\d?(?:[{0}]\d\d)+[{0}]\d{{3}}"
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(?:{_GROUPED.format(other)}|\d*)(?:[{mark}]\d*)?(?:[eE][+-]?\d{{1,3}})?"
    )
    for mark, other in _OTHER.items()
}
# Where a number is expected, these say that there is none. As names they are ordinary text.
NO_NUMBER = frozenset({"na", "n/a", "nan", "null", "none", "-", "–", "—", ""})


class NotANumberError(ValueError):
    """Text that is no number under either decimal mark."""


def decimal_mark(word: str) -> str:
    """The mark that a setting or an option names."""
    mark = {"point": ".", "comma": ","}.get(word.casefold(), word)
    if mark not in _OTHER:
        raise InputError(f"the decimal mark must be '.' or ',' (point or comma), got {shown(word)}")
    return mark


class Numbers:
    """Reads the numbers of a table. Those in `columns` settle whether `1,234` and `1.234` have decimals."""

    def __init__(self, table: Table, columns: Collection[int]) -> None:
        self._table = table
        self._columns = columns

    def at(self, position: int, column: int) -> float | None:
        """The number in a cell, or None if it has none. Anything else is an `InputError` with the cell's place."""
        try:
            return self.read(self._table.cell(position, column))
        except ValueError as error:
            raise self._table.error(position, column, str(error)) from None

    def read(self, cell: Cell, *, most: float = math.inf) -> float | None:
        """As `at`, but the error is a `ValueError` without a place. With `most` at 1, `45%` is a number too."""
        if cell is None or isinstance(cell, int | float):
            return cell
        text = str(readable(cell)).strip()
        if _PLAIN.fullmatch(text):
            return float(text.replace(",", "."))
        if text.casefold() in NO_NUMBER:
            return None
        readings = _readings(text)
        if not readings:
            raise NotANumberError(f"must be a number, got {shown(text)}")
        if "%" in text and most != 1:
            raise ValueError(f"must be a plain number, got the percentage {shown(text)}")
        # A latitude of 42.700 has no thousands.
        possible = {number for number in readings.values() if abs(number) <= most} or set(readings.values())
        if len(possible) == 1:
            return possible.pop()
        if self.mark is None:
            mark = "," if "," in text else "."
            raise ValueError(
                f"in {shown(text)}, {mark!r} may mark decimals or thousands; write {text + '0'!r} or "
                f"{text.replace(mark, '')!r}, or give the setting `decimal` as point or comma"
            )
        return readings[self.mark]

    def plain_column(self, column: int) -> Floats | None:
        """A whole column at once, with NaN for empty cells. None if some cell needs `read`."""
        values = self._table.columns[column]
        if values.dtype == object:
            kinds = set(map(type, values))
            if kinds == {str}:
                text = "\n".join(values)
                if not _DIGITS_ONLY.fullmatch(text) or (_IN_DOUBT.search(text) and self.mark != "."):
                    return None
                values = np.where(values == "", "nan", values)
            elif not kinds <= {int, float, NoneType}:
                return None
        try:
            return values.astype(np.float64)
        except (ValueError, OverflowError):
            return None

    @cached_property
    def mark(self) -> str | None:
        """The table's decimal mark, or None if it is in doubt. Its own numbers count for more than a setting."""
        cells = chain.from_iterable(self._table.columns[column].tolist() for column in self._columns)
        texts = {cell.strip() for cell in cells if isinstance(cell, str)}
        has_commas = "," in "".join(texts)
        certain: set[str] = set()
        doubtful = []
        for text in texts:
            if _THREE_DECIMALS.fullmatch(text):
                doubtful.append(text)
            elif len(readings := _readings(text)) == 1:
                certain.update(readings)
                if not has_commas:
                    break
        given = self._table.decimal
        if certain:
            return certain.pop() if len(certain) == 1 else given
        # A program writes the zeros of 1.250 only where it gives every number three decimals.
        if any(map(str.isdecimal, texts)):
            may_be_thousands = any(text.endswith("0") for text in doubtful)
        else:
            may_be_thousands = bool(doubtful) and all(text.endswith("00") for text in doubtful)
        if may_be_thousands or self._table.delimiter == ";" or any("," in text for text in doubtful):
            return given
        return "." if self._table.delimiter == "," else given or "."


def _readings(text: str) -> dict[str, float]:
    """The number that `text` is under each decimal mark that makes sense of it."""
    if _PLAIN.fullmatch(text):
        marks = [mark for mark in _OTHER if mark in text] or _OTHER
        return dict.fromkeys(marks, float(text.replace(",", ".")))
    text = unicodedata.normalize("NFKC", text).translate(_SPELLINGS)
    text = re.sub(r"(?![0-9])\d", lambda digit: str(int(digit[0])), text)
    digits = text.removesuffix("%").rstrip()
    readings = {}
    for mark, pattern in _NUMBER.items():
        if pattern.fullmatch(digits):
            bare = re.sub(f"[{_OTHER[mark]} ']", "", digits).replace(",", ".")
            readings[mark] = float(Decimal(bare).scaleb(-2) if text.endswith("%") else bare)
    return readings
