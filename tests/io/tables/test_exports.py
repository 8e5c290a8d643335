"""Tables and layers as GIS and routing tools save them."""

import csv
import json
import math
import shutil

import pandas as pd
import pytest

import fireopt
from support import case
from support.tables import FILES, TOWN, folder_of, layer_of, refusal, town_of, warned

TIMES = [[2, 6], [9, 3]]
PAIRS = [("North", "Mill", 2), ("North", "Quay", 6), ("South", "Mill", 9), ("South", "Quay", 3)]
UNREACHABLE = "missing_pairs,unreachable"


def long_table(header, row="{0},{1},{2}", pairs=PAIRS):
    return "\n".join([header, *(row.format(*pair) for pair in pairs)]) + "\n"


@pytest.mark.parametrize(
    ("name", "cost", "warning"),
    [
        ("own-headings", 18, None),
        ("one-price", 18, None),
        ("extra-columns", 18, "in stations.csv, column 'OBJECTID', 'ADDRESS', 'WARD'"),
        ("extra-origin", 18, "in response_time.csv, station '12' (not in the list)"),
        ("unreachable-inf", 22, None),
    ],
)
def test_an_export_loads_as_saved(name, cost, warning):
    town, warnings = warned(FILES / "exports" / name)
    assert fireopt.solve(town, "tight", warm_start="none").objective == pytest.approx(cost)
    assert warnings == ([f"not read: {warning}"] if warning else [])


def test_an_omitted_pair_is_unreachable_once_the_setting_says_so(tmp_path):
    folder = shutil.copytree(FILES / "exports" / "unreachable-omitted", tmp_path / "data")
    assert "no row for station '1', incident '8'" in refusal(folder)
    assert "`missing_pairs`" in refusal(folder)
    with (folder / "settings.csv").open("a") as settings:
        settings.write(UNREACHABLE)
    assert fireopt.solve(folder, "tight", warm_start="none").objective == pytest.approx(22)


@pytest.mark.parametrize("cell", ["", "NA", "NaN", "null"])
def test_a_blank_is_unreachable_once_the_setting_says_so(tmp_path, cell):
    times = TOWN["response_time"].replace("6", cell)
    found = refusal(town_of(tmp_path, response_time=times))
    assert "row 2, column C ('Quay')" in found
    assert "`missing_pairs`" in found
    town = fireopt.load(town_of(tmp_path, UNREACHABLE, response_time=times))
    assert town.response_time.tolist() == [[2, math.inf], [9, 3]]
    for name in ("a.json", "a.xlsx", "a"):
        fireopt.save(plain := town.replace(missing_pairs=None), tmp_path / name)
        assert fireopt.load(tmp_path / name) == plain


EXPORTS = {
    "QGIS": long_table("InputID,TargetID,Time"),
    "ArcGIS": long_table(
        "ObjectID,Name,OriginID,DestinationID,OriginName,DestinationName,Total_TravelTime,Total_Kilometers",
        "1,{0} - {1},1,1,{0},{1},{2},77",
    ),
    "pgRouting": long_table("start_vid;end_vid;duration", "{0};{1};{2},0"),
    "no telling headings": long_table("time,call,house", "{2},{1},{0}"),
    "a title": long_table("Routes,by car,June\nfrom_id,to_id,travel_time_p50"),
    "further places": long_table(
        "from,to,value", pairs=[("East", "Mill", "?"), *PAIRS, ("North", "Pier", 1)]
    ),
    "wide, with more": "station,ward,Mill,Pier,Quay\nEast,E,1,1,1\nNorth,N,2,1,6\nSouth,S,9,1,3\n",
}


@pytest.mark.parametrize("text", EXPORTS.values(), ids=EXPORTS)
def test_a_routing_export_is_understood(tmp_path, text):
    town, warnings = warned(town_of(tmp_path, response_time=text))
    assert town.response_time.tolist() == TIMES
    assert len(warnings) <= 1


