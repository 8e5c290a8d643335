"""Instances in workbooks and in folders of CSV files."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fireopt.core.errors import FieldError, InputError, InputWarning
from fireopt.core.records import FORMAT_VERSION, Instance
from fireopt.io.forms import form_to_write
from fireopt.io.tables.saving import write_csv, write_workbook
from fireopt.io.tables.writing import instance_sheets
from fireopt.io.templates import HEADER, README, readme_rows
from fireopt.problems.registry import PROBLEMS, problem_named
from fireopt.storage.files import PathLike, naming
from fireopt.storage.folders import replacing_files
from fireopt.storage.inputs import peeking, require_no_input
from fireopt.tabular.book_reading import BookReading, table_names
from fireopt.tabular.names import keyword, names_of
from fireopt.tabular.options import warn_of_unread
from fireopt.tabular.settings import SETTINGS
from fireopt.tabular.shapes import shape_of
from fireopt.tabular.sources.books import LAYER_SUFFIXES, WORKBOOK_SUFFIXES, files_in


def _instance_type(problem: str) -> type[Instance]:
    """The problem's name may differ from ours in case and spacing."""
    alike = (name for name in PROBLEMS if keyword(name) == keyword(problem))
    found: type[Instance] = problem_named(
        problem if problem in PROBLEMS else next(alike, problem)
    ).instance_type
    return found


def read_tables(path: Path, encoding: str | None = None, decimal: str | None = None) -> Instance:
    reading, remarks = BookReading(path, _instance_type, encoding, decimal).read()
    warn_of_unread(remarks)
    model = _instance_type(reading.fields["problem"])
    if not model.model_fields["problem"].is_required():
        del reading.fields["problem"]
    try:
        instance = model.from_dict({"version": FORMAT_VERSION} | reading.fields)
    except FieldError as error:
        raise reading.located(error) from None
    instance._keep_remarks(remarks)
    return instance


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
        for file in earlier:
            require_no_input(file)
        if earlier and not _holds_a_version_of(instance, folder):
            raise InputError(
                "holds another instance, whose files would be lost; use another folder, or empty it"
            )
        if set(_files_named(folder, [README])) - set(earlier):
            del sheets[README]
        # These would be read as part of the instance, even if it has no such sheet to write.
        in_the_way = set(_files_named(folder, [SETTINGS, *table_names(type(instance))])) - set(earlier)
    with replacing_files(folder, earlier) as scratch:
        if in_the_way:
            raise InputError(
                f"{min(in_the_way).name} is in the way, and is not ours to replace; use another folder"
            )
        for name, rows in sheets.items():
            write_csv(scratch / f"{name}.csv", rows)


def _holds_a_version_of(instance: Instance, folder: Path) -> bool:
    """Whether fireopt saved the folder, from this instance or from one of which it is a changed copy.

    A copy keeps the description, and some name in each list. Whatever a user has added would be lost.
    """
    with _looking():
        book = BookReading(folder, _instance_type)
        description = book.settings.find("description")
        is_alike = book.model is type(instance) and (description and description.text) == instance.description
        is_saved = book.settings.find("version") and all(
            f.suffix.lower() == ".csv" for f in instance_files(folder)
        )
        if not (is_alike and is_saved) or book.named_files():
            return False
        try:
            earlier = read_tables(folder)
        except InputError:
            # An edit has broken it, and saving again is how that is undone.
            return True
    if any(remark.field and remark.kind == "unread" for remark in earlier.reading_remarks):
        return False
    lists = [name for name, shape in shape_of(type(instance)).fields.items() if shape.layout == "records"]
    pairs = ((_names_in(earlier, name), _names_in(instance, name)) for name in lists)
    return all(old & new or not (old and new) for old, new in pairs)


@contextmanager
def _looking() -> Iterator[None]:
    """A look at what an output holds now, which makes no input of it and warns of nothing."""
    with peeking(), warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        yield


def _names_in(instance: Instance, listing: str) -> set[str]:
    items = getattr(instance, listing, None) or ()
    return set(names_of([item for item in items if isinstance(item, str) or hasattr(item, "name")]))


def instance_files(path: Path) -> list[Path]:
    """Every file of the instance that a folder or a workbook holds, if it holds one."""
    if not path.is_dir() and path.suffix.lower() not in WORKBOOK_SUFFIXES:
        return []
    try:
        with _looking():
            book = BookReading(path, _instance_type)
    except (InputError, OSError):
        return []
    start = ",".join(HEADER).encode()
    own = _files_named(path, [SETTINGS, *table_names(book.model)]) if path.is_dir() else [path]
    own += [file for file in _files_named(path, [README]) if start in file.read_bytes()[:100]]
    return list(dict.fromkeys(own + book.named_files()))


def _files_named(folder: Path, names: list[str]) -> list[Path]:
    files = files_in(folder, (".csv", *LAYER_SUFFIXES)) if folder.is_dir() else []
    return [file for file in files if keyword(file.stem) in map(keyword, names)]
