"""Sets of tables with titles: a workbook, or a folder of CSV files and layers."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from fireopt.core.errors import InputError, shown
from fireopt.storage.files import naming, read_json
from fireopt.tabular.names import is_note
from fireopt.tabular.sources.layers import geojson_table, gis_table, osrm_table
from fireopt.tabular.sources.workbooks import Workbook
from fireopt.tabular.table import Table

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".ods", ".xls")
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
LAYER_SUFFIXES = (".geojson", ".shp", ".gpkg")


class Folder:
    """Each CSV file and each layer is the table of its name."""

    def __init__(self, folder: Path) -> None:
        self._files = files_in(folder, (".csv", *LAYER_SUFFIXES))
        self.titles = [path.stem for path in self._files]

    def label(self, title: str) -> str:
        return " and ".join(path.name for path in self._files if path.stem == title) or f"{title}.csv"

    def read(self, title: str, encoding: str | None = None) -> Table:
        return read_table(self._files[self.titles.index(title)], encoding, title)


Book = Folder | Workbook


def open_book(path: Path) -> Book:
    return Folder(path) if path.is_dir() else Workbook(path)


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