def test_a_setting_chooses_among_columns_and_a_headings_unit_counts(tmp_path):
    text = long_table("from_id,to_id,duration_s,walk_time", "{0},{1},{2}00,1")
    assert "`columns.response_time.value`" in refusal(town_of(tmp_path, response_time=text))
    chosen = "columns.response_time.value,duration_s"
    town, _ = warned(town_of(tmp_path, chosen, response_time=text))
    assert (town.response_time[0, 1], town.time_unit) == (600, "seconds")
    town, _ = warned(town_of(tmp_path, chosen, "time_unit,min", response_time=text))
    assert town.response_time[0, 1] == pytest.approx(10)


def test_ids_that_fit_either_axis_need_a_heading_or_a_setting(tmp_path):
    lists = {"stations": "id\n1\n2\n", "incidents": "id\n01\n02\n"}
    text = "a,b,minutes\n1,1,2\n1.0,2,6\n2,1,9\n2,2,3\n"
    assert "`columns.response_time.station`" in refusal(town_of(tmp_path, response_time=text, **lists))
    folder = town_of(
        tmp_path,
        "columns.response_time.station,b",
        "columns.response_time.incident,a",
        response_time=text,
        **lists,
    )
    assert fireopt.load(folder).response_time.T.tolist() == TIMES


@pytest.mark.parametrize(
    ("settings", "changes", "message"),
    [
        ([], {"stations": "name,capacty\nNorth,1\n"}, "column B: unknown column 'capacty'; did you mean"),
        ([], {"stations": "name,capacity (engines)\nNorth,1\n"}, "did you mean 'capacity'"),
        ([], {"incidents": "name,need.engine\nMill,1\n"}, "did you mean 'needs'"),
        (
            [UNREACHABLE],
            {"response_time": long_table("from,to,value", pairs=[("Nort", "Mill", 2), *PAIRS[1:]])},
            "row 2, column A ('from'): unknown station 'Nort'; did you mean 'North'",
        ),
        ([UNREACHABLE], {"response_time": "from,to,value\n1,7,2\n"}, "`columns.response_time.station`"),
        ([UNREACHABLE], {"response_time": "from,to,value\n"}, "no row for station 'North'"),
        ([UNREACHABLE], {"response_time": TOWN["response_time"].replace("6", "#N/A")}, "the error #N/A"),
        ([], {"response_time": TOWN["response_time"].replace("6", "6 min")}, "set `time_unit`"),
        (["columns.stations.name,title"], {}, "row 4, column B ('value'): unknown column 'title'"),
        (["columns.stations.colour,capacity"], {}, "stations has no 'colour'"),
        (["columns.station.name,name"], {}, "unknown sheet 'station'; did you mean 'stations'"),
        (["columns.stations.x,capacity", "columns.stations.y,capacity"], {}, "repeats settings.csv, row 4"),
        (["defaults.stations.capacity,many"], {}, "row 4, column B ('value'): must be a number"),
        (["files.stations,../stations.csv"], {}, "outside the instance's folder"),
        (["files.stations,houses.csv"], {}, "there is no file or sheet 'houses.csv'"),
    ],
)
def test_a_mistake_in_an_export_or_its_settings_is_refused(tmp_path, settings, changes, message):
    assert message in refusal(town_of(tmp_path, *settings, **changes))


def test_settings_name_files_and_columns_and_fill_in_the_rest(tmp_path):
    settings = [
        "files.incidents,tracts.csv",
        "columns.incidents.name,code",
        "columns.incidents.frequency,POP",
    ]
    settings += ["columns.incidents.notes,weights", "defaults.incidents.needs.engine,2"]
    tracts = "code,name,POP,weights,lat,long\nMill,Old mill,5,x,50,4\nQuay,,7,x,50.1,4\n"
    town, warnings = warned(town_of(tmp_path, *settings, incidents=None, tracts=tracts))
    assert [(i.name, i.frequency, i.latitude, i.needs) for i in town.incidents] == [
        ("Mill", 5, 50, {"engine": 2}),
        ("Quay", 7, 50.1, {"engine": 2}),
    ]
    assert warnings == ["not read: in tracts.csv, column 'name'"]


