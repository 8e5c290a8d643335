"""Instances in workbooks and in folders of CSV files."""

from functools import partial
from pathlib import Path

from fireopt.core.errors import InputError, shown
from fireopt.core.files import PathLike, naming
from fireopt.core.folders import replacing_files
from fireopt.core.inputs import peeking
from fireopt.core.records import Instance
from fireopt.instances.labels import keyword
from fireopt.io.books import Folder, open_book, read_files
from fireopt.io.forms import LAYER_SUFFIX, form_to_write
from fireopt.io.tables.csv_folder import files_in
from fireopt.io.tables.reading import read_instance, settings_in, sheet_names
from fireopt.io.tables.saving import write_csv, write_workbook
from fireopt.io.tables.sheet import Sheet
from fireopt.io.tables.writing import instance_sheets
from fireopt.io.templates import HEADER, README, readme_rows
from fireopt.registry import problem_named


def _instance_type(problem: str) -> type[Instance]:
    found: type[Instance] = problem_named(problem).instance_type
    return found


def read_tables(path: Path, encoding: str | None, decimal: str | None) -> Instance:
    if decimal not in (None, ".", ","):
        raise InputError(f"the decimal mark must be '.' or ',', got {shown(decimal)}")
    read_file = partial(_read_within, path if path.is_dir() else path.parent, encoding)
    return read_instance(open_book(path, encoding), _instance_type, decimal, read_file)


def _read_within(folder: Path, encoding: str | None, name: str) -> Sheet:
    """Someone else's settings must not be able to read a file from anywhere on the disk."""
    path = Path(name.replace("\\", "/"))
    if path.anchor or ".." in path.parts or "\0" in name:
        raise InputError(f"{shown(name)} is outside the instance's folder; copy it there")
    if not (folder / path).is_file():
        raise InputError(f"there is no file or sheet {shown(name)}")
    return read_files([folder / path], encoding)[0]


def write_tables(instance: Instance, path: PathLike) -> None:
    form = form_to_write(path)
    if form == "csv":
        raise InputError(f"{path}: an instance takes several CSV files; give a folder's name")
    sheets = instance_sheets(instance) | {README: readme_rows(instance)}
    if form == "xlsx":
        write_workbook(path, sheets)
        return
    folder = Path(path)
    with naming(folder):
        earlier = instance_files(folder)
        if set(_files_named(folder, [README])) - set(earlier):
            del sheets[README]
    with replacing_files(folder, earlier) as scratch:
        # These would be read as part of the instance, even if it has no such sheet to write.
        for file in set(_files_named(folder, sheet_names(type(instance)), LAYER_SUFFIX)) - set(earlier):
            raise InputError(f"{file.name} is in the way, and is not ours to replace; use another folder")
        for name, rows in sheets.items():
            write_csv(scratch / f"{name}.csv", rows)


@peeking()
def instance_files(folder: Path) -> list[Path]:
    """The CSV files of the instance that a folder holds, if it holds one."""
    if not folder.is_dir():
        return []
    try:
        model, _ = settings_in(Folder(folder), _instance_type)
    except InputError:
        return []
    start = ",".join(HEADER).encode()
    ours = [file for file in _files_named(folder, [README]) if start in file.read_bytes()[:100]]
    return _files_named(folder, sheet_names(model)) + ours


def _files_named(folder: Path, names: list[str], *more_suffixes: str) -> list[Path]:
    files = files_in(folder, (".csv", *more_suffixes)) if folder.is_dir() else []
    return [file for file in files if keyword(file.stem) in map(keyword, names)]
