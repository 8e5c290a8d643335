"""Which form of file a name stands for."""

import os
from pathlib import Path
from typing import Literal

from fireopt.core.errors import InputError, shown
from fireopt.storage.files import PathLike

Form = Literal["json", "xlsx", "csv", "folder"]
# Beside a plan's tables in a folder, so that the plan can be checked and used again.
RESULT_FILE = "result.json"
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".ods", ".xls")
LAYER_SUFFIX = ".geojson"
_BY_SUFFIX: dict[str, Form] = {".json": "json", ".xlsx": "xlsx", ".csv": "csv"}


def form_to_read(path: Path) -> Form:
    """The form of an instance. Any other file, such as a pipe, is taken for JSON."""
    suffix = path.suffix.lower()
    if path.is_dir():
        return "folder"
    if suffix == ".csv":
        raise InputError("an instance takes several CSV files; give the folder that holds them")
    if suffix in (LAYER_SUFFIX, ".shp", ".gpkg"):
        raise InputError("a layer is one list of an instance; give the folder that holds it and settings.csv")
    if suffix in (".xlsb", ".numbers"):
        raise InputError(f"{suffix} files cannot be read; save it as .xlsx")
    return "xlsx" if suffix in WORKBOOK_SUFFIXES else "json"


def form_to_write(path: PathLike) -> Form:
    target = Path(path)
    name = os.fspath(path)
    if not name:
        raise InputError("the output's name is empty")
    if name.endswith(("/", os.sep)):
        return "folder"
    if form := _BY_SUFFIX.get(target.suffix.lower()):
        return form
    if target.is_dir() or not (target.suffix or target.exists()):
        return "folder"
    if target.exists() and (not target.is_file() or target.is_relative_to("/dev")):
        return "json"
    if target.suffix.lower() in (".shp", ".gpkg"):
        raise InputError(f"{path}: that form is only read; for a GIS, save a plan as {LAYER_SUFFIX}")
    raise InputError(f"{path}: end the name in .json, .xlsx or .csv, or in {shown(os.sep)} for a folder")
