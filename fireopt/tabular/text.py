"""Text in cells: how it is escaped, and how lists are written."""

import re

ERROR_CODES = frozenset(
    {"#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#SPILL!", "#CALC!"}
)
# Trimmed from both ends of a cell: every kind of space, and the invisible marks that pasting brings along.
_BLANKS = "".join(filter(str.isspace, map(chr, range(0x3001)))) + "\u200b\u200e\u200f\u2060\ufeff"
_UNSAFE = re.compile(
    rf"\A[{_BLANKS}]|[{_BLANKS}]\Z|[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]"
    # Text that looks like an escape has its "x" escaped. openpyxl drops the usual `_x005F_` too early.
    r"|(?<=_)x(?=[0-9A-Fa-f]{4})|x(?=005F)"
)
# What separates the items of a list, on Latin, Chinese and Persian keyboards.
_SEMICOLONS, _COMMAS = ";；؛\n", ",，、،"
_ESCAPED = re.compile(r"_x([0-9A-Fa-f]{4})_")
_QUOTED = re.compile(r'"((?:[^"]++|"")*+)"')


def escape(text: str, *, typed: bool = False) -> str:
    """Text as it is written in a cell, such that it never runs as a formula and `unescape` restores it.

    Control characters and outer spaces become `_xHHHH_`, as in the .xlsx standard. What a spreadsheet would
    take for a formula gets an apostrophe, unless the cell is `typed` as text, as a workbook's cells are.
    """
    text = _UNSAFE.sub(lambda match: f"_x{ord(match[0]):04X}_", text)
    return text if not _needs_apostrophe(text) or (typed and text.startswith(tuple("=+-@"))) else f"'{text}"


def unescape(text: str) -> str:
    if text.startswith("'") and _needs_apostrophe(text):
        text = text[1:]
    return _ESCAPED.sub(lambda match: chr(int(match[1], 16)), text) if "_x" in text else text


def _needs_apostrophe(text: str) -> bool:
    bare = text.lstrip("'")
    return not bare or bare[0] in "=+-@" or bare in ERROR_CODES


def trimmed(text: str) -> str:
    return text.strip(_BLANKS)


def quoted(text: str, specials: str = _SEMICOLONS + _COMMAS + '"[{') -> str:
    """Text as an item of a list or a part of a heading: in double quotes, if it could be misread."""
    if text and text == trimmed(text) and not any(special in text for special in specials):
        return text
    return '"' + text.replace('"', '""') + '"'


def unquoted(text: str) -> str:
    text = trimmed(text)
    match = _QUOTED.fullmatch(text)
    return match[1].replace('""', '"') if match else text


def split_list(text: str) -> list[str]:
    """The items of a list, still quoted. Semicolons or line breaks separate them, or else commas."""
    outside = _QUOTED.sub(lambda match: "_" * len(match[0]), text)
    separators = _SEMICOLONS if any(mark in outside for mark in _SEMICOLONS) else _COMMAS
    ends = [match.start() for match in re.finditer(f"[{separators}]", outside)]
    return [text[start + 1 : end] for start, end in zip([-1, *ends], [*ends, len(text)], strict=True)]
