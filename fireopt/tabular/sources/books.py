"""Sets of tables with titles: a workbook, CSV files and layers, or DataFrames."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from fireopt.core.errors import InputError, shown
from fireopt.storage.files import naming, read_json
from fireopt.tabular.names import is_note
from fireopt.tabular.sources.frames import frame_table
from fireopt.tabular.sources.layers import geojson_table, gis_table, osrm_table
from fireopt.tabular.sources.workbooks import Workbook
from fireopt.tabular.table import Table

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".ods", ".xls")
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
LAYER_SUFFIXES = (".geojson", ".shp", ".gpkg")


class Files:
    """Files that each hold the table of a title. A missing one would be `PREFIXtitle.csv`."""

    def __init__(self, files: Sequence[tuple[str, Path]], prefix: str = "") -> None:
        self._files = files
        self._prefix = prefix
        self.titles = [title for title, _ in files]

    def label(self, title: str) -> str:
        names = [path.name for own, path in self._files if own == title]
        return " and ".join(names) or f"{self._prefix}{title}.csv"

    def read(self, title: str, encoding: str | None = None) -> Table:
        return read_table(dict(self._files)[title], encoding, title)


class Frames:
    """DataFrames by title."""

    def __init__(self, frames: Mapping[str, Any]) -> None:
        self._frames = frames
        self.titles = list(frames)

    def label(self, title: str) -> str:
        return f"the table {shown(title)}" if title else "the table"

    def read(self, title: str, encoding: str | None = None) -> Table:
        return frame_table(self._frames[title], self.label(title))


Book = Files | Frames | Workbook


def open_book(path: Path) -> Book:
    if not path.is_dir():
        return Workbook(path)
    return Files([(file.stem, file) for file in files_in(path, (".csv", *LAYER_SUFFIXES))])


def only_title(book: Book, titles: Sequence[str], name: str) -> str | None:
    """The one of `titles` that could each stand for the table `name`, if there is any."""
    if len(titles) > 1:
        both = " and ".join(dict.fromkeys(map(book.label, titles)))
        raise InputError(f"{both} are both the table {shown(name)}")
    return titles[0] if titles else None


def files_in(folder: Path, suffixes: Sequence[str]) -> list[Path]:
    """A folder's files of some kinds, without hidden ones and spreadsheets' lock files."""
    files = (path for path in folder.iterdir() if path.suffix.lower() in suffixes and path.is_file())
    return sorted(path for path in files if not path.name.startswith((".", "~$")))


def read_table(path: Path, encoding: str | None = None, name: str | None = None) -> Table:
    """The table in one file. Of several sheets or layers, it is the one called `name`, or else the first sheet."""
    suffix = path.suffix.lower()
    if suffix in TEXT_SUFFIXES:
        from fireopt.tabular.sources.csv_files import csv_table  # CleverCSV is slow to import.

        return csv_table(path, encoding)
    if suffix in (".shp", ".gpkg"):
        return gis_table(path, name, encoding)
    with naming(path.name):
        if suffix in WORKBOOK_SUFFIXES:
            book = Workbook(path)
            title = min(book.titles, key=lambda title: (title != name, is_note(title)))
            return replace(book.read(title), label=f"{path.name}, {book.label(title)}")
        if suffix not in (".geojson", ".json"):
            raise InputError(
                f"{shown(suffix)} files cannot be read; save it as .csv, .xlsx, .geojson or .gpkg"
            )
        data = read_json(path)
    return osrm_table(data, path.name) if "durations" in data else geojson_table(data, path.name)
