"""Durations with their unit, labels, and the warnings of likely mistakes."""

import re
import warnings

import pandas as pd
import pytest

import fireopt
from fireopt.instances.helicopters import SIZES, HelicoptersInstance, generate
from fireopt.instances.helicopters.small_days import small_days

DAY = fireopt.load("ridge-fire")


def with_first(field, **changes):
    data = DAY.to_dict()
    data[field][0] |= changes
    return HelicoptersInstance.from_dict(data)


@pytest.mark.parametrize(
    ("field", "typed", "intervals"),
    [
        ("max_flight", "2:00", 12),
        ("max_flight", "125 min", 12),
        ("min_rest", "41 min", 5),
        ("flown", "0:11", 2),
        ("rested", "19 min", 1),
        ("rested", "3 min", 1),
        ("rested", "0 min", 0),
    ],
)
def test_a_duration_is_rounded_to_the_safe_side(field, typed, intervals):
    assert getattr(with_first("helicopters", **{field: typed}).helicopters[0], field) == intervals


def test_the_day_service_and_legs_take_units_too():
    day = DAY.replace(
        intervals="3 h", interval_minutes="0:10", flight_time={"Heavy": {"start": {"Head": "11 min"}}}
    )
    assert (day.intervals, day.interval_minutes, day.legs["Heavy"]["start"]["Head"]) == (18, 10, 2)
    assert with_first("water", service=["2 min", 1, "15 min"]).water[0].service == (1, 1, 2)


def test_a_series_of_service_times_is_matched_by_name():
    day = with_first("water", service=pd.Series({"Heavy": 2, "Light 2": 1, "Light 1": 1}))
    assert day.arrays.service[:, 0].tolist() == [1, 1, 2]


@pytest.mark.parametrize(
    ("field", "changes", "words"),
    [
        ("helicopters", {"max_flight": 120}, "'Light 1', max_flight.*'120 min'"),
        ("helicopters", {"max_daily": 480}, "max_daily"),
        ("helicopters", {"min_rest": 40}, "min_rest"),
        ("helicopters", {"flown": 45}, "flown"),
        ("helicopters", {"flown_today": 200}, "flown_today"),
        ("helicopters", {"rested": 30}, "rested"),
        ("water", {"service": 3}, "'Village tank', service"),
        ("helicopters", {"trajectory": "Ligth"}, "Ligth"),
        ("fires", {"latitude": -7.9, "longitude": 42.6}, "'Head'.*swapped"),
        ("bases", {"latitude": 0, "longitude": 0}, "'North base'.*is 0"),
    ],
)
def test_a_likely_mistake_is_named_with_its_cure(field, changes, words):
    with pytest.warns(fireopt.InputWarning) as caught:
        with_first(field, **changes)
    assert any(re.search(words, str(warning.message)) for warning in caught)


def test_legs_in_minutes_are_questioned():
    with pytest.warns(fireopt.InputWarning, match="'Heavy', flight_time.*'6 min'"):
        DAY.replace(flight_time={"Heavy": {"Reservoir": {"Head": 6}}})


def test_clean_days_get_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for day in (DAY, *small_days(0), *(generate(size=size, seed=3) for size in list(SIZES)[::6])):
            HelicoptersInstance.from_dict(day.to_dict())
