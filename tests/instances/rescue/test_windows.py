"""Releases, due dates and deadlines: their meaning, and what shows them."""

import math

import pytest

import fireopt
from fireopt.core.errors import InfeasibleError, InputError, NotApplicableError
from fireopt.instances.rescue import RescuePlan, check, generate, plan_tables, replan, summarise
from fireopt.instances.rescue.enumeration import all_plans
from fireopt.reports.plots.rescue import plot_gantt
from support.rescue import awkward, timed_optimum, tiny, with_closed_legs, with_windows

IN_ORDER = RescuePlan(routes={"U1": ["A", "B"]})


def two(first, second, processing=(10, 5), travel=2, **fields):
    """One unit, and the incidents A and B with these windows and the severities 2 and 3."""
    instance = tiny([(2, "a"), (3, "a")], ["a"], [list(processing)], travel, **fields)
    windows = zip(instance.incidents, (first, second), strict=True)
    return instance.replace(incidents=[incident.to_dict() | window for incident, window in windows])


def test_a_unit_waits_for_the_release_and_pays_only_after_the_due_date():
    # A: arrives at 2, works from 6 to 16, and is 4 late. B: sets out at 16, arrives at 18, is done at 23, 8 late.
    instance = two({"release": 6, "due": 12}, {"due": 15, "deadline": 23})
    verdict = check(instance, IN_ORDER)
    assert (verdict.feasible, verdict.objective) == (True, 2 * 4 + 3 * 8)
    assert verdict.terms == {"waiting": 3 * 1, "travel": 3 * 2, "processing": 2 * 4 + 3 * 5}
    rows = plan_tables(instance, IN_ORDER)["visits"]
    assert [(row["arrival"], row["start"], row["lateness"], row["cost"]) for row in rows] == [
        (2, 6, 4, 8),
        (18, 18, 8, 24),
    ]
    assert summarise(instance, IN_ORDER).endswith("It is late at 2 incidents.")


def test_a_missed_deadline_is_a_violation_but_rounding_is_not():
    (violation,) = check(two({}, {"deadline": 18}), IN_ORDER).violations
    assert "completes 'B' at 19, after its deadline of 18" in violation.message
    verdict = check(two({"due": 1}, {"due": 0.3, "deadline": 0.3}, (0.1, 0.2), 0), IN_ORDER)
    assert (verdict.feasible, verdict.objective) == (True, 0)


def test_the_checker_agrees_with_an_independent_optimum():
    for seed in range(8):
        instance = with_windows(with_closed_legs(awkward(seed, incidents=3, units=2), seed, 0.1), seed)
        verdicts = [check(instance, plan) for plan in all_plans(instance)]
        least = min((verdict.objective for verdict in verdicts if verdict.feasible), default=math.inf)
        assert least == pytest.approx(timed_optimum(instance))


def test_windows_may_be_times_of_day_or_durations():
    instance = two({"release": "14:45", "due": "1 h"}, {"deadline": "16:00"}, start_time="14:30")
    assert instance == two({"release": 15, "due": 60}, {"deadline": 90}, start_time="14:30")
    with pytest.raises(InputError, match=r"'B', due: '0:30' .*may be a time of day or a duration"):
        two({}, {"due": "0:30"}, start_time="14:30")


@pytest.mark.parametrize("name", ["windows.json", "windows.xlsx", "windows"])
def test_windows_survive_each_kind_of_file(tmp_path, name):
    instance = two({"release": 15, "due": 60}, {"deadline": 90}, start_time="14:30")
    fireopt.save(instance, tmp_path / name)
    assert fireopt.load(tmp_path / name).incidents == instance.incidents


def test_a_method_is_refused_the_fields_that_it_would_ignore():
    assert two({"release": 0, "due": 0}, {}).features_used() == frozenset()
    for method, field in (("paper", "release"), ("greedy", "due"), ("sched", "deadline")):
        with pytest.raises(NotApplicableError, match=f"does not support '{field}'"):
            fireopt.solve(two({field: 30}, {}), method)


@pytest.mark.parametrize(("method", "route"), [("greedy", ("B", "A")), ("sched", ("A", "B"))])
def test_the_papers_heuristics_wait_for_a_release(method, route):
    assert fireopt.solve(two({}, {"release": 100}), method).solution.routes["U1"] == route


def test_a_deadline_that_no_way_meets_is_named():
    by_way_of_a = [[1, 50], [0, 1], [1, 0]]
    two({}, {"deadline": 17}, travel=by_way_of_a).require_feasible()
    with pytest.raises(InfeasibleError, match=r"'B' needs 'a' by its deadline of 16, .* before 17"):
        two({}, {"deadline": 16}, travel=by_way_of_a).require_feasible()


def test_replanning_keeps_the_windows_where_they_are_on_the_clock():
    instance = two({}, {"release": 3, "due": 20, "deadline": 40}, start_time="14:30")
    new = {"name": "C", "severity": 1, "needs": ["a"], "due": "15:00", "deadline": "1 h"}
    later = replan(instance, IN_ORDER, 5, {"incidents": [new], "processing_time": [[1]]})
    assert [(item.release, item.due, item.deadline) for item in later.incidents] == [
        (0, 15, 35),
        (None, 25, 55),
    ]
    with pytest.raises(InfeasibleError, match="'C' still needs 'a' at 70"):
        replan(instance, IN_ORDER, 70, {"incidents": [new], "processing_time": [[1]]})


def test_the_generator_adds_windows_to_the_same_instance():
    plain = generate(collaboration=True, seed=3)
    timed = generate(collaboration=True, seed=3, windows=True)
    assert timed.features_used() == {"release", "due", "deadline"}
    assert timed.replace(incidents=plain.incidents, description=plain.description) == plain


def test_the_chart_shows_waits_lateness_and_deadlines():
    from matplotlib.figure import Figure

    ax = plot_gantt(two({"release": 6, "due": 12, "deadline": 20}, {}), IN_ORDER, Figure().subplots())
    titles = {text.get_text() for text in ax.get_legend().get_texts()}
    assert {"waiting for the release", "after the due date", "deadline"} <= titles
