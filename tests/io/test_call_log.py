"""A log of calls as people save it gives the times of a clean one, or a message with the cure."""

import datetime

import numpy as np
import pandas as pd
import pytest

import fireopt
from fireopt.io.call_log import read_log
from support.simulation import engines, town

TOWN = town(
    [[2, 5]],
    [1, 1],
    incidents=[
        {"name": "Mill", "latitude": 50.8, "longitude": 4.4, "weight": 10},
        {"name": "Quay", "latitude": 50.82, "longitude": 4.45, "weight": 20},
    ],
    damage={"within": 8},
    travel_cost=1,
)
MOMENTS = [
    datetime.datetime(2024, 1, 12, 23, 50),
    datetime.datetime(2024, 1, 13),
    datetime.datetime(2024, 2, 1, 12, 5),
]
TIMES = [0, 10, 10 + 19 * 1440 + 725]
PLACES = ["Mill", "Quay", "Mill"]


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "log.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        return tmp_path / "log.csv"

    return save


def read(source, columns=None, date_order=None, time_zone=None):
    return read_log(source, TOWN, 60, columns or {}, date_order, time_zone, None, None)


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("time", "%Y-%m-%dT%H:%M:%S.000Z"),
        ("Timestamp", "%Y/%m/%d %H:%M"),
        ("Call Date Time", "%m/%d/%Y %I:%M:%S %p"),
        ("received", "%d/%m/%y %H:%M"),
        ("date", "%d.%m.%Y %H:%M Uhr"),
        ("start", '"%A, %B %d, %Y at %I:%M %p"'),
        ("alarm_time", "%a %b %d %H:%M:%S CET %Y"),
        ("when", "%Y年%m月%d日 %H:%M"),
        ("date,time", "%d-%b-%y,%Hh%M"),
        ("Time of call,Date of call", "%H:%M:%S,%Y%m%d"),
        ("date,time", "%Y-%m-%d 00:00:00,%H:%M"),
    ],
)
def test_spellings_of_a_moment(saved, header, spelling):
    rows = [f"{moment:{spelling}},{place.upper()}" for moment, place in zip(MOMENTS, PLACES, strict=True)]
    log = read(saved("|".join(["Calls of 2024", "", f"{header},Place", *reversed(rows)])))
    assert log.times.tolist() == TIMES and log.places.tolist() == [0, 1, 0] and log.rows.tolist() == [6, 5, 4]


def test_the_dates_of_workbooks_and_data_frames(tmp_path):
    frame = pd.DataFrame(
        {"time": MOMENTS, "incident": PLACES, "duration": pd.to_timedelta([30, 5, 90], "min")}
    )
    apart = frame.assign(date=frame["time"].dt.date, time=frame["time"].dt.time).drop(columns="duration")
    frame.assign(duration=[30, 5, 90]).to_excel(tmp_path / "log.xlsx")
    aware = frame.assign(time=frame["time"].dt.tz_localize("Asia/Tokyo"))
    for source in (frame, frame.set_index("time"), aware, tmp_path / "log.xlsx"):
        log = read(source)
        assert log.times.tolist() == TIMES and log.on_scene.tolist() == [30, 5, 90]
    assert read(apart).times.tolist() == TIMES
    with pytest.raises(fireopt.InputError, match="may have swapped the day and month"):
        read(frame.assign(time=[MOMENTS[0], "13/01/2024 00:00", MOMENTS[2]]))


def test_a_day_and_month_in_doubt(saved):
    path = saved("time,incident|01/02/2024 10:00,Mill|02/02/2024 10:00,Mill")
    with pytest.raises(
        fireopt.InputError, match=r"row 2.*may be 01 February 2024 or 02 January 2024.*--date-order"
    ):
        read(path)
    assert [read(path, date_order=order).times[1] / 1440 for order in ("dmy", "mdy")] == [1, 31]


@pytest.mark.parametrize(
    ("text", "zone"),
    [
        ("time,incident|2024-10-27 02:50+02:00,Mill|2024-10-27 02:10+01:00,Mill", None),
        ("time,incident|2024-10-27 02:50 UTC+2,Mill|2024-10-27T01:10Z,Mill", None),
        ("time,incident|2024-10-27 02:50 CEST,Mill|2024-10-27 02:10 CET,Mill", "Europe/Brussels"),
        ("time,incident|2024-03-31 01:50,Mill|2024-03-31 03:10,Mill", "Europe/Brussels"),
        ("time,tz,incident|2024-03-31 01:50,Europe/Paris,Mill|2024-03-31 03:10,Europe/Paris,Mill", None),
        ("time,incident|10:00,Mill|10:20,Mill", None),
        ("time,incident|5,Mill|25,Mill", None),
        ("time (s),incident|1704067200,Mill|1704068400,Mill", None),
    ],
)
def test_calls_that_are_twenty_minutes_apart(saved, text, zone):
    assert read(saved(text), time_zone=zone).times == pytest.approx([0, 20])


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("duration", "45"),
        ("Duration (h)", "0.75"),
        ("time_on_scene_s", "2700"),
        ("busy", "0:45"),
        ("on scene", "45 min"),
        ("arrived,cleared", "23:55,00:40"),
        ("arrival time,end date,end time", "23:55,2024-01-13,00:40"),
        # The engine takes two minutes to get there.
        ("end", "2024-01-13 00:37"),
    ],
)
def test_forty_five_minutes_on_scene(saved, header, cells):
    path = saved(f"time,incident,{header}|2024-01-12 23:50,Mill,{cells}|2024-01-12 23:50,Mill,{cells}")
    found = fireopt.simulate(TOWN, engines(1), calls=path)
    assert (found.calls, found.waited, found.damage) == (2, 0.5, 10)
    assert found.figures["mean_wait"] == pytest.approx(49 / 2) and "1 of them repeat" in " ".join(found.notes)


