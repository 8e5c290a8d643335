"""Opening costs, turnout, times by type, a curve for each incident, and response standards."""

import math

import numpy as np
import pytest

import fireopt
from fireopt.core.errors import InputError
from fireopt.instances.location import LocationInstance, assign_fleet, check, generate
from fireopt.instances.location.enumeration import all_plans
from fireopt.instances.location.statement import FEATURES
from support import case
from support.location import brute_force, extended, feasible, fleet_costs, legal_fleets

BOTH = {"engine": 1, "ladder": 1}
ALL_FEATURES = {"opening_cost": 100, "turnout": 2, "slowdown": 0.3, "own_curves": 0.5, "within": 3}


def town(**changes):
    """From A, the engine and the ladder reach the mill at 3 and 5, the quay at 7 and 10, and the farm at 11 and 15."""
    fields = {
        "vehicle_types": ["engine", "ladder"],
        "stations": [{"name": "A", "opening_cost": 50, "turnout": 1}, {"name": "B", "opening_cost": 500}],
        "incidents": [
            {"name": "Mill", "frequency": 6, "weight": 10, "needs": BOTH},
            {"name": "Quay", "frequency": 3, "weight": 20, "needs": BOTH},
            {"name": "Farm", "frequency": 1, "weight": 30, "needs": BOTH, "damage": {"within": 10}},
        ],
        "response_time": [[[2, 4], [6, 9], [10, 14]], [[9, 12], [1, 2], [3, None]]],
        "install_cost": 10,
        "travel_cost": 0.5,
        "damage": {"within": 8},
        "time_unit": "minutes",
    }
    return LocationInstance(**fields | changes)


def test_the_terms_of_a_plan_that_is_worked_out_here():
    verdict = check(town(), assign_fleet(town(), [[1, 1], [0, 0]]))
    assert verdict.terms == {
        "opening": 50,
        "installation": 20,
        "travel": 0.5 * (6 * (2 + 4) + 3 * (6 + 9) + (10 + 14)),
        "damage": 3 * 20 + 30,
        "vehicles": 2,
        "mean_response_time": (6 * 5 + 3 * 10 + 15) / 10,
        "first_in_time": 0.9,
        "last_in_time": 0.6,
        "first_90th_percentile": 7,
        "last_90th_percentile": 10,
    }
    assert verdict.objective == 212.5
    assert town().features_used() == set(FEATURES)


@pytest.mark.parametrize("method", ["exact", "paper", "tight", "search"])
def test_the_known_answer(method):
    instance, answer = case("location-extras")
    assert fireopt.solve(instance, method).objective == pytest.approx(answer["objective"])


@pytest.mark.parametrize("instance", feasible(20, extended))
def test_a_fleets_assignment_is_the_cheapest(instance):
    fleets = np.random.default_rng(0).permutation(legal_fleets(instance))[:6]
    costs = [check(instance, assign_fleet(instance, fleet)).objective for fleet in fleets]
    assert costs == pytest.approx(fleet_costs(instance, fleets))


def test_the_best_of_all_plans_is_the_optimum():
    for instance in feasible(4, extended, stations=3, incidents=2):
        verdicts = (check(instance, plan) for plan in all_plans(instance))
        best = min(verdict.objective for verdict in verdicts if verdict.feasible)
        assert best == pytest.approx(brute_force(instance))


def test_a_turnout_and_a_drive_that_add_up_to_the_standard_meet_it():
    instance = town(
        stations=[{"name": "A", "turnout": 0.1}],
        response_time=[[0.2, 0.2, 0.2]],
        damage={"within": 0.3},
    )
    result = fireopt.solve(instance, "tight")
    assert (result.status, result.terms["damage"], result.terms["last_in_time"]) == ("optimal", 0, 1)


def test_an_incident_that_one_type_cannot_reach_is_named():
    times = [[[2, 4], [6, 9], [10, None]], [[9, 12], [1, 2], [3, None]]]
    result = fireopt.solve(town(response_time=times))
    assert result.status == "infeasible"
    assert "'Farm' needs 1 of 'ladder'" in result.reason


