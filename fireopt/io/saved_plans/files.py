"""Which files hold a saved plan's tables."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from fireopt.core.errors import InputError
from fireopt.io.saved_plans.book import UNNAMED, PlanBook
from fireopt.io.saved_plans.layout import SUMMARY
from fireopt.io.saved_plans.snapshot import Snapshot
from fireopt.storage.inputs import peeking
from fireopt.tabular.sources.books import WORKBOOK_SUFFIXES, Files, files_in, open_book


def book_at(path: Path) -> PlanBook:
    if path.suffix.lower() in WORKBOOK_SUFFIXES and not path.is_dir():
        return PlanBook(open_book(path))
    return PlanBook(Files(table_files(path), "" if path.is_dir() else f"{main_file(path).stem}."))


def table_files(path: Path) -> list[tuple[str, Path]]:
    """The name and file of each table in a folder, or in a main file such as `plan.csv` and beside it."""
    if path.is_dir():
        return [(file.stem, file) for file in files_in(path, (".csv", ".tsv", *WORKBOOK_SUFFIXES))]
    path.stat()
    main = main_file(path)
    files = [(UNNAMED, main)] if main.exists() else []
    for file in files_in(path.parent, [path.suffix.lower()]):
        stem, _, name = file.stem.rpartition(".")
        # A file with a summary of its own is another plan.
        if stem == main.stem and not file.with_suffix(f".{SUMMARY}.csv").exists():
            files.append((name, file))
    return files


def main_file(path: Path) -> Path:
    """`plan.csv` for `plan.stops.csv`, if `plan.summary.csv` lists that table. Any other file is its own plan."""
    stem, _, name = path.stem.rpartition(".")
    if stem and name in listed_tables(path.with_name(f"{stem}.{SUMMARY}.csv")):
        return path.with_name(f"{stem}{path.suffix}")
    return path


def listed_tables(summary: Path) -> list[str]:
    """The tables of the plan that was saved with this summary, itself included. Any other file lists none."""
    book = _summary_in(summary)
    return [SUMMARY, *book.stated("tables").split("; ")] if book else []


def snapshots_beside(path: Path | None, problem: str) -> Iterator[Snapshot]:
    """Those of a problem's plans that were saved as CSV in the same folder as a file."""
    for summary in sorted(path.parent.glob(f"*.{SUMMARY}.csv")) if path else ():
        if (book := _summary_in(summary)) and book.stated("problem") == problem and book.snapshot:
            yield book.snapshot


def _summary_in(file: Path) -> PlanBook | None:
    with suppress(InputError), peeking():
        book = PlanBook(Files([(SUMMARY, file)]))
        if file.is_file() and "tables" in book.summary:
            return book
    return None
