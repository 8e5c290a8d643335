"""Reading JSON with clear errors, and writing any file whole or not at all."""

import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fireopt.core.errors import InputError, shown
from fireopt.core.limits import MAX_FILE_BYTES
from fireopt.storage.inputs import protect, require_no_input

PathLike = str | os.PathLike[str]


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Put the file's name before the message of any input or file system error."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None


def read_bytes(path: PathLike) -> bytes:
    """A file's content, unless it is above the size limit. The file counts as an input from now on."""
    protect(path)
    with Path(path).open("rb") as file:
        # A pipe or a device reports no size, so the read is capped as well.
        size = os.fstat(file.fileno()).st_size
        content = b"" if size > MAX_FILE_BYTES else file.read(size + 1 if size else MAX_FILE_BYTES + 1)
    if max(size, len(content)) > MAX_FILE_BYTES:
        raise InputError(f"the file is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    return content


def read_json(path: PathLike) -> dict[str, Any]:
    """The object in a JSON file, in any encoding that `json.loads` takes."""
    content = read_bytes(path)
    if not content.strip():
        raise InputError("the file is empty")
    try:
        data = json.loads(content, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except UnicodeDecodeError:
        raise InputError("is not Unicode text; save the file as UTF-8") from None
    except json.JSONDecodeError as error:
        cut_off = error.pos >= len(error.doc.rstrip()) or error.msg.startswith("Unterminated string")
        cause = "the file is cut off" if cut_off else f"not valid JSON ({error.msg})"
        raise InputError(f"{cause} at line {error.lineno}, column {error.colno}") from None
    except RecursionError:
        raise InputError("the file is nested too deeply to be an instance or a result") from None
    except ValueError:
        raise InputError("the file holds a number with thousands of digits") from None
    if not isinstance(data, dict):
        raise InputError(f"expected a JSON object, got {shown(data)}")
    return data


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data = dict(pairs)
    if len(data) < len(pairs):
        seen: set[str] = set()
        for key, _ in pairs:
            if key in seen:
                owner = f" in {shown(data['name'])}" if "name" in data else ""
                raise InputError(f"{shown(key)} is given twice{owner}")
            seen.add(key)
    return data


def json_text(data: Any, indent: str = "") -> str:
    """JSON with one item or matrix row to a line, so that a person can read and edit it."""
    inner = indent + " "
    if isinstance(data, dict) and data and len(indent) < 3 and not _fits_a_line(data, indent):
        lines = [f"{inner}{_one_line(key)}: {json_text(value, inner)}" for key, value in data.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(data, list) and data and isinstance(data[0], list | dict):
        lines = [inner + (_one_line(v) if isinstance(v, dict) else json_text(v, inner)) for v in data]
        return "[\n" + ",\n".join(lines) + f"\n{indent}]"
    return _one_line(data)


def _fits_a_line(data: dict[str, Any], indent: str) -> bool:
    return bool(indent) and not any(isinstance(value, list | dict) for value in data.values())


def _one_line(data: Any) -> str:
    return json.dumps(data, ensure_ascii=False, allow_nan=False)


def require_writable(path: PathLike) -> None:
    """Fail now, not after a long solve, if `path` cannot be written or is an input."""
    require_no_input(path)
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{path}: is a folder")
    if not target.parent.is_dir():
        raise InputError(f"{path}: the folder {target.parent} does not exist")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"{path}: no permission to write")


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which takes the place of `path` once the block succeeds."""
    require_writable(path)
    if Path(path).exists() and not Path(path).is_file():
        # A device or pipe, such as /dev/stdout, must be written and never replaced.
        with naming(path):
            yield Path(path)
        return
    target = Path(path).resolve()
    scratch = target.with_name(f".{uuid.uuid4().hex}.part{Path(path).suffix}")
    with naming(path):
        try:
            yield scratch
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def write_json(path: PathLike, data: Any) -> None:
    write_text(path, json_text(data) + "\n")
