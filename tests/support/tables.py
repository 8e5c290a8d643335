"""Sheets as a person would type them."""

import warnings
from pathlib import Path

import openpyxl
import pytest

import fireopt

FILES = Path(__file__).parents[1] / "io" / "tables" / "files"
ENGINES = {
    "settings": "setting,value\nproblem,engines\nfighting_speed,2.5\n",
    "fires": "name,spread_speed\nNorth,1.5\nSouth,2\n",
    "depots": "name,engines\nTown,6\nHill,4\n",
    "travel_time": "depot,North,South\nTown,0.5,1.25\nHill,2,3\n",
}
ENGINES_DATA = {
    "problem": "engines",
    "fighting_speed": 2.5,
    "fires": [{"name": "North", "spread_speed": 1.5}, {"name": "South", "spread_speed": 2}],
    "depots": [{"name": "Town", "engines": 6}, {"name": "Hill", "engines": 4}],
    "travel_time": [[0.5, 1.25], [2, 3]],
}
TOWN = {
    "settings": "setting,value\nproblem,location\ninstall_cost,10\n",
    "vehicle_types": "name\nengine\n",
    "stations": "name,capacity\nNorth,1\nSouth,1\n",
    "incidents": "name,frequency\nMill,1\nQuay,2\n",
    "response_time": "station,Mill,Quay\nNorth,2,6\nSouth,9,3\n",
}


def town_of(path, *settings, **changes):
    """The town's folder, with further rows of settings."""
    return folder_of(path, TOWN | {"settings": TOWN["settings"] + "\n".join(settings)}, **changes)


def layer_of(*points, **more):
    """A GeoJSON layer of (longitude, latitude, properties)."""
    features = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": [east, north]}, "properties": own}
        for east, north, own in points
    ]
    return {"type": "FeatureCollection", "features": features, **more}


def folder_of(path, sheets=ENGINES, encoding="utf-8", **changes):
    """A folder of CSV files. A change is a sheet's new text or bytes, or None to leave it out."""
    folder = path / "data"
    folder.mkdir(exist_ok=True)
    for name, text in (sheets | changes).items():
        file = folder / f"{name}.csv"
        if text is None:
            file.unlink(missing_ok=True)
        else:
            file.write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
    return folder


def workbook_of(path, edit=lambda book: None):
    """The engines sheets as a workbook, after `edit(book)`."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in ENGINES.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append([float(cell) if cell[0].isdigit() else cell for cell in line.split(",")])
    edit(book)
    book.save(path / "data.xlsx")
    return path / "data.xlsx"


def warned(source, **options):
    """The instance in `source`, and the warnings about it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        instance = fireopt.load(source, **options)
    return instance, [str(warning.message) for warning in caught]


def refusal(source, **options):
    """The message with which `source` is refused. It must name the file first."""
    with warnings.catch_warnings(), pytest.raises(fireopt.InputError) as caught:
        warnings.simplefilter("ignore", fireopt.InputWarning)
        fireopt.load(source, **options)
    assert str(caught.value).startswith(f"{source}: ")
    return str(caught.value)
