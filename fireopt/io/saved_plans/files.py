"""Which files hold a saved plan's tables."""

from pathlib import Path

from fireopt.core.errors import InputError
from fireopt.io.saved_plans.book import UNNAMED, PlanBook
from fireopt.io.saved_plans.layout import SUMMARY
from fireopt.storage.inputs import peeking
from fireopt.tabular.sources.books import WORKBOOK_SUFFIXES, files_in


def book_at(path: Path) -> PlanBook:
    if path.suffix.lower() in WORKBOOK_SUFFIXES and not path.is_dir():
        return PlanBook.of_workbook(path)
    return PlanBook.of_files(table_files(path), "" if path.is_dir() else f"{main_file(path).stem}.")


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
    if not summary.is_file():
        return []
    try:
        with peeking():
            book = PlanBook.of_files([(SUMMARY, summary)])
            if "tables" not in book.summary:
                return []
            return [SUMMARY, *book.stated("tables").split("; ")]
    except InputError:
        return []
