import numpy as np
import pytest

import fireopt
from fireopt.core.errors import InputError
from fireopt.instances.rescue import generate, timetable
from support.rescue import tiny

# U1 works at A from 1 to 11, and at B from 14 to 34. U2 works at C from 5 to 10, and at B from 16 to 18.
INSTANCE = tiny(
    [(2, "a"), (3, "ab"), (1, "b")],
    ["a", "b"],
    [[10, 20, None], [None, 2, 5]],
    [[1, 2, 5], [0, 3, 7], [4, 0, 8], [9, 6, 0]],
    start_time="23:55",
)
PLAN = {"routes": {"U1": ["A", "B"], "U2": ["C", "B"]}}
NEW = {"incidents": [{"name": "D", "severity": 5, "needs": ["b"]}], "processing_time": [[None], [4]]}


def needs(instance):
    return {incident.name: "".join(incident.needs) for incident in instance.incidents}


def test_busy_units_finish_first_and_met_needs_stay_met():
    later = fireopt.replan(INSTANCE, PLAN, 10.5)
    assert needs(later) == {"B": "a"}
    assert later.available_at.tolist() == [0.5, 7.5]
    assert later.travel_time[0, 0].tolist() == [3]
    assert fireopt.solve(later).objective == pytest.approx(3 * (34 - 10.5))


def test_a_unit_that_has_just_finished_is_free():
    later = fireopt.replan(INSTANCE, PLAN, 10)
    assert needs(later) == {"B": "ab"}
    assert later.available_at.tolist() == [1, 0]
    assert later.travel_time[1, 0].tolist() == [6]


def test_a_time_of_day_may_pass_midnight():
    later = fireopt.replan(INSTANCE, PLAN, "00:05")
    assert later.replace(description=None) == fireopt.replan(INSTANCE, PLAN, 10).replace(description=None)
    assert later.start_time == "00:05"


def test_new_incidents_and_severities():
    later = fireopt.replan(INSTANCE, PLAN, 3, NEW | {"travel_time": 2, "severities": {"B": 1}})
    assert needs(later) == {"B": "ab", "D": "b"}
    assert later.severities.tolist() == [1, 5]
    assert later.travel_time[1].tolist() == [[6, 2], [0, 2], [2, 2]]
    assert fireopt.solve(later).solution.routes == {"U1": ("B",), "U2": ("D", "B")}


def test_a_whole_new_travel_matrix_covers_old_and_new_incidents():
    later = fireopt.replan(INSTANCE, PLAN, 3, NEW | {"travel_time": np.arange(20).reshape(5, 4).tolist()})
    assert later.travel_time[:, 0].tolist() == [[5, 7], [13, 15]]


@pytest.mark.parametrize("method", ["exact", "paper", "tight", "greedy", "sched", "search"])
def test_when_all_is_done_every_method_gives_the_empty_plan(method):
    result = fireopt.solve(fireopt.replan(INSTANCE, PLAN, 99), method)
    assert (result.objective, result.solution.routes) == (0, {"U1": (), "U2": ()})


@pytest.mark.parametrize("seed", range(3))
def test_the_rest_of_an_optimal_plan_is_optimal_for_the_next_instance(seed):
    instance, now = generate(incidents=15, units=5, seed=seed), 25
    plan = fireopt.solve(instance).solution
    rest = [visit for visit in timetable(instance, plan) if visit.departure >= now]
    expected = sum(instance.severities[visit.incident] * (visit.completion - now) for visit in rest)
    assert fireopt.solve(fireopt.replan(instance, plan, now)).objective == pytest.approx(expected)


@pytest.mark.parametrize(
    ("at", "update", "message"),
    [
        (-1, None, "at: must be a time"),
        ("soon", None, "at: must be a time"),
        (float("nan"), None, "at: must be a time"),
        (1, NEW, "the update: travel_time: is missing"),
        (1, NEW | {"travel_time": -2}, "travel_time: must be from 0"),
        (1, NEW | {"travel_time": 2, "processing_time": [[1], [None]]}, "unit 'U2', incident 'D'"),
        (1, NEW | {"travel_time": 2, "incidents": [INSTANCE.incidents[2].to_dict()]}, "'C' is used 2 times"),
        (1, {"severities": {"Z": 2}}, "unknown incident 'Z'"),
        (1, {"incident": []}, "did you mean 'incidents'"),
    ],
)
def test_bad_news_is_named(at, update, message):
    with pytest.raises(InputError, match=message):
        fireopt.replan(INSTANCE, PLAN, at, update)


def test_a_time_of_day_needs_a_start_time():
    with pytest.raises(InputError, match="start_time"):
        fireopt.replan(INSTANCE.replace(start_time=None), PLAN, "00:05")
