"""The data: defaults, coordinates, bad input, days without a plan, the generator, and the words and tables."""

import json
import pickle
from itertools import product

import numpy as np
import pytest

import fireopt
from fireopt.core.errors import InfeasibleError, InputError
from fireopt.instances.helicopters import (
    SIZES,
    HelicoptersInstance,
    HelicoptersPlan,
    generate,
    plan_tables,
    summarise,
)
from fireopt.instances.helicopters.feasibility import match_bases
from fireopt.instances.helicopters.positions import (
    circuits_by_interval,
    plan_from_positions,
    stops_by_position,
)
from support import case, case_data
from support.helicopters import tiny_day, tiny_optimum


def changed(*path, to):
    """The case's data with one value replaced, or removed if `to` is None."""
    data = inner = case_data("helicopters")
    for step in path[:-1]:
        inner = inner[step]
    inner[path[-1]] = to
    if to is None:
        del inner[path[-1]]
    return data


@pytest.mark.parametrize(
    ("minutes", "limits"), [(10, (12, 48, 4)), (7, (17, 68, 6)), (0.1, (1200, 4800, 400))]
)
def test_spains_limits_are_the_defaults_and_round_to_the_safe_side(minutes, limits):
    instance = fireopt.load("ridge-fire").replace(interval_minutes=minutes)
    assert instance.limits(instance.helicopters[0]) == limits


def test_default_weights_fall_in_the_papers_order_and_fill_in_for_missing_ones():
    weights = HelicoptersInstance.from_dict(changed("weights", to=None)).term_weights
    assert weights["drops"] == 1 / (900 * 7)
    assert (
        weights["flight"] > weights["service"] > weights["change"] > weights["blank"] > weights["unused"] > 0
    )
    assert HelicoptersInstance.from_dict(changed("weights", to={"flight": 0})).term_weights == weights | {
        "flight": 0
    }


def test_flight_times_come_from_coordinates_unless_the_table_has_the_helicopter():
    def at(name, north):
        return {"name": name, "latitude": north, "longitude": 0}

    instance = HelicoptersInstance(
        intervals=20,
        interval_minutes=10,
        helicopters=[at(name, 0) | {"trajectory": "T", "capacity": 1, "cruise_speed": 222} for name in "AB"],
        water=[at("W", 0) | {"litres": 5, "slots": 1}],
        fires=[at("F", 0.5) | {"efficiency": np.ones(20)}],
        bases=[at("Base", 1) | {"slots": 2}],
        flight_time={"B": {"start": {"Base": 9}}},
    )
    # A degree is 111.2 km, so it takes just over 30 minutes.
    assert instance.legs["A"] == {
        "start": {"W": 1, "F": 2, "Base": 4},
        "W": {"F": 2},
        "F": {"W": 2, "Base": 2},
        "Base": {"W": 4},
    }
    assert instance.legs["B"] == {"start": {"Base": 9}}


@pytest.mark.parametrize("service", [{"H3": 3, "H1": 1, "H2": 2.0}, [1, 2, 3], np.array([1, 2, 3])])
@pytest.mark.filterwarnings("ignore:.*if you meant minutes")
def test_service_may_be_given_per_helicopter(service):
    instance = HelicoptersInstance.from_dict(changed("water", 0, "service", to=service))
    assert instance.arrays.service[:, 0].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("fires", 1, "efficiency"), [1, 2], r"fires\[1\] 'F2', efficiency: needs 18 entries"),
        (("fires", 0, "efficiency", 3), -1, r"fires\[0\] 'F1', efficiency\[3\]"),
        (("fires", 0, "name"), "W1", "'W1' already stands for an item of water"),
        (("bases", 0, "name"), "start", "'start' already stands for a helicopter's own position"),
        (("bases", 0, "latitude"), 40, "both latitude and longitude"),
        (("water", 0, "service"), 0, r"water\[0\] 'W1', service: must be a whole number of at least 1"),
        (("water", 0, "service"), {"H1": 1.5}, "must be a whole number of at least 1"),
        (("water", 0, "service"), {"H1": 1}, "helicopter 'H2' is missing"),
        (("water", 0, "service"), {"H11": 1}, "did you mean 'H1'"),
        (("water", 0, "service"), [1], "needs 3 entries"),
        (("evolutions",), [19], "19 is after the last interval"),
        (("flight_time", "H1", "W1", "F1"), 0, "flight_time, H1, W1, F1"),
        (("flight_time", "H1", "W1", "F11"), 1, "unknown place 'F11'"),
        (("flight_time", "H9"), {}, "unknown helicopter 'H9'"),
        (("flight_time", "H2"), None, "helicopter 'H2' is missing"),
        (("helicopters", 0, "max_flite"), 3, "did you mean 'max_flight'"),
        (("start_time",), "25:00", "start_time: must be a time of day"),
        (("intervals",), 10**9, "above the limit"),
    ],
)
def test_bad_data_is_named(path, value, message):
    with pytest.raises(InputError, match=message):
        HelicoptersInstance.from_dict(changed(*path, to=value))