def on_the_equator(speed):
    stations = [{"name": "A", "latitude": 0, "longitude": 0, "turnout": "90 s"}]
    incidents = [{"name": "Mill", "weight": 1, "needs": BOTH, "latitude": 0, "longitude": 0.1}]
    return town(stations=stations, incidents=incidents, response_time=None, speed=speed)


@pytest.mark.parametrize("speed", [{"ladder": 30, "engine": 60}, [60, 30], np.array([60, 30])])
def test_each_type_drives_at_its_own_speed(speed):
    km = 6371 * math.radians(0.1)
    assert on_the_equator(speed).times[0, 0] == pytest.approx([1.5 + km, 1.5 + 2 * km], rel=1e-4)


@pytest.mark.parametrize(
    ("speed", "message"),
    [
        ({"engine": 60}, "speed: is missing for vehicle type 'ladder'"),
        ({"engine": 60, "ladder": 30, "pump": 1}, "speed: .*'pump'"),
        ({"engine": 60, "ladder": 0}, "ladder"),
        ([60], "needs 2 entries"),
        (-1, "speed"),
    ],
)
def test_a_wrong_speed_is_named(speed, message):
    with pytest.raises(InputError, match=message):
        on_the_equator(speed)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"damage": {"within": 8, "onset": 2}}, "not both"),
        ({"damage": {"onset": 2, "total": 8}}, "`steepness` is missing"),
        ({"damage": None, "travel_cost": None}, "travel_cost: is missing"),
        (
            {
                "damage": None,
                "incidents": [{"name": name, "needs": BOTH, "damage": {"within": 1}} for name in "XYZ"],
            },
            "'X', weight: is missing",
        ),
    ],
)
def test_an_incomplete_curve_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        town(**changes)


@pytest.mark.parametrize("name", ["town.json", "town.xlsx", "town"])
def test_instances_and_plans_are_saved_whole(tmp_path, name):
    mixed = town(damage={"onset": 2, "total": 12, "steepness": 1})
    for number, instance in enumerate([mixed, on_the_equator([60, 30])]):
        fireopt.save(instance, tmp_path / f"{number}{name}")
        assert fireopt.load(tmp_path / f"{number}{name}") == instance
    result = fireopt.solve(mixed, "tight")
    fireopt.save(result, tmp_path / f"plan-{name}", instance=mixed)
    assert fireopt.check(mixed, tmp_path / f"plan-{name}").terms == result.terms


def test_a_users_tables_give_the_same_instance(tmp_path):
    rows = [
        f"{station},{incident},{kind},{town().response_time[i, j, k]}"
        for i, station in enumerate("AB")
        for j, incident in enumerate(["Mill", "Quay", "Farm"])
        for k, kind in enumerate(BOTH)
    ]
    tables = {
        "settings": "setting,value\nproblem,location\ntime_unit,minutes\ninstall_cost,10\n"
        "travel_cost,0.5\ndamage.within,8 min",
        "vehicle_types": "name\nengine\nladder",
        "stations": "Name,Opening cost,Turnout (s)\nA,50,60\nB,500,",
        "incidents": "name,frequency,weight,needs.engine,needs.ladder,damage.within\n"
        "Mill,6,10,1,1,\nQuay,3,20,1,1,\nFarm,1,30,1,1,10",
        "response_time": "\n".join(["station,incident,type,time", *rows]),
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text + "\n")
    assert fireopt.load(tmp_path) == town()


def test_closing_a_station_saves_its_opening_cost_and_the_contrast_shows_it():
    instance = town(response_time=np.nan_to_num(town().response_time, posinf=5))
    contrast = fireopt.contrast(instance, assign_fleet(instance, [[1, 1], [0, 0]]), close=["A"], within=[8])
    assert (contrast.before.result.terms["opening"], contrast.after.result.terms["opening"]) == (50, 500)
    assert [(row["before"], row["after"]) for row in contrast.reached] == [(0.6, 0.4), (0.9, 0.4)]


def test_the_generators_features_change_nothing_else():
    plain, rich = generate(size=3), generate(size=3, **ALL_FEATURES)
    assert (plain.features_used(), rich.features_used()) == (set(), set(FEATURES))
    assert (rich.response_time == plain.response_time[:, :, None] * [1, 1.15, 1.3]).all()
    assert (rich.needs == plain.needs).all() and (rich.install_cost == plain.install_cost).all()
