"""For each rule, a plan that breaks that rule and no other. Most start from the known optimal plan."""

import pytest

import fireopt
from fireopt.instances.helicopters import HelicoptersInstance
from support import broken_rules, case, case_data
from support.helicopters import plan_of

INSTANCE, ANSWER = case("helicopters")
STOPS, CIRCUITS = (
    {name: [tuple(row.values()) for row in rows] for name, rows in ANSWER["solution"][part].items()}
    for part in ("stops", "circuits")
)


def plan(**changes):
    """The optimal plan with some helicopters' stops or trajectories' circuits replaced."""
    stops = {name: rows for name, rows in changes.items() if name.startswith("H")}
    return plan_of(STOPS | stops, CIRCUITS | {name: changes[name] for name in changes.keys() - stops})


def day(name, **fields):
    data = case_data("helicopters")
    for kind in ("helicopters", "water", "fires", "bases"):
        data[kind] = [item | fields if item["name"] == name else item for item in data[kind]]
    return HelicoptersInstance.from_dict(data)


def test_the_known_answer_and_its_terms():
    verdict = fireopt.check(INSTANCE, ANSWER)
    assert verdict.feasible
    assert verdict.objective == pytest.approx(ANSWER["objective"])
    assert verdict.terms == ANSWER["terms"]


@pytest.mark.parametrize(
    ("rule", "changes"),
    [
        ("start", {"H3": [("start", 2, 8), *STOPS["H3"][1:]]}),
        ("start", {"H3": [("B2", 1, 18)]}),
        ("start", {"H3": []}),
        ("end", {"H3": STOPS["H3"][:-1]}),
        ("end", {"H1": [*STOPS["H1"][:-1], ("B1", 16, 17)]}),
        ("end", {"H3": [("start", 1, 18)]}),
        ("owed rest", {"H3": [("start", 1, 1), ("B2", 3, 18)]}),
        ("timing", {"H3": [("start", 1, 7), *STOPS["H3"][1:]]}),
        ("timing", {"H3": [("start", 1, 9), *STOPS["H3"][1:]]}),
        ("leg", {"H3": [("start", 1, 14), ("F2", 16, 16), ("B2", 18, 18)]}),  # to a fire, empty
        ("leg", {"H2": [("start", 1, 11), *STOPS["H2"][5:]]}),  # to water, loaded
        ("leg", {"H3": [*STOPS["H3"][:4], ("B2", 16, 18)]}),  # lands loaded
        ("leg", {"H3": [("start", 1, 2), ("B1", 5, 8), ("B2", 10, 18)]}),
        ("leg", {"H3": [("start", 1, 2), ("B2", 4, 14), ("F2", 16, 16), ("B2", 18, 18)]}),
        ("service", {"H1": [("start", 1, 6), ("W1", 8, 8), *STOPS["H1"][2:]]}),
        ("service", {"H1": [*STOPS["H1"][:4], ("F2", 14, 15), ("B1", 17, 18)]}),
        ("circuit", {"T2": [(1, "W2", "F1"), (13, "W2", "F2")]}),
        ("circuit", {"T1": [(1, "W2", "F2")]}),
        ("circuit", {"T2": []}),
        ("first circuit", {"T1": [(2, "W1", "F1"), (10, "W2", "F2")]}),
        ("circuit change", {"T1": [(1, "W1", "F1"), (9, "W2", "F2")]}),
        ("circuit change", {"T1": [*CIRCUITS["T1"], (17, "W1", "F2")]}),
        ("unknown name", {"H4": [("start", 1, 18)]}),
        ("unknown name", {"T3": []}),
        ("unknown name", {"H3": [("start", 1, 2), ("B3", 4, 18)]}),
        ("unknown name", {"T1": [(1, "F1", "W1")]}),
        ("intervals", {"H3": [("start", 1, 2), ("B2", 4, 10**9)]}),
        ("intervals", {"H3": [("start", 0, 2), ("B2", 18, 4)]}),
        ("intervals", {"T1": CIRCUITS["T1"][::-1]}),
    ],
)
def test_a_changed_plan_breaks_one_rule(rule, changes):
    assert broken_rules(INSTANCE, plan(**changes)) == {rule}


@pytest.mark.parametrize(
    ("rule", "name", "field", "just_legal", "illegal"),
    [
        ("owed rest", "H3", "min_rest", 10, 11),
        ("owed rest", "H1", "held_until", 5, 6),
        ("litres", "W2", "litres", 4500, 4499),
        ("max flight", "H1", "max_flight", 10, 9),
        ("max flight", "H2", "flown", 9, 10),
        ("max flight", "H2", "max_flight", 9, 8),  # its second run
        ("max flight", "H3", "flown", 3, 4),  # waiting at the start is no rest
        ("max daily", "H2", "max_daily", 18, 17),
        ("min rest", "H2", "min_rest", 4, 5),  # while its last rest lasts one interval
        ("slots", "W2", "slots", 2, 1),
        ("slots", "B2", "slots", 2, 1),
    ],
)
def test_each_limit_may_be_reached_but_not_passed(rule, name, field, just_legal, illegal):
    assert broken_rules(day(name, **{field: just_legal}), plan()) == set()
    assert broken_rules(day(name, **{field: illegal}), plan()) == {rule}


def test_a_missing_leg_cannot_be_flown():
    data = case_data("helicopters")
    del data["flight_time"]["H3"]["F2"]["B2"]
    assert broken_rules(HelicoptersInstance.from_dict(data), plan()) == {"missing leg"}


def test_a_point_holds_one_helicopter_of_each_trajectory():
    together = plan(H1=[("start", 1, 7), *STOPS["H3"][1:-1], ("B1", 18, 18)])
    violations = fireopt.check(day("W2", slots=3), together).violations
    assert [(violation.rule, violation.message[:4]) for violation in violations] == [
        ("separation", "'W2'"),
        ("separation", "'F2'"),
    ]


def test_every_interval_of_a_stop_must_be_on_the_circuit():
    early = INSTANCE.replace(evolutions=[8])
    assert broken_rules(early, plan(T1=[(1, "W1", "F1"), (9, "W2", "F2")])) == set()
    assert broken_rules(early, plan(T1=[(1, "W1", "F1"), (8, "W2", "F2")])) == {"circuit"}


def test_each_evolution_allows_one_change_and_an_unused_one_lapses():
    twice = plan(T1=[*CIRCUITS["T1"], (17, "W1", "F2")])
    assert fireopt.check(INSTANCE.replace(evolutions=[10, 17]), twice).feasible
    assert broken_rules(INSTANCE.replace(evolutions=[5, 10]), twice) == {"circuit change"}


def test_repeating_a_circuit_is_no_change():
    repeated = plan(T1=[(1, "W1", "F1"), (3, "W1", "F1"), (10, "W2", "F2")])
    assert fireopt.check(INSTANCE, repeated) == fireopt.check(INSTANCE, ANSWER)


def test_a_load_is_let_go_on_the_way_to_a_first_rest():
    verdict = fireopt.check(INSTANCE, plan(H2=[("start", 1, 1), ("B1", 4, 8), *STOPS["H2"][3:]]))
    assert verdict.feasible
    assert verdict.terms["unused"] == 12 - 3 - 2