def test_a_log_without_times_on_scene(saved):
    path = saved("time,incident|0,Mill|44,Mill|87,Mill")
    found = fireopt.simulate(TOWN, engines(1), calls=path)
    assert found.waited == pytest.approx(1 / 3) and "40 minutes, which is assumed" in " ".join(found.notes)
    drawn = fireopt.simulate(TOWN, engines(1), calls=path, busy="uniform(30, 20)", repeats=200)
    assert drawn.calls == 3 and 0.25 < drawn.waited < 0.45 and drawn.figures["travel"] == pytest.approx(6)
    some = saved("time,incident,duration|0,Mill,1|10,Mill,|20,Mill,")
    assert fireopt.simulate(TOWN, engines(1), calls=some, busy=30).waited == pytest.approx(1 / 3)


@pytest.mark.parametrize("position", ["lat,lon|{0},{1}", "geometry|POINT ({1} {0})", 'location|"({0}, {1})"'])
def test_calls_go_to_the_nearest_incident(saved, position):
    header, form = position.split("|")
    points = [(50.8191, 4.4482), (0.0, 0.0), (50.8012, 4.4031)]
    rows = [f"{number},F{number},{form.format(*point)}" for number, point in enumerate(points)]
    with pytest.warns(fireopt.InputWarning) as warned:
        log = read(saved("|".join([f"time,incident,{header}", *rows])))
    assert log.places.tolist() == [1, 0] and "row 3: left out for want of a place" in str(warned[-1].message)


def test_a_calls_own_needs_weight_and_headings(saved):
    path = saved("Alarm;Ort;needs.engine;weight|0;Mill;2;|1;Quay;;7,5|2;Mill;0;")
    log = read(path, {"incident": "Ort"})
    assert np.array_equal(log.needs, [[2], [1]]) and log.weights.tolist() == [10, 7.5]
    with pytest.raises(fireopt.InputError, match="row 2: the call needs 2 of 'engine', but only 1"):
        fireopt.simulate(TOWN, engines(1), calls=path, columns={"incident": "Ort"})


@pytest.mark.filterwarnings("ignore:not read")
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,incident", "has no calls"),
        ("Zeit,incident|1,Mill", "'time' is missing.*--column time=HEADING"),
        ("Zeit,Ort|1,Mill", "none of 'Zeit', 'Ort' is known.*--column time=HEADING"),
        ("time,Ort|1,Mill", "no column says where"),
        ("time,incident|1,Mill|2,Mil", "row 3.*did you mean 'Mill'"),
        ("date,incident|2024-01-09,Mill", "has no time of day"),
        ("date,incident|2024-01-09 00:00,Mill|2024-01-10 00:00,Mill", "has dates, but no times of day"),
        ("date,time,incident|2024-01-09,10:00,Mill|,11:00,Mill", "row 3.*has no date"),
        ("time,incident|2024-01-09 10:00,Mill|,Mill", "row 3.*has no time"),
        ("time,incident|23:00,Mill|01:00,Mill", "row 3.*add the column 'date'"),
        ("time,incident|2024-02-30 10:00,Mill", "is no date"),
        ("time,incident|2024-02-03 25:00,Mill", "is no time of day"),
        ("time,incident|13/01/2024 10:00,Mill|01/14/2024 10:00,Mill", "row 3.*order of the dates before it"),
        ("time,incident|24/01/05 10:00,Mill|24/01/20 10:00,Mill", "--date-order"),
        ("time,incident|2024-01-09 10:00Z,Mill|2024-01-09 11:00,Mill", "row 3.*has no zone.*--time-zone"),
        ("time,incident|45300.5,Mill|45301.25,Mill", "spreadsheet's dates"),
        ("time,incident|1704067200,Mill", "Unix times"),
        ("time,incident|202401091405,Mill", "dates run together"),
        ("alarm,received,incident|1,2,Mill", "'time' could be 'alarm', 'received'"),
        ("time,end,incident|5,3,Mill", "row 2.*is before the call"),
        ("time (s),end,incident|5,300,Mill", "column B: has no unit"),
        ("time,duration,incident|5,-3,Mill", "must not be negative"),
        ("time,duration,incident|5,long,Mill", "row 2.*must be a number"),
        ("time,duration,incident|5,3,Mill|6,,Mill", "row 3: has no time on scene"),
        ("time,pump minutes,incident|5,3,Mill", "'pump minutes' may give the time on scene"),
        ("time,on scene,incident|10:00,10:05,Mill", "may be the time of arrival"),
        ("time,lat,lon|1,4.4,50.8", "row 2: is 6,.* km from the nearest incident"),
        ("time,incident,needs.pump|1,Mill,1", "unknown vehicle type 'pump'"),
    ],
)
def test_what_cannot_be_known_is_refused(saved, text, message):
    with pytest.raises(fireopt.InputError, match=message):
        fireopt.simulate(TOWN, engines(1), calls=saved(text))
