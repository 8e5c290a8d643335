"""The instances in a folder."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, get_args

from fireopt.core.errors import InputError, listed, unknown, warn
from fireopt.io.benchmarks.formats import Format, layout_of, likely_format
from fireopt.io.forms import WORKBOOK_SUFFIXES
from fireopt.problems.registry import PROBLEMS


def holds_instances(source: str, format: str | None = None) -> bool:
    """Whether this is a folder of instances, and not one instance's CSV files or a namesake of an example."""
    folder = Path(source)
    if not (source and folder.is_dir()) or _is_one_instance(folder):
        return False
    is_example = any(source in problem.examples for problem in PROBLEMS.values())
    return not is_example and (
        format is not None or any(_is_instance(path, None) for path in _visible(folder))
    )


def instance_files(folder: Path, format: str | None, others: Iterable[Any]) -> list[Path]:
    """The instances in natural order, with a warning that names whatever else is there, but for `others`."""
    if format is not None and layout_of(format) not in get_args(Format):
        raise InputError(unknown("format", format, get_args(Format)))
    known = {Path(path).resolve() for path in others if isinstance(path, str | Path)}
    candidates = [path for path in _visible(folder) if path.resolve() not in known]
    paths = [path for path in candidates if _is_instance(path, format)]
    kind = f" in the format {format!r}" if format else ""
    if not paths:
        raise InputError(f"{folder}: holds no file{kind} that is an instance")
    if ignored := [path.name for path in candidates if path not in paths]:
        warn(f"{folder}: left out, as no instances{kind}: {listed(ignored)}")
    return paths


def natural_order(path: Path) -> str:
    """A key that puts `e5` before `e10`."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), str(path).lower())


def _visible(folder: Path) -> list[Path]:
    return sorted(
        (path for path in folder.iterdir() if not path.name.startswith((".", "~$"))), key=natural_order
    )


def _is_one_instance(folder: Path) -> bool:
    return any(path.name.lower() == "settings.csv" for path in folder.iterdir())


def _is_instance(path: Path, format: str | None) -> bool:
    """A benchmark file counts without its format too, so that loading it names that."""
    if format is not None:
        return likely_format(path) == layout_of(format)
    if path.is_dir():
        return _is_one_instance(path)
    return path.suffix.lower() in (".json", *WORKBOOK_SUFFIXES) or likely_format(path) is not None
