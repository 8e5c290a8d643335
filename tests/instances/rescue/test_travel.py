"""The ways to give travel times, unreachable legs, and likely mistakes."""

import math
import warnings

import numpy as np
import pytest

import fireopt
from fireopt.core.errors import InputError, InputWarning
from fireopt.instances.rescue import RescueInstance, RescuePlan, generate, replan
from support import broken_rules
from support.rescue import tiny

DEGREE = 111.195  # km along a meridian


def located(**changes):
    fields = {
        "incidents": [
            {"name": name, "severity": 1, "needs": ["fire"], "latitude": north, "longitude": 8}
            for name, north in (("A", 50.1), ("B", 50.3))
        ],
        "units": [
            {"name": "Engine", "capabilities": ["fire"], "latitude": 50, "longitude": 8},
            {"name": "Helicopter", "capabilities": ["fire"], "latitude": 50.2, "longitude": 8, "speed": 120},
        ],
        "processing_time": [[10, "0:20"], ["1 h", 40]],
        "speed": 60,
    }
    return RescueInstance(**fields | changes)


def test_coordinates_and_speeds_give_the_legs_in_the_unit_of_time():
    instance = located()
    assert instance.processing_time.tolist() == [[10, 20], [60, 40]]
    assert instance.travel_of(0) == pytest.approx(
        DEGREE * np.array([[0.1, 0.3], [0, 0.2], [0.2, 0]]), rel=1e-4
    )
    assert instance.travel_of(1)[0] == pytest.approx([DEGREE * 0.05] * 2, rel=1e-4)
    assert located(time_unit="hours").legs == pytest.approx(instance.legs / 60)
    assert RescueInstance.from_dict(instance.to_dict()) == instance


def test_one_travel_time_serves_all_legs():
    instance = tiny([(2, "a"), (1, "a")], ["a"], [[1, 1]], "2 min", time_unit="minutes")
    assert fireopt.check(instance, {"routes": {"U1": ["A", "B"]}}).objective == 2 * 3 + 6
    assert instance.to_dict()["travel_time"] == 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"travel_time": 3, "time_unit": "minutes"}, "either travel_time or speed"),
        ({"speed": None}, "'Engine': needs a speed"),
        ({"speed": 1e-9}, "speed: must be greater"),
        ({"units": [{"name": n, "capabilities": []} for n in "UV"]}, "'U': needs a latitude"),
        (
            {"units": [{"name": n, "capabilities": []} for n in "UV"], "speed": None},
            "travel_time: is missing",
        ),
        ({"start_time": "12:00", "time_unit": "hours"}, "must be minutes"),
    ],
)
def test_incomplete_or_doubled_travel_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        located(**changes)


def test_replanning_moves_units_on_the_map_and_times_new_incidents_by_speed():
    new = {"name": "C", "severity": 1, "needs": ["fire"], "latitude": 50.4, "longitude": 8}
    update, plan = (
        {"incidents": [new], "processing_time": [[1], [1]]},
        RescuePlan(routes={"Engine": ["A", "B"]}),
    )
    later = replan(located(), plan, "5 min", update)
    assert later.travel_time is None
    assert later.travel_of(0)[0] == pytest.approx([0.2 * DEGREE, 0.3 * DEGREE], rel=1e-4)
    timed = replan(located(), plan, 5, update | {"travel_time": "0:07"})
    assert timed.travel_of(0)[0] == pytest.approx([0.2 * DEGREE, 7], rel=1e-4)
    assert timed.unit_of_time == "minutes"


ONE_WAY = tiny([(1, "a"), (1, "a")], ["a"], [[1, 1]], [[1, None], [0, 1], [math.inf, 0]])


def test_an_unreachable_leg_breaks_a_rule_and_survives_saving_and_replanning():
    assert broken_rules(ONE_WAY, {"routes": {"U1": ["A", "B"]}}) == set()
    verdict = fireopt.check(ONE_WAY, {"routes": {"U1": ["B", "A"]}})
    assert verdict.objective is None
    assert [violation.message for violation in verdict.violations] == [
        "unit 'U1' cannot travel from its start to 'B'",
        "unit 'U1' cannot travel from 'B' to 'A'",
    ]
    assert ONE_WAY.to_dict()["travel_time"] == [[1, None], [0, 1], [None, 0]]
    later = replan(ONE_WAY, RescuePlan(routes={"U1": ["A", "B"]}), 0)
    assert later.travel_of(0).tolist() == ONE_WAY.legs.tolist()


@pytest.mark.parametrize("method", ["exact", "paper", "tight", "greedy", "sched", "search"])
def test_an_incident_that_nothing_reaches_is_infeasible_by_name(method):
    result = fireopt.solve(ONE_WAY.replace(travel_time=[[1, None], [0, None], [1, 0]]), method)
    assert result.status == "infeasible"
    assert "'B' needs 'a', but no unit that has it can get there" in result.reason


@pytest.mark.parametrize(
    ("needs", "capabilities", "place"),
    [
        (["pumping"] * 2, ["pumping", "pumpng"], "unit 'U2', capabilities: 'pumpng'"),
        (["pumping", "Pumping"], ["pumping"] * 2, "incident 'B', needs: 'Pumping'"),
        (["pumping", "pumping", "pumpign"], ["pumping", "pumpign"], "incident 'C', needs: 'pumpign'"),
    ],
)
def test_a_skill_one_typo_from_another_gets_one_warning(needs, capabilities, place):
    with pytest.warns(InputWarning, match=f"{place}.*did you mean 'pumping'") as caught:
        tiny([(1, [need]) for need in needs], [[own] for own in capabilities], np.ones((2, len(needs))), 1)
    assert len(caught) == 1


def test_clean_data_gets_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for instance in (
            fireopt.load("storm"),
            fireopt.load("earthquake"),
            generate(layout="map"),
            located(),
        ):
            assert not list(instance.likely_mistakes())


def test_the_map_layout():
    instance = generate(incidents=200, units=12, collaboration=True, layout="map", seed=2)
    assert {len(incident.needs) for incident in instance.incidents} == {1, 2, 3}
    assert len({(unit.latitude, unit.capabilities) for unit in instance.units}) == 3 * 4
    assert instance.processing_time.mean() == pytest.approx(20, abs=1.5)
    assert np.ptp(instance.processing_time, axis=0).max() == 0
    # Two random points of a square are 0.52 sides apart.
    assert instance.travel_of(0)[1:].mean() == pytest.approx(0.5214 * 30 * 1.95, rel=0.07)
    assert not generate(layout="map").collaborative


@pytest.mark.parametrize("windows", [False, True])
def test_the_rounds_layout_has_a_plan(windows):
    instance = generate(incidents=30, units=2, layout="rounds", windows=windows)
    assert instance.has_windows == windows and not instance.processing_time.any()
    assert fireopt.solve(instance, "search", iterations=3000).status == "feasible"
    with pytest.raises(fireopt.InputError, match="no collaboration"):
        generate(layout="rounds", collaboration=True)