def test_a_place_without_coordinates_is_named():
    data = fireopt.load("ridge-fire").to_dict()
    del data["bases"][1]["latitude"], data["bases"][1]["longitude"]
    with pytest.raises(InputError, match="'West base' needs a latitude"):
        HelicoptersInstance.from_dict(data)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("bases", 0, "slots"), 0, "too few base slots: all 3 helicopters .* only 2"),
        (("helicopters", 1, "flown"), 11, "'H2' cannot reach any base.* remaining flight time is 1"),
        (("helicopters", 0, "flown_today"), 60, "'H1' cannot reach any base.* remaining flight time is 0"),
        (("helicopters", 2, "min_rest"), 19, "'H3' cannot reach any base.* before interval 18"),
        (("flight_time", "H3", "start"), {}, "'H3' cannot reach any base: none of its legs"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*if you meant minutes")
def test_a_day_without_a_plan_says_why(path, value, message):
    with pytest.raises(InfeasibleError, match=message):
        HelicoptersInstance.from_dict(changed(*path, to=value)).require_feasible()


def test_helicopters_that_crowd_the_bases_in_their_reach_are_named():
    data = changed("bases", 0, "slots", to=1)
    for name in ("H1", "H3"):
        data["flight_time"][name] = {"start": {"B1": 1}}
    with pytest.raises(InfeasibleError, match="'H1', 'H3' can reach only 'B1', with room for 1"):
        HelicoptersInstance.from_dict(data).require_feasible()


def test_a_base_reached_only_through_work_counts():
    instance = HelicoptersInstance.from_dict(changed("flight_time", "H1", "start", to={"W1": 1}))
    assert fireopt.solve(instance, "greedy").status == "feasible"


def test_no_day_with_a_plan_is_refused():
    refused = []
    for seed in range(150):
        try:
            tiny_day(seed, 3, 7).require_feasible()
        except InfeasibleError:
            refused.append(seed)
    assert refused
    assert all(tiny_optimum(seed, 3, 7) is None for seed in refused)


def test_bases_are_matched_whenever_they_can_be():
    random = np.random.default_rng(0)
    for _ in range(200):
        slots = random.integers(0, 3, 4)
        choices = [random.permutation(4)[: random.integers(1, 4)].tolist() for _ in range(4)]
        bases, crowd = match_bases(choices, slots)
        assert bool(crowd) != any((np.bincount(way, minlength=4) <= slots).all() for way in product(*choices))
        if crowd:
            assert len(crowd) > slots[list({base for a in crowd for base in choices[a]})].sum()
        else:
            assert all(map(list.__contains__, choices, bases))
            assert (np.bincount(bases, minlength=4) <= slots).all()


@pytest.mark.parametrize(
    ("size", "shape"),
    [
        ("S1", (2, 2, 3, 24)),
        ("S9", (5, 3, 3, 60)),
        ("M7", (10, 3, 18, 48)),
        ("M15", (25, 5, 30, 48)),
        ("b1", (5, 3, 10, 780)),
    ],
)
def test_sizes_are_the_papers(size, shape):
    day = generate(size=size)
    assert (len(day.helicopters), len(day.trajectories), len(day.fires), day.intervals) == shape
    assert len(SIZES) == 40


def test_a_generated_day_has_every_feature():
    day = generate(size="M7", seed=3)
    fleet = day.helicopters
    assert len({h.capacity for h in fleet}) == len({(h.trajectory, h.capacity) for h in fleet}) == 3
    assert len({(h.loaded, h.flown > 0, h.rested > 0) for h in fleet}) == 4
    assert min(water.litres for water in day.water) < 15 * max(h.capacity for h in fleet)
    assert len(day.evolutions) == 5
    assert not any(fire.efficiency[0] and fire.efficiency[-1] for fire in day.fires)
    assert day.description.startswith("Synthetic")


def test_generated_days_repeat_and_survive_files_and_pickling():
    day = generate(size="S9", seed=4)
    assert day == generate(size="S9", seed=4) != generate(size="S9", seed=5)
    assert HelicoptersInstance.from_dict(json.loads(json.dumps(day.to_dict()))) == day
    assert np.array_equal(pickle.loads(pickle.dumps(day)).arrays.legs, day.arrays.legs)


def test_each_dimension_can_be_replaced():
    day = generate(helicopters=1, fires=2, evolutions=3, water=1, bases=2, intervals=12, interval_minutes=15)
    counts = map(len, (day.helicopters, day.trajectories, day.fires, day.evolutions, day.water, day.bases))
    assert (*counts, day.intervals, day.interval_minutes) == (1, 1, 2, 3, 1, 2, 12, 15)


@pytest.mark.parametrize(
    ("sizes", "message"),
    [
        ({"size": "S11"}, "unknown size"),
        ({"water": 0}, "water must be from 1"),
        ({"trajectories": 3}, "3 trajectories need as many"),
        ({"evolutions": 24}, "evolutions must be from 0 to 23"),
        ({"intervals": 2}, "without a plan"),
        ({"helicopters": 200_000}, "above the limit"),
    ],
)
def test_senseless_sizes_are_refused(sizes, message):
    with pytest.raises(InputError, match=message):
        generate(**sizes)


def test_a_plan_survives_being_numbered():
    instance, answer = case("helicopters")
    plan = HelicoptersPlan.from_dict(answer["solution"])
    again = plan_from_positions(
        instance, stops_by_position(instance, plan), circuits_by_interval(instance, plan)
    )
    assert again.to_dict() == answer["solution"]


def test_words_and_tables_give_clock_times():
    instance, answer = case("helicopters")
    instance, plan = instance.replace(start_time="23:00"), HelicoptersPlan.from_dict(answer["solution"])
    assert (
        summarise(instance, plan)
        == "3 of 3 helicopters drop 6,300 litres in 7 drops between 23:20 and 01:40."
    )
    tables = plan_tables(instance, plan)
    assert list(tables["runs"][0].values()) == ["H1", "T1", "23:50", "01:30", "B1", 2, 1800, "F2"]
    assert list(tables["circuits"][1].values()) == ["T1", 10, "00:30", "W2", "F2"]
    assert list(tables["stops"][1].values()) == ["H1", "load", "W1", 7, 8, "00:00", "00:20"]
