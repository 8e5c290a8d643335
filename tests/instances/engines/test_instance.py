import itertools

import numpy as np
import pandas as pd
import pytest

import fireopt
from fireopt.instances.engines import EnginesInstance, EnginesPlan, spread_speed
from support import broken_rules, case, case_data
from support.engines import cut_off

HUZHONG_CONDITIONS = [(25, 2, 10), (23, 1, 2), (22, 1, 5), (26, 2, 15), (24, 2, 13), (23, 2, 8), (22, 1, 8)]


def small(**fire):
    """One engine takes 2·3/(3−1) = 3 from the near depot; two take 3·2·2/(6−1) = 2.4."""
    return EnginesInstance(
        fighting_speed=3,
        fires=[{"name": "F", "spread_speed": 1, **fire}],
        depots=[{"name": "near", "engines": 2}, {"name": "far", "engines": 1}],
        travel_time=[[2], [20]],
    )


ONE = {"engines": 1, "time": 3, "dispatch": [[1], [0]]}
TWO = {"engines": 2, "time": 2.4, "add": [0, 0]}


def test_a_legal_front_is_valued_by_its_last_point():
    verdict = fireopt.check(small(), [ONE, TWO])
    assert verdict.feasible
    assert verdict.objective == pytest.approx(2.4)


@pytest.mark.parametrize(
    ("rule", "instance", "front"),
    [
        ("depot stock", small(), [ONE, TWO, {"engines": 3, "time": 2.25, "add": [0, 0]}]),
        ("net speed", small(spread_speed=3), [ONE]),
        ("unreachable", small().replace(travel_time=[[None], [20]]), [ONE]),
        ("min engines", small(min_engines=2), [ONE]),
        ("max engines", small(max_engines=1), [ONE, TWO]),
        ("time", small(), [ONE | {"time": 2.99}]),
        ("engine count", small(), [ONE | {"engines": 2}]),
        ("dominated", small(), [ONE, {"engines": 2, "time": 13.2, "add": [1, 0]}]),
        ("order", small(), [{"engines": 2, "time": 2.4, "dispatch": [[2], [0]]}, ONE]),
        ("shape", small(), [ONE | {"dispatch": [[1]]}]),
        ("shape", small(), [ONE, TWO | {"add": [2, 0]}]),
    ],
)
def test_each_rule_can_be_broken_alone(rule, instance, front):
    assert broken_rules(instance, front) == {rule}


@pytest.mark.parametrize(
    ("spread", "fighting", "least"), [(0.3, 0.1, 4), (5, 2.5, 3), (4.99, 2.5, 2), (0, 1, 1)]
)
def test_an_exact_multiple_needs_one_more_engine(spread, fighting, least):
    instance = small(spread_speed=spread).replace(fighting_speed=fighting)
    assert instance.least.tolist() == [least]
    too_few = {"engines": least - 1, "time": 1, "dispatch": [[least - 1], [0]]}
    assert "net speed" in broken_rules(instance, [too_few])


def test_the_spread_model_gives_huzhongs_speeds():
    published = [fire.speed for fire in fireopt.load("huzhong").fires]
    assert [round(spread_speed(*conditions), 2) for conditions in HUZHONG_CONDITIONS] == published
    assert spread_speed(25, 2, 10, "conifers") == pytest.approx(0.4 * spread_speed(25, 2, 10))


def test_conditions_stand_in_for_a_speed():
    fires = [
        {"name": f"F{number}", "temperature": temperature, "wind_level": wind, "slope": slope}
        for number, (temperature, wind, slope) in enumerate(HUZHONG_CONDITIONS)
    ]
    assert round(fireopt.solve(fireopt.load("huzhong").replace(fires=fires)).front[0].time, 2) == 40.04


@pytest.mark.parametrize(
    ("fire", "words"),
    [
        ({"temperature": 20}, "not both"),
        ({"spread_speed": None, "temperature": 20}, "wind_level"),
        ({"spread_speed": None, "temperature": 20, "wind_level": 13, "slope": 0}, "1 to 12"),
        ({"spread_speed": None, "temperature": 20, "wind_level": 1, "slope": 50}, "slope"),
        (
            {"spread_speed": None, "temperature": 20, "wind_level": 1, "slope": 0, "fuel": "conifer"},
            "'conifers'",
        ),
        ({"min_engines": 3, "max_engines": 2}, "above max_engines"),
    ],
)
def test_a_bad_fire_is_named(fire, words):
    with pytest.raises(fireopt.InputError, match=f"'F'.*{words}"):
        small(**fire)


