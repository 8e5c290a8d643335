import numpy as np
import pytest

import fireopt
from fireopt.core.errors import InputError
from fireopt.instances.rescue import RescueInstance, RescuePlan, generate, plan_tables, summarise
from support import broken_rules, case, case_data
from support.rescue import tiny

CASES = ["rescue", "rescue-collaboration"]


def two_by_two(second_needs="b", **fields):
    travel = [[1, 2], [0, 3], [4, 0]]
    return tiny([(2, "a"), (3, second_needs)], ["ab", "b"], [[10, 20], [None, 5]], travel, **fields)


@pytest.mark.parametrize("name", CASES)
def test_the_known_answers_pass_the_checker(name):
    instance, answer = case(name)
    verdict = fireopt.check(instance, answer["solution"])
    assert verdict.feasible
    assert verdict.objective == pytest.approx(answer["objective"])
    assert instance.collaborative == (name == "rescue-collaboration")


def test_the_objective_and_its_terms_by_hand():
    verdict = fireopt.check(two_by_two(), {"routes": {"U1": ["A", "B"]}})
    assert verdict.objective == 2 * 11 + 3 * 34
    assert verdict.terms == {"waiting": 3 * 11, "travel": 2 * 1 + 3 * 3, "processing": 2 * 10 + 3 * 20}


def test_a_busy_unit_delays_its_whole_route():
    instance = two_by_two()
    busy = instance.replace(
        units=[{"name": "U1", "capabilities": ["a", "b"], "available_at": 7}, instance.units[1]]
    )
    assert fireopt.check(busy, {"routes": {"U1": ["A", "B"]}}).objective == 2 * 18 + 3 * 41


@pytest.mark.parametrize(
    ("routes", "rules"),
    [
        ({"U1": ["A"], "U2": ["B"]}, set()),
        ({"U1": ["A"]}, {"unmet need"}),
        ({"U1": ["A", "B", "A"]}, {"repeat visit"}),
        ({"U1": ["A", "B"], "U2": ["B"]}, {"one unit"}),
        ({"U2": ["A", "B"]}, {"capability", "unmet need"}),
        ({"U1": ["A", "Z"]}, {"unknown incident"}),
        ({"U9": []}, {"unknown unit"}),
    ],
)
def test_each_rule_is_named(routes, rules):
    assert broken_rules(two_by_two(), {"routes": routes}) == rules


def test_with_collaboration_a_redundant_visit_is_legal_and_costs():
    verdict = fireopt.check(two_by_two("ab"), {"routes": {"U1": ["A", "B"], "U2": ["B"]}})
    assert verdict.feasible
    assert verdict.objective == 2 * 11 + 3 * 34 + 3 * 7


def test_an_incident_without_needs_gets_no_visit():
    assert broken_rules(two_by_two(""), {"routes": {"U1": ["A"]}}) == set()
    assert broken_rules(two_by_two(""), {"routes": {"U1": ["A", "B"]}}) == {"capability"}


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("incidents", 1, "severity"), 0, r"incidents\[1\] 'I2', severity: must be greater than 0"),
        (("incidents", 0, "needs"), ["skill1", "skill1"], "'skill1' is used 2 times"),
        (("processing_time", 0, 2), None, "unit 'U1', incident 'I3': is null"),
        (("travel_time", 1, 0, 3), -1, "unit 'U2', from 'start', to 'I4'"),
        (("travel_time", 0), [[1] * 4] * 4, "needs 5 entries"),
        (("start_time",), "25:00", "start_time: must be a time of day"),
    ],
)
def test_bad_data_is_named(path, value, message):
    data = inner = case_data("rescue")
    for step in path[:-1]:
        inner = inner[step]
    inner[path[-1]] = value
    with pytest.raises(InputError, match=message):
        RescueInstance.from_dict(data)


def test_a_plan_in_words_and_rows():
    instance, plan = two_by_two("ab", start_time="23:40"), RescuePlan(routes={"U1": ["A", "B"], "U2": ["B"]})
    assert summarise(instance, plan).endswith("is B, at 34.00 (00:14).")
    rows = plan_tables(instance, plan)["visits"]
    assert [(row["meets"], row["departure"], row["arrival"], row["cost"]) for row in rows] == [
        ("a", 0, 1, 22),
        ("a, b", 11, 14, 102),
        ("b", 0, 2, 21),
    ]


@pytest.mark.parametrize(("distribution_set", "processing", "travel"), [(1, 9.4, 0.3), (2, 6.0, 0.47)])
def test_the_generator_follows_table_1(distribution_set, processing, travel):
    """The deviations are those of the normal distributions once values below zero are drawn again."""
    instance = generate(incidents=100, units=100, collaboration=True, distribution_set=distribution_set)
    assert instance.processing_time.std() == pytest.approx(processing, rel=0.03)
    assert instance.travel_time.std() == pytest.approx(travel, rel=0.03)
    assert min(instance.processing_time.min(), instance.travel_time.min()) > 0
    assert set(instance.severities) == {1, 2, 3, 4, 5}
    assert np.mean([len(incident.needs) for incident in instance.incidents]) == pytest.approx(2, abs=0.35)
    assert np.mean([len(unit.capabilities) for unit in instance.units]) == pytest.approx(2, abs=0.35)


def test_generated_instances_repeat_and_can_be_served():
    assert generate(seed=3) == generate(seed=3) != generate(seed=4)
    for seed in range(20):
        instance = generate(units=4, seed=seed)
        assert not instance.collaborative
        assert instance.can_help.any(axis=0).all()
    needy = generate(incidents=60, collaboration=True, redraw_need_free=True)
    assert all(incident.needs for incident in needy.incidents)


@pytest.mark.parametrize(
    "sizes",
    [
        {"incidents": 0},
        {"incidents": 100_000},
        {"distribution_set": 3},
        {"capability_chance": 0},
        {"units": 1, "capability_chance": 0.01},
    ],
)
def test_the_generator_refuses_bad_sizes(sizes):
    with pytest.raises(InputError, match=next(iter(sizes))):
        generate(**sizes)


def test_a_typed_plan_is_read_by_its_order_column(tmp_path):
    instance = tiny([(1, "a"), (10, "a")], ["a"], [[1, 1]], 0)
    (tmp_path / "plan.csv").write_text("unit,incident,order\nU1,A,2\nU1,B,1\n")
    assert fireopt.check(instance, tmp_path / "plan.csv").objective == 12
