"""Labels, long DataFrames, durations and likely mistakes, which all problems share."""

import math
import warnings
from datetime import timedelta
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import fireopt
from fireopt.core.durations import Duration, counting_in, seconds_in
from fireopt.instances.labels import in_order
from fireopt.instances.location import LocationInstance
from fireopt.instances.mistakes import misplaced
from fireopt.problems.registry import PROBLEMS
from fireopt.tabular.names import one_typo_apart
from support.tables import layer_of

pytestmark = pytest.mark.filterwarnings("error::fireopt.InputWarning")
TIMES = [[2, 6], [9, 3]]
LONG = pd.DataFrame({"from_id": [0, 0, 1, 1], "to_id": [8, 7, 8, 7], "travel_time": [3, 9, 6, 2]})


def town(**changes):
    lists = {"stations": [{"name": "1"}, {"name": "0"}], "incidents": [{"name": "007"}, {"name": "8"}]}
    return LocationInstance(
        **{"vehicle_types": ["engine"], "install_cost": 1, "response_time": TIMES} | lists | changes
    )


@pytest.mark.parametrize(
    "times",
    [
        pd.DataFrame([[3, 9], [6, 2]], columns=[8, 7]),
        pd.DataFrame([[3, 9], [6, 2]], index=[0.0, 1.0], columns=["8", "007"]).T,
        pd.DataFrame([[9, 3], [2, 6]]),
        pd.DataFrame({"station": [1, 0], "7": [2, 9], "8": [6, 3]}),
        pd.DataFrame({"call": [8, 7], "1": [6, 2], "0": [3, 9]}),
        LONG.assign(duration_s=60 * LONG["travel_time"].astype(object)).drop(columns="travel_time"),
        [pd.Series({8: 6, 7: 2}), [9, 3]],
        LONG,
        LONG.astype("Int64"),
        LONG.set_index(["from_id", "to_id"]),
        LONG.set_index(["to_id", "from_id"])["travel_time"],
        pd.Series({(0, 8): 3, (0, 7): 9, (1, 8): 6, (1, 7): 2}),
        LONG.assign(travel_time=pd.to_timedelta(LONG["travel_time"], unit="min")),
    ],
)
def test_labels_are_names_whenever_they_can_be(times):
    assert town(response_time=times, time_unit="minutes").response_time.tolist() == TIMES


def test_values_by_name_are_put_in_order():
    axis = ("station", ["2", "1", "0"])
    assert list(in_order(pd.Series([5, 6, 7]), axis)) == in_order({0: 5, 1: 6, "2": 7}, axis) == [7, 6, 5]
    with pytest.raises(fireopt.InputError, match="station '1' is missing"):
        in_order({0: 5, 2: 7}, axis)


def test_what_a_long_frame_has_beyond_the_lists_is_named_in_one_warning():
    frame = pd.concat([LONG, LONG.head(2).assign(from_id=12)]).assign(km=1.5)
    with pytest.warns(fireopt.InputWarning, match="column 'km'.*station '12'") as caught:
        assert town(response_time=frame).response_time.tolist() == TIMES
    assert len(caught) == 1


@pytest.mark.parametrize("times", [LONG.head(3), LONG.replace({2: None}), np.array([[np.nan, 6], [9, 3]])])
def test_a_missing_pair_is_unreachable_once_the_setting_says_so(times):
    with pytest.raises(fireopt.InputError, match=r"station '1', incident '007'.*`missing_pairs`"):
        town(response_time=times)
    unreachable = town(response_time=times, missing_pairs="unreachable")
    assert unreachable.response_time[0, 0] == math.inf
    assert unreachable.to_dict()["response_time"] == [[None, 6], [9, 3]]


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (pd.concat([LONG, LONG.head(1)]), "station '0', incident '8' is in row 0 too"),
        (
            LONG.rename(columns={"travel_time": "walk_time"}).assign(bus_time=1),
            "rename the right column to 'value'",
        ),
        (LONG.replace({7: None}), "row 1, column 'to_id': is empty"),
        (LONG.replace({9: -9}), "row 1, column 'travel_time': must be from 0"),
        (pd.DataFrame({"ward": ["a", "b"], "7": [2, 9], "8": [6, 3]}), "column 'ward': unknown station 'a'"),
        (pd.DataFrame({"7": [2], "8": [6]}, index=["1"]), "no row for station '0'.*`missing_pairs`"),
        ([[2, -math.inf], [9, 3]], "must be from 0"),
    ],
)
def test_a_bad_matrix_is_refused(times, message):
    with pytest.raises(fireopt.InputError, match=message):
        town(response_time=times)