@pytest.mark.parametrize(
    "text", [TOWN["response_time"], ",North,South\nMill,2,9\nQuay,6,3\n", long_table("from_id,to_id,time")]
)
def test_a_list_can_be_the_labels_of_a_matrix(tmp_path, text):
    town = fireopt.load(town_of(tmp_path, "files.stations,response_time", stations=None, response_time=text))
    assert ([station.name for station in town.stations], town.response_time.tolist()) == (
        ["North", "South"],
        TIMES,
    )


@pytest.mark.parametrize(
    "changes",
    [
        {"settings": "setting,value\nproblem,location\ninstall_cost.ladder,7\ninstall_cost.engine,10\n"},
        {"vehicle_types": "name,install_cost\nengine,10\nladder,7\n"},
        {"install_cost": "type,price\nladder,7\nengine,10\n"},
    ],
)
def test_a_price_for_each_type_can_stand_in_three_places(tmp_path, changes):
    sheets = {"settings": "setting,value\nproblem,location\n", "vehicle_types": "name\nengine\nladder\n"}
    sheets["incidents"] = "name,needs.engine\nMill,1\nQuay,1\n"
    town = fireopt.load(town_of(tmp_path, **sheets | changes))
    assert town.install_cost.tolist() == [10, 7]
    fireopt.save(town, tmp_path / "again")
    assert fireopt.load(tmp_path / "again") == town


def test_empty_cells_of_needs_mean_none(tmp_path):
    town = fireopt.load(town_of(tmp_path, incidents="name,needs.engine\nMill,\nQuay,\n"))
    assert not town.needs.any()


def with_layer(tmp_path, layer):
    folder = town_of(tmp_path, stations=None)
    (folder / "stations.geojson").write_text(json.dumps(layer))
    return folder


def test_stations_come_from_a_layer_which_is_never_replaced(tmp_path):
    layer = layer_of(
        (4, 50, {"NAME": "North", "Capacity": 2, "ward": "N"}),
        (4.1, 49.9, {"NAME": "South", "Capacity": "1"}),
    )
    town, _ = warned(folder := with_layer(tmp_path, layer))
    assert [(s.name, s.capacity, s.latitude, s.longitude) for s in town.stations] == [
        ("North", 2, 50, 4),
        ("South", 1, 49.9, 4.1),
    ]
    with pytest.raises(fireopt.InputError, match="holds another instance"):
        fireopt.save(town, folder)
    assert "stations.csv and stations.geojson are both" in refusal(town_of(tmp_path))


@pytest.mark.parametrize(
    ("layer", "message"),
    [
        (
            layer_of((4, 50, {"name": "North"}), (4, 50, {"name": "South", "capacity": -1})),
            "feature 2, property 'capacity'",
        ),
        (layer_of((551000, 4180000, {"name": "North"})), "add the setting `crs`"),
        (layer_of((4, 50, {"name": "N"}), crs={"properties": {"name": "EPSG:0"}}), "unknown `crs` 'EPSG:0'"),
        (layer_of(("4", None, {"name": "N"})), "must be [longitude, latitude]"),
        ({"type": "FeatureCollection", "features": [{"geometry": {"type": "Polygon"}}]}, "centroids"),
        (layer_of(), "has no features"),
        ({"type": "Point"}, "not a GeoJSON FeatureCollection"),
    ],
)
def test_a_bad_layer_is_refused_with_its_feature(tmp_path, layer, message):
    found = refusal(with_layer(tmp_path, layer))
    assert "stations.geojson" in found
    assert message in found


def readme_of(instance, folder):
    fireopt.save(instance, folder)
    with (folder / "readme.csv").open(encoding="utf-8-sig") as file:
        return {(row["sheet"], row["column or setting"]): row for row in csv.DictReader(file)}


def test_a_template_gives_the_instances_own_units_and_spares_a_users_readme(tmp_path):
    town = fireopt.load(town_of(tmp_path, "time_unit,s", "money_unit,EUR"))
    rows = readme_of(town, tmp_path / "template")
    assert (rows["settings", "damage.onset"]["unit"], rows["incidents", "weight"]["unit"]) == (
        "seconds",
        "EUR",
    )
    (tmp_path / "template" / "readme.csv").write_text("mine")
    fireopt.save(town, tmp_path / "template")
    assert (tmp_path / "template" / "readme.csv").read_text() == "mine"