def test_a_cap_below_the_need_is_infeasible():
    result = fireopt.solve(small(spread_speed=4, max_engines=1))
    assert (result.status, result.reason) == (
        "infeasible",
        "fire 'F' needs 2 engines, but its max_engines is 1",
    )


def test_data_frames_are_matched_by_name():
    instance, data = case("engines-two-depots")[0], case_data("engines-two-depots")
    travel = pd.DataFrame(data["travel_time"], index=["D1", "D2"], columns=["F1", "F2", "F3"])
    frames = {"fires": pd.DataFrame(data["fires"]), "depots": pd.DataFrame(data["depots"]).set_index("name")}
    assert EnginesInstance(**data | frames | {"travel_time": travel.iloc[::-1, ::-1]}) == instance
    with pytest.raises(fireopt.InputError, match="no column for fire 'F3'"):
        instance.replace(travel_time=travel.drop(columns="F3"))


def test_an_instance_cannot_be_changed():
    travel = np.array([[2.0], [20.0]])
    instance = small().replace(travel_time=travel)
    travel[0, 0] = 9
    assert instance == small()
    with pytest.raises(ValueError, match="read-only"):
        instance.travel_time[0, 0] = 9
    with pytest.raises(ValueError, match="frozen"):
        instance.fighting_speed = 1


def test_the_generator_repeats_and_gives_table_6s_front_size():
    assert (
        fireopt.generate("engines", seed=3)
        == fireopt.generate("engines", seed=3)
        != fireopt.generate("engines")
    )
    sizes = [len(fireopt.generate("engines", fires=1000, seed=seed).totals) for seed in range(5)]
    assert np.mean(sizes) == pytest.approx(1316.8, rel=0.03)


@pytest.mark.parametrize(
    ("travel", "reason"),
    [
        ([[1, None, 1], [1, np.inf, 1]], "no depot can reach fire 'B'"),
        (
            [[1, 1, 1], [None, 1, None]],
            "at least 4 engines must go to fires 'A', 'C', but only 3 can get there, from depot 'X'",
        ),
    ],
)
def test_fires_that_too_few_engines_can_reach_are_named(travel, reason):
    instance = EnginesInstance(
        fighting_speed=1,
        fires=[{"name": name, "spread_speed": 1.5} for name in "ABC"],
        depots=[{"name": "X", "engines": 3}, {"name": "Y", "engines": 9}],
        travel_time=travel,
    )
    result = fireopt.solve(instance)
    assert (result.status, result.reason) == ("infeasible", reason)
    assert fireopt.load(instance.to_dict()) == instance


def test_the_totals_are_those_that_halls_condition_allows():
    for seed in range(40):
        instance = cut_off(seed, depots=3)
        fires = range(len(instance.fires))
        subsets = [list(some) for size in fires for some in itertools.combinations(fires, size + 1)]
        ranges = [
            range(least, (fire.max_engines or instance.engines) + 1)
            for least, fire in zip(instance.least, instance.fires, strict=True)
        ]
        held = [instance.stock @ instance.reachable[:, some].any(axis=1) for some in subsets]
        totals = {
            sum(counts)
            for counts in itertools.product(*ranges)
            if all(sum(counts[i] for i in some) <= most for some, most in zip(subsets, held, strict=True))
        }
        assert not totals or set(instance.totals) == totals


def test_a_dispatch_is_matched_by_name_even_where_names_are_numbers():
    instance = small().replace(depots=[{"name": "1", "engines": 2}, {"name": "0", "engines": 1}])
    plan = EnginesPlan.from_dispatch(instance, pd.DataFrame({"F": [0, 2]}))
    assert (plan[0].dispatch, plan[0].time) == (((2,), (0,)), pytest.approx(2.4))
    assert broken_rules(instance, EnginesPlan.from_dispatch(instance, [[0], [0]])) == {"net speed"}
    with pytest.raises(fireopt.InputError, match="2 rows"):
        EnginesPlan.from_dispatch(instance, [[1], [None]])


def test_likely_mistakes_are_questioned():
    with pytest.warns(fireopt.InputWarning, match="'F'.*Fahrenheit, give 30"):
        small(spread_speed=None, temperature=86, wind_level=1, slope=0)
    with pytest.warns(fireopt.InputWarning, match="'far' to fire 'F' is 9999.*inf"):
        small().replace(travel_time=[[2], [9999]])
    assert not list(small().replace(travel_time=[[700], [999]]).likely_mistakes())


def test_travel_times_may_be_typed_with_their_unit():
    instance = small().replace(time_unit="hours", travel_time=[["2:00"], ["90 min"]])
    assert instance.travel_time.tolist() == [[2], [1.5]]
