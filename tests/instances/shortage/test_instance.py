import numpy as np
import pytest

import fireopt
from fireopt.instances.shortage import ShortagePlan, generate, penalties_by_station, plan_tables, summarise
from fireopt.instances.shortage.piecewise import Piecewise
from support import broken_rules, case, case_data
from support.shortage import awkward, every_plan, penalty


def test_the_known_answer_is_valued_as_given():
    instance, answer = case("shortage")
    verdict = fireopt.check(instance, answer)
    assert verdict.feasible
    assert verdict.objective == pytest.approx(answer["objective"], abs=1e-6)


@pytest.mark.parametrize(("counts", "uncovered", "total"), [((4, 4), 0.54, 2.7), ((2, 6), 0.27, 2.43)])
def test_example_2s_plans_differ_only_in_what_they_leave_uncovered(counts, uncovered, total):
    instance = fireopt.load("two-stations")
    verdict = fireopt.check(instance, ShortagePlan.from_counts(instance, counts))
    assert verdict.objective == pytest.approx(total / 0.7)
    assert verdict.terms == pytest.approx(
        {"uncovered": uncovered / 0.7, "own_shortfall": 1.08 / 0.7, "pooled_shortfall": 1.08 / 0.7}
    )


def test_borrowing_goes_one_way_and_each_station_has_three_penalties():
    instance = fireopt.load(
        {
            "problem": "shortage",
            "available": 3,
            "stations": [{"name": "A", "weight": 1, "neighbours": ["B"]}, {"name": "B", "weight": 0.5}],
            "events": [{"name": "fire", "need": 4, "weight": 1}],
            "frequency": [[3, 1]],
            "possibility": [[0, 0.5]],
        }
    )
    plan = ShortagePlan(assigned={"A": 1, "B": 2})
    assert penalties_by_station(instance, plan) == {"A": (0.75, 2.25, 0.75), "B": (0.25, 0.5, 0.5)}
    rows = plan_tables(instance, plan)["stations"]
    assert [(row["with_neighbours"], row["penalty"]) for row in rows] == [(3, 3.75), (2, 1.25)]
    assert "3 of 3; 8 would meet every need" in summarise(instance, plan)


def test_equations_1_to_3():
    data = case_data("shortage")
    data["frequency"][1] = [0, 0, 0, 0]
    data["events"][2]["need"] = 0
    instance = fireopt.load(data)
    assert instance.relative_frequency[:2].tolist() == [[0.6, 0, 0.4, 0], [0, 0, 0, 0]]
    assert instance.likelihood[:2].tolist() == [[0.6, 0, 0.4, 0], [0, 0, 0.65, 0.28]]
    assert instance.possible.tolist() == [[1, 0, 1, 0], [0, 0, 1, 1], [0, 0, 0, 0]]
    assert instance.largest_needs.tolist() == [4, 0, 5, 5]


@pytest.mark.parametrize(
    ("assigned", "rules"),
    [({}, set()), ({"S1": 6}, set()), ({"S1": 6, "S2": 1}, {"stock"}), ({"S9": 1}, {"unknown station"})],
)
def test_the_checker_names_each_broken_rule(assigned, rules):
    assert broken_rules(case("shortage")[0], {"assigned": assigned}) == rules


@pytest.mark.parametrize("count", [-1, 1.5, "2"])
def test_a_count_is_a_whole_number(count):
    with pytest.raises(fireopt.InputError, match="S1"):
        fireopt.check(case("shortage")[0], {"assigned": {"S1": count}})


@pytest.mark.parametrize(
    ("items", "change", "message"),
    [
        ("stations", {"neighbours": ["S33"]}, "'S2', neighbours: unknown station 'S33'; did you mean 'S3'"),
        ("stations", {"neighbours": ["S2"]}, "'S2'.*its own neighbour"),
        ("stations", {"neighbours": ["S3", "S3"]}, "'S2', neighbours.*'S3' is used 2 times"),
        ("stations", {"weight": 1.2}, "'S2', weight.*1.2"),
        ("events", {"weight": -0.1}, "'E2', weight.*-0.1"),
        ("events", {"need": 2.5}, "'E2', need"),
    ],
)
def test_bad_items_are_named(items, change, message):
    data = case_data("shortage")
    data[items][1] |= change
    with pytest.raises(fireopt.InputError, match=message):
        fireopt.load(data)


def test_a_possibility_above_one_is_named():
    data = case_data("shortage")
    data["possibility"][2][1] = 1.5
    with pytest.raises(fireopt.InputError, match="possibility: event 'E3', station 'S2'"):
        fireopt.load(data)


@pytest.mark.parametrize("seed", range(25))
def test_the_checker_the_piecewise_and_the_equations_agree(seed):
    instance = awkward(seed)
    piecewise = Piecewise.of(instance)
    plans, penalties = every_plan(instance)
    for position in np.random.default_rng(seed).integers(len(plans), size=10):
        counts = plans[position]
        assert penalty(instance, counts) == pytest.approx(penalties[position])
        assert piecewise.total(counts, instance.pooling @ counts) == pytest.approx(penalties[position])


def test_the_generator_repeats_and_is_scarce():
    instance = generate(stations=30, events=100, seed=3)
    assert instance == generate(stations=30, events=100, seed=3) != generate(stations=30, events=100)
    assert instance.frequency.shape == (100, 30)
    assert instance.available == round(instance.largest_needs.sum() / 4)
    assert fireopt.load(instance.to_dict()) == instance
    assert generate(stations=1, events=1, available=7).available == 7


@pytest.mark.parametrize(
    "sizes", [{"stations": 0}, {"supply": 2}, {"max_need": 0}, {"neighbours": -1}, {"available": -1}]
)
def test_the_generator_refuses_bad_sizes(sizes):
    with pytest.raises(fireopt.InputError, match=next(iter(sizes))):
        generate(**sizes)