STORM = {
    "settings": "setting,value\nproblem,rescue\nstart_time,14:30\n",
    "units": "name,capabilities,lat,lon\nU1,pumping,50,4\nU2,pumping,50.1,4\n",
    "incidents": "name,severity,needs,lat,lon\nMill,2,pumping,50,4.1\nQuay,1,pumping,50.1,4.1\n",
    "processing_time": "unit,Mill,Quay\nU1,0:30,20\nU2,1 h,20\n",
}


def test_a_rescue_export_may_have_each_unit_as_an_origin(tmp_path):
    origins = {"Quay": (7, 0), "U2": (3, 4), "U1": (1, 2), "Mill": (0, 5)}
    legs = [
        (origin, to, time)
        for origin, row in origins.items()
        for to, time in zip(("Mill", "Quay"), row, strict=True)
    ]
    folder = folder_of(tmp_path, STORM, travel_time=long_table("from_id,to_id,duration", pairs=legs))
    storm = fireopt.load(folder)
    assert storm.travel_time.tolist() == [[[1, 2], [0, 5], [7, 0]], [[3, 4], [0, 5], [7, 0]]]
    assert storm.replace(travel_time=pd.read_csv(folder / "travel_time.csv")) == storm
    assert storm.processing_time.tolist() == [[30, 20], [60, 20]]


def test_rescue_takes_one_travel_time_or_a_speed_from_the_settings(tmp_path):
    def with_setting(row):
        return fireopt.load(folder_of(tmp_path, STORM, settings=STORM["settings"] + row))

    assert with_setting("travel_time,10 min").travel_of(1)[0].tolist() == [10, 10]
    assert with_setting("speed,60").travel_of(0)[0, 0] == pytest.approx(7.147, abs=1e-3)


def test_a_wide_table_may_lack_a_column_once_the_setting_says_so(tmp_path):
    text = "incident,South\nMill,9\nQuay,3\n"
    assert "`missing_pairs`" in refusal(town_of(tmp_path, response_time=text))
    town = fireopt.load(town_of(tmp_path, UNREACHABLE, response_time=text))
    assert town.response_time.tolist() == [[math.inf] * 2, [9, 3]]


def test_distances_stand_for_times_only_by_a_setting(tmp_path):
    text, chosen = long_table("InputID,TargetID,Distance"), "columns.response_time.value,Distance"
    assert "`columns.response_time.value` with the value Distance" in refusal(
        town_of(tmp_path, response_time=text)
    )
    assert fireopt.load(town_of(tmp_path, chosen, response_time=text)).response_time.tolist() == TIMES
    assert "`units.response_time`" in refusal(town_of(tmp_path, chosen, "time_unit,min", response_time=text))


def test_flight_times_under_a_heading_of_minutes_become_intervals(tmp_path):
    day = case("helicopters")[0]
    fireopt.save(day, tmp_path / "data")
    legs = [
        (f"{helicopter},{origin}", to, intervals * day.interval_minutes)
        for helicopter, table in day.flight_time.items()
        for origin, row in table.items()
        for to, intervals in row.items()
    ]
    text = long_table("helicopter,from_id,to_id,minutes", pairs=legs)
    assert fireopt.load(folder_of(tmp_path, {}, flight_time=text)) == day


def test_a_list_whose_names_are_in_another_column_is_told_the_setting(tmp_path):
    sheets = {
        "settings": "setting,value\nproblem,engines\nfighting_speed,2.5\n",
        "fires": "code,name,spread_speed\nF1,North,1.5\nF2,South,3\n",
        "depots": "name,engines\nTown,6\n",
        "travel_time": ",Town\nF1,0.5\nF2,1.25\n",
    }
    assert "`columns.LIST.name`" in refusal(folder_of(tmp_path, sheets))
    folder = folder_of(tmp_path, sheets, settings=sheets["settings"] + "columns.fires.name,code\n")
    assert warned(folder)[0].travel_time.tolist() == [[0.5, 1.25]]
