import pytest

import fireopt
from fireopt.core.errors import InputError
from fireopt.instances.helicopters import HelicoptersPlan, check, generate, replan
from support import case
from support.helicopters import legal_plans, plan_of, tiny_day

INSTANCE, ANSWER = case("helicopters")
PLAN = HelicoptersPlan.from_dict(ANSWER["solution"])


def states(instance):
    return {h.name: (h.loaded, h.flown, h.flown_today, h.rested, h.held_until) for h in instance.helicopters}


def remainder(plan, at, rest):
    """What is left of `plan`, in the intervals of the next instance."""
    stops, circuits = {}, {}
    for helicopter in rest.helicopters:
        old = plan.stops[helicopter.name]
        here = [stop for stop in old if stop.first <= at + 1][-1]
        ahead = [(stop.node, stop.first - at + 1, stop.last - at + 1) for stop in old if stop.first > at + 1]
        landed = [("start", 1, rest.intervals - 2), (here.node, rest.intervals, rest.intervals)]
        stops[helicopter.name] = [("start", 1, max(1, here.last - at + 1)), *ahead] if ahead else landed
    for trajectory in rest.trajectories:
        by_time = {max(1, c.since - at + 1): (c.water, c.fire) for c in plan.circuits[trajectory]}
        circuits[trajectory] = [(since, *points) for since, points in by_time.items()]
    return plan_of(stops, circuits)


def test_load_flight_rest_and_water_so_far():
    rest = replan(INSTANCE, PLAN, 7)
    assert states(rest) == {
        "H1": (True, 3, 3, 0, 2),  # in the first of its load's two intervals
        "H2": (False, 0, 9, 2, None),
        "H3": (False, 0, 0, 8, None),
    }
    assert [water.litres for water in rest.water] == [8100, 60000]
    assert (rest.intervals, rest.evolutions, rest.start_time) == (12, (4,), "01:00")
    assert rest.fires[1].efficiency == INSTANCE.fires[1].efficiency[6:]
    assert rest.legs["H2"]["start"] == {"W1": 1, "W2": 1, "B1": 1}


def test_a_helicopter_about_to_land_owes_its_whole_rest():
    assert states(replan(INSTANCE, PLAN, 4))["H2"] == (False, 0, 9, 0, 5)


def test_an_airborne_helicopter_flies_on_or_turns_back():
    stops = {"H1": [("start", 1, 1), ("B1", 4, 18)], "H2": [("start", 1, 15), ("B1", 18, 18)]}
    rest = replan(INSTANCE, plan_of(stops | {"H3": [("start", 1, 16), ("B2", 18, 18)]}, {}), 2)
    assert states(rest)["H1"] == (False, 1, 1, 0, None)
    assert rest.legs["H1"]["start"] == {"W1": 2, "W2": 3, "F1": 2, "F2": 2, "B1": 1, "B2": 3}


def test_a_helicopter_that_is_done_keeps_its_slot():
    rest = replan(INSTANCE, PLAN, 16)
    assert list(states(rest)) == ["H2", "H3"]
    assert [base.slots for base in rest.bases] == [1, 2]
    assert "Landed for the day: H1" in rest.description


def test_what_is_left_of_a_plan_is_legal_in_the_next_instance():
    days = [(day, plan) for day in map(tiny_day, range(15)) for plan in legal_plans(day, 2)]
    located = generate(size="S9", seed=1)
    days += [(INSTANCE, PLAN), (located, fireopt.solve(located, "greedy").solution)]
    tried = 0
    for day, plan in days:
        landed = max(stops[-1].first for stops in plan.stops.values())
        for at in range(1, landed - 1):
            rest = replan(day, plan, at)
            rest.require_feasible()
            assert check(rest, remainder(plan, at, rest)).violations == ()
            tried += 1
    assert tried > 200


def test_the_clock_may_give_the_interval():
    day = INSTANCE.replace(start_time="23:30")
    assert replan(day, PLAN, "00:39") == replan(day, PLAN, 7.0) == replan(day, PLAN, "7")


@pytest.mark.parametrize("at", [0, 17, 2.5, "noon", "09:00", "7:99", True, None, float("nan")])
def test_a_time_outside_the_day_is_refused(at):
    with pytest.raises(
        InputError, match="at: must be an interval from 1 to 16, or a time from 00:00 to 02:30"
    ):
        replan(INSTANCE, PLAN, at)


@pytest.mark.parametrize("forecast", [[0] * 13 + [9] * 5, [0] * 7 + [9] * 5])
def test_a_forecast_covers_the_whole_day_or_what_is_left(forecast):
    update = {"evolutions": [3, 14], "fires": [{"name": "F1", "efficiency": forecast}]}
    rest = replan(INSTANCE, PLAN, 7, update | {"water": [{"name": "W2", "litres": 0}]})
    assert rest.fires[0].efficiency == (0,) * 7 + (9,) * 5
    assert rest.fires[1] == replan(INSTANCE, PLAN, 7).fires[1]
    assert (rest.evolutions, rest.water[1].litres) == ((8,), 0)


def test_a_new_fire_takes_its_legs_from_the_update():
    update = {
        "fires": [{"name": "Spot", "efficiency": [50] * 18}],
        "flight_time": {"H3": {"W2": {"Spot": 1}, "Spot": {"B2": 2}}},
    }
    rest = replan(INSTANCE, PLAN, 7, update)
    assert rest.legs["H3"]["W2"] == {"F1": 1, "F2": 1, "Spot": 1}
    assert "Spot" not in rest.legs["H1"]


def test_new_items_take_their_legs_from_coordinates():
    day = fireopt.load("ridge-fire")
    position = {"latitude": 42.9, "longitude": -7.9}
    update = {
        "fires": [{"name": "Spot", "efficiency": [9] * 18} | position],
        "helicopters": [
            {"name": "Relief", "trajectory": "Light", "capacity": 900, "cruise_speed": 200} | position
        ],
    }
    rest = replan(day, fireopt.solve(day, "greedy").solution, "14:50", update)
    assert rest.legs["Heavy"]["Reservoir"]["Spot"] == 3
    assert rest.legs["Relief"]["start"]["Spot"] == 1
    assert rest.term_weights == day.term_weights


@pytest.mark.parametrize(
    ("update", "message"),
    [
        ([], "expected an object"),
        ({"fire": []}, "did you mean 'fires'"),
        ({"fires": [{"efficiency": []}]}, "must be an object with a name"),
        ({"fires": [{"name": "F1", "efficiency": [1]}]}, "'F1', efficiency: needs 12 entries"),
        ({"fires": [{"name": "Spot", "efficiency": [1] * 12}]}, "no leg leads to the new place 'Spot'"),
        ({"evolutions": [19]}, "19 is after the last interval, 18"),
        ({"flight_time": {"H9": {"start": {"B1": 1}}}}, "unknown helicopter 'H9'"),
    ],
)
def test_a_bad_update_is_named(update, message):
    with pytest.raises(InputError, match=f"the update: .*{message}"):
        replan(INSTANCE, PLAN, 7, update)
