"""Refusing an output that would replace a file of some instance."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from fireopt.core.errors import InputError
from fireopt.problems.registry import PROBLEMS
from fireopt.storage.files import PathLike, read_json, require_writable
from fireopt.storage.inputs import peeking
from fireopt.tabular.names import keyword
from fireopt.tabular.sources.books import LAYER_SUFFIXES, TEXT_SUFFIXES, WORKBOOK_SUFFIXES

# The kinds of file that a folder's instance reads by their names alone.
_SHEET_SUFFIXES = (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES, *LAYER_SUFFIXES)


def require_output(path: PathLike) -> None:
    """Refuse a file that cannot be written, is an input, or belongs to an instance."""
    require_writable(path)
    require_no_instance(Path(path))


def require_no_instance(path: Path) -> None:
    """Refuse a file that is an instance, is a part of one, or would be read as a part of one."""
    require_no_instance_file(path)
    require_no_part(path)
    if _is_named_as_sheet(path) and _files_of(path.parent):
        raise InputError(f"{path}: that name is for a sheet of the instance in its folder; use another")


def require_no_instance_file(path: Path) -> None:
    """Refuse a JSON file or a workbook that holds an instance."""
    if path.is_file() and _is_instance(path):
        raise InputError(f"{path}: writing here would replace an instance; use another name")


def require_no_part(path: Path) -> None:
    """Refuse a file that an instance in a folder or another workbook reads."""
    if not path.is_file():
        return
    for owner in _possible_owners(path):
        if any(map(path.samefile, _files_of(owner))):
            raise InputError(f"{path}: writing here would replace a sheet of the instance {owner}")


def _possible_owners(path: Path) -> Iterator[Path]:
    """Settings may name a file in their own folder or below it, and the path may be a link to that file."""
    yield from dict.fromkeys([*path.absolute().parents, *path.resolve().parents])
    if path.suffix.lower() in _SHEET_SUFFIXES:
        for other in path.resolve().parent.glob("*"):
            if other.suffix.lower() in WORKBOOK_SUFFIXES and other.is_file() and not other.samefile(path):
                yield other


def _files_of(owner: Path) -> list[Path]:
    from fireopt.io.instance_tables import instance_files

    # A folder that may not be listed holds no instance that could be loaded.
    with suppress(OSError):
        return instance_files(owner)
    return []


def _is_named_as_sheet(path: Path) -> bool:
    fields = {keyword(name) for problem in PROBLEMS.values() for name in problem.instance_type.model_fields}
    return path.suffix.lower() in _SHEET_SUFFIXES and keyword(path.stem) in {"settings", "scenarios", *fields}


@peeking()
def _is_instance(file: Path) -> bool:
    if file.suffix.lower() in WORKBOOK_SUFFIXES:
        return bool(_files_of(file))
    try:
        data = read_json(file)
    except (InputError, OSError):
        return False
    # Results and maps name their problem too.
    return "problem" in data and "version" in data and "status" not in data
