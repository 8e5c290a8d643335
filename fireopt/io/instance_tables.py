"""Instances in workbooks and in folders of CSV files."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fireopt.core.errors import FieldError, InputError, InputWarning
from fireopt.core.records import FORMAT_VERSION, Instance
from fireopt.instances.scenarios.instance import ENDING, REGRET_ENDING, Scenarios, base_of
from fireopt.io.forms import form_to_write
from fireopt.io.scenario_reading import read_scenarios
from fireopt.io.scenario_sheets import OWN_SETTINGS, base_class, scenario_sheets, with_scenarios
from fireopt.io.tables.saving import write_csv, write_workbook
from fireopt.io.tables.writing import instance_sheets
from fireopt.io.templates import HEADER, README, readme_rows
from fireopt.problems.registry import PROBLEMS, problem_named
from fireopt.storage.files import PathLike, naming
from fireopt.storage.folders import replacing_files
from fireopt.storage.inputs import peeking, require_no_input
from fireopt.tabular.book_reading import BookReading, table_names
from fireopt.tabular.names import keyword, names_of
from fireopt.tabular.options import Options, warn_of_unread
from fireopt.tabular.scenario_table import SCENARIOS, is_scenario_table
from fireopt.tabular.settings import SETTINGS
from fireopt.tabular.shapes import shape_of
from fireopt.tabular.sources.books import LAYER_SUFFIXES, WORKBOOK_SUFFIXES, files_in
from fireopt.tabular.table import Table


def _instance_type(problem: str) -> type[Instance]:
    """The problem's name may differ from ours in case and spacing."""
    names = (name + ending for ending in ("", ENDING, REGRET_ENDING) for name in PROBLEMS)
    alike = (name for name in names if keyword(name) == keyword(problem))
    found = problem_named(problem if problem in PROBLEMS else next(alike, problem))
    base: Any = found.base.instance_type if found.has_scenarios and found.base else None
    return with_scenarios(base) if base else found.instance_type


def _opened(path: Path, encoding: str | None = None, decimal: str | None = None) -> BookReading:
    """An instance's tables become a set of scenarios when that sheet is added to them."""
    book = BookReading(path, _instance_type, encoding, decimal)
    if SCENARIOS not in book.model.model_fields:
        try:
            table = book.peek(SCENARIOS)
            has_scenarios = table is not None and is_scenario_table(table)
        except InputError:
            # Reading it will raise this again, while the instance's files can still be listed.
            has_scenarios = True
        if has_scenarios:
            book.model = with_scenarios(_problem_type(book))
    return book


def _problem_type(book: BookReading) -> type[Instance]:
    """The class of the instance that the tables hold, or of its base if they hold scenarios."""
    assert issubclass(book.model, Instance)
    return base_class(book.model)


def read_tables(path: Path, encoding: str | None = None, decimal: str | None = None) -> Instance:
    book = _opened(path, encoding, decimal)
    model = _problem_type(book)
    scenarios = None if model is book.model else book.take(SCENARIOS)
    reading, remarks = book.read()
    fields = dict(reading.fields)
    own = {field: fields.pop(name) for name, field in OWN_SETTINGS.items() if scenarios and name in fields}
    if not model.model_fields["problem"].is_required():
        del fields["problem"]
    warn_of_unread(remarks)
    try:
        instance = model.from_dict({"version": FORMAT_VERSION} | fields)
        instance._keep_remarks(remarks)
        return instance if scenarios is None else _with_its_scenarios(instance, *scenarios, own)
    except FieldError as error:
        raise reading.located(error) from None


def _with_its_scenarios(
    base: Instance, table: Table, options: Options, settings: dict[str, Any]
) -> Scenarios:
    keywords = read_scenarios(base, table, options)
    remarks = options.remarks(table)
    warn_of_unread(remarks)
    many: Scenarios = Scenarios(base, **keywords, **settings)
    many._keep_remarks(remarks)
    return many


def write_tables(instance: Instance, path: PathLike) -> None:
    form = form_to_write(path)
    if form == "csv":
        raise InputError(f"{path}: an instance takes several CSV files; give a folder's name")
    if isinstance(instance, Scenarios):
        sheets = scenario_sheets(instance)
    else:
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
        in_the_way = set(_files_named(folder, [SETTINGS, *table_names(_model_of(instance))])) - set(earlier)
    with replacing_files(folder, earlier) as scratch:
        if in_the_way:
            raise InputError(
                f"{min(in_the_way).name} is in the way, and is not ours to replace; use another folder"
            )
        for name, rows in sheets.items():
            write_csv(scratch / f"{name}.csv", rows)


def _model_of(instance: Instance) -> type[Instance]:
    """What the reader takes the instance's tables for."""
    return with_scenarios(instance.base.__class__) if isinstance(instance, Scenarios) else type(instance)


def _holds_a_version_of(instance: Instance, folder: Path) -> bool:
    """Whether fireopt saved the folder, from this instance or from one of which it is a changed copy.

    A copy keeps the description, and some name in each list. Whatever a user has added would be lost.
    """
    with _looking():
        book = _opened(folder)
        description = book.settings.find("description")
        is_alike = book.model is _model_of(instance)
        is_alike = is_alike and (description and description.text) == base_of(instance).description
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
    earlier, instance = base_of(earlier), base_of(instance)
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
            book = _opened(path)
    except (InputError, OSError):
        return []
    start = ",".join(HEADER).encode()
    own = _files_named(path, [SETTINGS, *table_names(book.model)]) if path.is_dir() else [path]
    own += [file for file in _files_named(path, [README]) if start in file.read_bytes()[:100]]
    return list(dict.fromkeys(own + book.named_files()))


def _files_named(folder: Path, names: list[str]) -> list[Path]:
    files = files_in(folder, (".csv", *LAYER_SUFFIXES)) if folder.is_dir() else []
    return [file for file in files if keyword(file.stem) in map(keyword, names)]
