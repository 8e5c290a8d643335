"""Loading an instance, in any of its forms."""

import difflib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fireopt.core.errors import InputError, shown, unknown
from fireopt.core.records import FORMAT_VERSION, Instance, require_known_version
from fireopt.io.benchmarks.formats import layout_of, likely_format, read_format
from fireopt.io.forms import form_to_read
from fireopt.problems.registry import PROBLEMS, problem_named
from fireopt.storage.files import PathLike, naming, read_json
from fireopt.tabular.names import keyword

Source = Instance | PathLike | Mapping[str, Any]


def load(
    source: Source, *, encoding: str | None = None, decimal: str | None = None, format: str | None = None
) -> Any:
    """Read an instance.

    Args:
        source: A bundled example's name, a .json file, a workbook, a folder of CSV files, or a dict.
        encoding: The code page of CSV files that are not Unicode.
        decimal: "." or ",". It settles numbers such as 1,234 where the tables themselves do not.
        format: For a public benchmark file: "tsplib", "orlib-uflp", "orlib-pmed", "koerkel-ghosh", "upmsp",
            "berths", "tsplib-pmed:P" for a TSPLIB file with P medians, or "orlib-wt:N" for the Nth instance of a
            weighted tardiness file.
    """
    if isinstance(source, Instance):
        return source
    if isinstance(source, Mapping):
        return _instance_from({"version": FORMAT_VERSION, **source})
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected an instance, a file or an example's name, got {shown(source)}")
    with naming(source):
        path = _locate(source)
        try:
            return _read(path, encoding, decimal) if format is None else read_format(path, format)
        except InputError as error:
            likely = likely_format(path)
            if likely is None or likely == layout_of(format):
                raise
            advice = f"this looks like a benchmark file: give --format {likely}, or format={likely!r}"
            raise InputError(advice if format is None else f"{error}; {advice}") from None


def _read(path: Path, encoding: str | None, decimal: str | None) -> Instance:
    if form_to_read(path) == "json":
        return _instance_from(read_json(path))
    from fireopt.io.instance_tables import read_tables

    return read_tables(path, encoding, decimal)


def _locate(source: PathLike) -> Path:
    path = Path(source)
    examples = {name: file for problem in PROBLEMS.values() for name, file in problem.examples.items()}
    if not os.fspath(source):
        raise InputError("the instance's name is empty")
    # A folder that merely shares an example's name, such as one of results, does not hide the example.
    if source in examples and not (path.is_file() or _has_settings(path)):
        return examples[str(source)]
    if not path.exists():
        hint = "".join(
            f"; did you mean {name!r}?" for name in difflib.get_close_matches(str(source), examples, 1)
        )
        raise InputError(f"no such file or bundled example{hint or ' (see `fireopt list`)'}")
    return path


def _has_settings(path: Path) -> bool:
    return path.is_dir() and any(keyword(file.name) == "settings.csv" for file in path.iterdir())


def _instance_from(data: Mapping[str, Any]) -> Instance:
    for field in ("problem", "version"):
        if field not in data:
            near = difflib.get_close_matches(field, map(str, data), 1, cutoff=0.7)
            raise InputError(unknown("field", near[0], [field]) if near else f"{field}: is missing")
    problem = problem_named(data["problem"])
    require_known_version(data["version"])
    if problem.files.field in data:
        raise InputError("this is a result, not an instance")
    # Someone else's file must not read from anywhere on the disk.
    if problem.has_scenarios and isinstance(data.get("base"), str):
        raise InputError(f"base: must be the instance's own fields, got {shown(data['base'])}")
    instance: Instance = problem.instance_type.from_dict(data)
    return instance
