"""Bytes as text."""

import re

import chardet

from fireopt.core.errors import InputError, shown, warn

_UNICODE = (
    "ascii",
    "utf-8",
    "utf-8-sig",
    "utf-16",
    "utf-16-le",
    "utf-16-be",
    "utf-32",
    "utf-32-le",
    "utf-32-be",
)
# What spreadsheets save as plain "CSV", by the system's language.
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("gb18030", "big5", "cp932", "cp949"),
)


def decoded(content: bytes, code_page: str | None = None) -> tuple[str, str | None]:
    """The text, and the code page if one had to be guessed. `code_page` is for text that is not Unicode."""
    found = chardet.detect(content, max_bytes=len(content) + 1, include_encodings=_UNICODE + _CODE_PAGES)
    encoding = found["encoding"]
    if encoding is None:
        raise InputError("is not a text file")
    is_code_page = encoding.lower() not in _UNICODE
    if is_code_page and code_page:
        encoding = code_page
    try:
        return content.decode(encoding), encoding if is_code_page and not code_page else None
    except LookupError:
        raise InputError(f"unknown encoding {shown(encoding)}; try one such as cp1252 or gb18030") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not {encoding} text; save the file as UTF-8") from None


def warn_of_guess(label: str, code_page: str, text: str) -> None:
    """Show the user a piece of the text that depends on the guess, if any does."""
    if example := re.search(r"\w{0,20}[^\x00-\x7f][^,;|'\t\r\n]{0,40}", text):
        warn(
            f"{label}: not UTF-8, so read as {code_page}, which gives {shown(example[0])}. "
            "If that is misspelt, save the file as UTF-8, or for an instance give the setting `encoding`"
        )