def test_lists_come_from_frames_and_layers_with_other_columns():
    stations = layer_of((4, 50, {"ID": 1, "ward": "N"}), (4.1, 50, {"ID": 0}))
    incidents = pd.DataFrame({"Frequency": [2, 3], "needs.engine": [1, None]}, index=[7, 8])
    with pytest.warns(fireopt.InputWarning, match="not read: in the table of stations, column 'ward'"):
        read = town(stations=stations, incidents=incidents)
    assert [(station.name, station.longitude) for station in read.stations] == [("1", 4), ("0", 4.1)]
    assert [(i.name, i.frequency, i.needs) for i in read.incidents] == [("7", 2, {"engine": 1}), ("8", 3, {})]
    with pytest.raises(fireopt.InputError, match="did you mean 'frequency'"):
        town(incidents=incidents.rename(columns={"Frequency": "frequncy"}))


def test_durations_are_read_in_the_instances_unit():
    for text in ("1:30", "01:30:00", "90 min", "1,5 h", "1h 30min", "5400 Seconds"):
        assert seconds_in(text) == 5400
    assert [seconds_in(text) for text in ("90", "1:75", "5 m", "1,500 s", "-5 min", "", "5 mint")] == [
        None
    ] * 7
    with counting_in(7):
        assert [Duration(side).convert(timedelta(hours=2)) for side in ("down", "up")] == [17, 18]
    with counting_in(0.1):
        assert {Duration(side).convert("18 s") for side in ("down", "up")} == {3}
    assert town(response_time=[["2:00", "360 min"], [9, 3]], time_unit="h").response_time.tolist() == TIMES


def test_a_mistake_is_told_from_the_members_of_a_series():
    for mistake in ("pumpng", "Pumping", "pumipng", "pumpings", "pumbing", "pump-ing"):
        assert one_typo_apart(mistake, "pumping")
    for pair in ["skill1 skill2", "ALS BLS", "type_II type_III", "class_A class_B", "1-12 11-2", "foam foam"]:
        assert not one_typo_apart(*pair.split())


def mistakes_among(points):
    places = [SimpleNamespace(name=f"P{n}", latitude=a, longitude=b) for n, (a, b) in enumerate(points)]
    return list(misplaced({"station": places}))


@pytest.mark.parametrize("centre", [(45.7, 126.6), (40.7, -74.0), (-33.9, 18.4), (51.5, 0.0), (0.0, 32.5)])
def test_mistakes_in_coordinates_are_found_and_far_places_are_not_mistakes(centre):
    city = [centre, *(centre + np.random.default_rng(0).normal(0, 0.1, (20, 2)))]
    assert not mistakes_among([*city, (centre[0] + 3, centre[1] - 2)])
    assert "'P21': a coordinate is 0" in mistakes_among([*city, (0, 0)])[0]
    if abs(centre[1]) < 90:
        assert "'P21': latitude and longitude seem to be swapped" in mistakes_among([*city, city[1][::-1]])[0]
    if abs(centre[1]) > 1:
        assert "wrong sign" in mistakes_among([*city, city[1] * (1, -1)])[0]


def test_a_mistake_is_warned_of_once():
    stations = [{"name": name, "latitude": 50, "longitude": 4} for name in "10"]
    incidents = [
        {"name": "7", "latitude": 50, "longitude": 4.1},
        {"name": "8", "latitude": 4, "longitude": 50},
    ]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        swapped = town(stations=stations).replace(incidents=incidents)
        fireopt.solve(swapped.replace(install_cost=2), "tight", warm_start="none")
    assert [str(w.message)[:12] for w in caught if w.category is fireopt.InputWarning] == ["incident '8'"]


@pytest.mark.parametrize("problem", PROBLEMS)
def test_clean_data_has_no_mistakes(problem):
    for source in [*PROBLEMS[problem].examples, *(fireopt.generate(problem, seed=seed) for seed in range(3))]:
        assert not list(fireopt.load(source).likely_mistakes())
