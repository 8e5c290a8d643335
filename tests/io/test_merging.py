import json

import numpy as np
import pandas as pd
import pytest

import fireopt
from fireopt.instances.geography import great_circle_km
from fireopt.io.merging import merge_calls
from support.tables import layer_of, town_of


@pytest.mark.parametrize("centre", [(45.7, 126.6), (-0.01, -0.01), (78.2, 15.6)])
def test_the_stated_error_bounds_the_change_in_any_distance(centre):
    random = np.random.default_rng(1)
    calls = pd.DataFrame(centre + random.normal(0, 0.02, (2000, 2)), columns=["lat", "lon"])
    cells = merge_calls(calls, 1, periods=2)
    merged = pd.DataFrame(cells.incidents)
    assert (cells.calls, merged["frequency"].sum()) == (2000, 1000)
    assert len(merged) < 250
    assert 0.2 < cells.mean_error_km < 0.45 < cells.largest_error_km < 2**0.5
    to_cells = great_circle_km(calls["lat"], calls["lon"], merged["latitude"], merged["longitude"])
    assert to_cells.min(axis=1).max() <= cells.largest_error_km + 1e-9
    stations = (centre + random.normal(0, 0.02, (20, 2))).T
    before = great_circle_km(*stations, calls["lat"], calls["lon"]).mean(axis=1)
    after = great_circle_km(*stations, merged["latitude"], merged["longitude"]) @ merged["frequency"] / 1000
    assert np.abs(before - after).max() <= cells.mean_error_km


def test_an_instance_keeps_its_needs_its_stakes_and_its_unreachable_pairs(tmp_path):
    incidents = "name,frequency,weight,needs.engine,lat,lon\n"
    incidents += "A,1,8,1,50,4\nB,3,4,1,50.0004,4\nC,1,1,2,50,4\nD,1,1,1,50,4\n"
    times = "station,A,B,C,D\nNorth,2,6,1,inf\nSouth,9,1,1,1\n"
    town = merge_calls(town_of(tmp_path, incidents=incidents, response_time=times), 5).instance
    assert [(i.frequency, i.weight, i.needs["engine"]) for i in town.incidents] == [
        (4, 5, 1),
        (1, 1, 2),
        (1, 1, 1),
    ]
    assert town.response_time.tolist() == [[5, 1, np.inf], [3, 1, 1]]
    assert (town.incidents[0].latitude, town.description[:27]) == (50.0003, "4 calls merged into 3 cells")


@pytest.mark.parametrize("target", ["incidents.csv", "incidents.geojson", "cells.xlsx"])
def test_the_command_writes_what_an_instance_reads(cli, tmp_path, target):
    (tmp_path / "calls.csv").write_text("id;Y;X;needs.engine\n1;50,5;4;2\n2;;;\n3;50,5;4;2\n4;0;0;1\n")
    folder = town_of(
        tmp_path,
        "speed,40",
        f"files.incidents,{target}",
        incidents=None,
        response_time=None,
        stations="name,lat,lon\nNorth,50,4\n",
    )
    ran = cli(
        "cells", tmp_path / "calls.csv", folder / target, "--column", "latitude=Y", "--column", "longitude=X"
    )
    assert "2 calls merged into 1 cell" in ran.out
    assert "row 3, 5: left out for want of a position (2 of 4 calls)" in ran.err
    [cell] = fireopt.load(folder).incidents
    assert (cell.latitude, cell.frequency, cell.needs) == (50.5, 2, {"engine": 2})


@pytest.mark.parametrize(
    ("name", "text", "km", "message"),
    [
        (
            "a.csv",
            "lat,lon\n50,4\n95,4\n",
            1,
            r"a.csv, row 3, column A \('lat'\): must be less than or equal to 90",
        ),
        (
            "a.csv",
            "x,y\n50,4\n",
            1,
            "the column 'latitude' is missing; add it, or give --column latitude=HEADING",
        ),
        ("a.csv", "lat,lon,weight\n50,4,1\n50,4,\n", 1, "weight: is missing for 1 of 2 calls"),
        ("a.csv", "lat,lon\n", 1, "no call has a latitude"),
        ("a.json", json.dumps(layer_of((4, 50, None))), 0, "a cell's side must be from"),
    ],
)
def test_bad_calls_are_refused(tmp_path, name, text, km, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(fireopt.InputError, match=message):
        merge_calls(tmp_path / name, km)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"crs": "EPSG:25832"}, "'x' is missing.*--column x=HEADING.*Not in use: 'Ost', 'Nord'"),
        ({"columns": {"x": "Ost", "y": "Nord"}}, "x and y need a coordinate system; give --crs"),
    ],
)
def test_projected_calls_are_told_what_they_still_lack(keywords, message):
    with pytest.raises(fireopt.InputError, match=message):
        merge_calls(pd.DataFrame({"Ost": [565_000], "Nord": [5_933_000]}), 1, **keywords)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("crs", "x", "y"),
    [
        ("EPSG:25832", 565_000, 5_933_000),
        ("EPSG:25833", 1_097_000, 7_889_000),
        ("EPSG:3832", 4_200_000, -1_550_000),
    ],
    ids=["Hamburg", "Norway beyond its zone", "across the 180th meridian"],
)
def test_projected_coordinates_near_their_area_get_no_warning(crs, x, y):
    pytest.importorskip("pyproj")
    merge_calls(pd.DataFrame({"x": [x], "y": [y]}), 1, crs=crs)


def test_swapped_projected_coordinates_get_a_warning():
    pytest.importorskip("pyproj")
    with pytest.warns(fireopt.InputWarning, match="Are x and y swapped"):
        merge_calls(pd.DataFrame({"x": [5_933_000], "y": [565_000]}), 1, crs="EPSG:25832")
