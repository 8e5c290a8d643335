import json
import math
import tracemalloc
from typing import Literal

import numpy as np
import pytest
from scipy import stats

import fireopt
from fireopt.analysis.uncertainty.intervals import mean_interval, share_interval
from fireopt.instances.rescue import RescueInstance
from fireopt.problems.registry import unregister
from support.uncertainty import EXAMPLES, enumerated_case, one_job, sample_and_result, taking


@pytest.mark.parametrize("problem", EXAMPLES)
def test_each_value_is_the_checkers_in_that_scenario(problem):
    many, result = sample_and_result(problem, 6)
    found = fireopt.assess(many, result)
    alone = [fireopt.check(many.subset([s]), found.plan).objective for s in range(6)]
    assert found.values == pytest.approx(alone, rel=1e-9)
    assert np.ptp(found.values) > 0
    assert found.worst == (min if problem == "helicopters" else max)(found.values)
    assert (found.cvar < found.mean) == (problem == "helicopters")
    json.dumps(found.to_dict(), allow_nan=False)


@pytest.mark.parametrize("problem", EXAMPLES)
@pytest.mark.parametrize("name", ["plan.json", "plan.xlsx"])
@pytest.mark.filterwarnings("error::fireopt.InputWarning")
def test_a_plan_saved_with_other_scenarios_is_read(problem, name, tmp_path):
    many, result = sample_and_result(problem, 3)
    plan = fireopt.assess(many, result).plan
    made = fireopt.solve(many, lambda instance, budget: plan)
    fireopt.save(made, tmp_path / name, instance=many)
    fresh = many.redrawn(4, 1)
    assert fireopt.assess(fresh, tmp_path / name).values == pytest.approx(fireopt.assess(fresh, plan).values)


def test_given_cases_have_exact_figures_and_no_intervals():
    job, plan = one_job()
    found = fireopt.assess(taking(job, 10, 20, 40, probabilities=[0.5, 0.3, 0.2], level=0.6), plan)
    assert (found.mean, found.cvar, found.worst) == pytest.approx((19, 30, 40))
    assert [found.quantile(share) for share in (0.5, 0.51, 0.8, 0.81)] == [10, 20, 20, 40]
    assert (found.mean_interval, found.cvar_interval, found.infeasible_interval) == (None, None, None)
    assert "exact" in found.basis


def test_equally_likely_cases_may_be_taken_as_a_sample():
    job, plan = one_job()
    found = fireopt.assess(taking(job, 10, 20, 40), plan, as_sample=True, confidence=0.9)
    assert found.mean_interval == pytest.approx(stats.ttest_1samp([10, 20, 40], 0).confidence_interval(0.9))
    with pytest.raises(fireopt.InputError, match="not independent draws"):
        fireopt.assess(taking(job, 10, 20, probabilities=[0.4, 0.6]), plan, as_sample=True)


@pytest.mark.slow
def test_the_intervals_cover_the_true_mean_and_cvar():
    job, plan = one_job()
    # The value is exponential with the mean 10, so its tail beyond any point has that mean too.
    truths = 10, 10 * (1 + math.log(10))
    covered = np.zeros(2)
    for seed in range(200):
        many = fireopt.Scenarios.sample(job, {"processing_time": "expon()"}, 500, seed)
        found = fireopt.assess(many, plan, confidence=0.8)
        intervals = found.mean_interval, found.cvar_interval
        covered += [low <= truth <= high for (low, high), truth in zip(intervals, truths, strict=True)]
    assert covered / 200 == pytest.approx([0.8, 0.8], abs=0.08)


@pytest.mark.parametrize("problem", ["rescue", "helicopters"])
def test_cvars_interval_is_around_it_and_needs_a_tail(problem):
    many, result = sample_and_result(problem, 205)
    found = fireopt.assess(many, result)
    assert np.mean(found.cvar_interval) == pytest.approx(found.cvar)
    assert fireopt.assess(many.redrawn(50, 0), result).cvar_interval is None


def test_a_share_has_the_exact_interval_and_one_draw_has_none():
    for count in (0, 3, 20):
        assert share_interval(count, 20, 0.95) == pytest.approx(stats.binomtest(count, 20).proportion_ci())
    assert mean_interval(np.array([1.0]), 0.95) is None


def test_a_plan_that_sometimes_fails_has_no_finite_mean():
    job, plan = one_job(deadline=14)
    many = fireopt.Scenarios.sample(job, {"processing_time": "uniform(0.5, 1)"}, 2000)
    found = fireopt.assess(many, plan)
    assert found.infeasible_interval.low < 0.1 < found.infeasible_interval.high
    assert (found.mean, found.cvar, found.worst, found.quantile(0.95)) == (math.inf,) * 4
    assert (found.mean_interval, found.cvar_interval) == (None, None)
    assert found.quantile(0.5) == pytest.approx(10, abs=0.4)
    assert found.when_feasible.mean_interval.low < 9.5 < found.when_feasible.mean_interval.high
    assert f"scenario {np.isinf(found.values).argmax() + 1}: deadline" in found.violation
    data = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert data["mean"] is None
    assert data["when_feasible"]["mean"] == found.when_feasible.mean


def test_the_infeasible_share_counts_probability():
    job, plan = one_job(deadline=14)
    found = fireopt.assess(taking(job, 10, 12, 20, probabilities=[0.6, 0.2, 0.2]), plan)
    assert (found.infeasible, found.when_feasible.mean) == pytest.approx((0.2, 10.5))


@pytest.mark.parametrize("routes", [{"U": []}, {"U": ["I", "I"]}, {"U": ["other"]}, {"other": ["I"]}])
def test_a_plan_that_is_never_feasible(routes):
    found = fireopt.assess(taking(one_job()[0], 10, 12), {"routes": routes})
    assert (found.infeasible, found.when_feasible) == (1, None)
    assert "every scenario" in found._repr_html_()


def test_a_fronts_points_are_assessed_one_at_a_time():
    many, result = sample_and_result("engines")
    first, last = result.front[0].engines, result.front[-1].engines
    assert (fireopt.assess(many, result).point, fireopt.assess(many, result).infeasible) == (last, 0)
    # With the fewest engines, a fire that spreads faster is never put out.
    assert fireopt.assess(many, result, point=first).infeasible > 0
    with pytest.raises(fireopt.InputError, match=f"from {first} to {last}"):
        fireopt.assess(many, result, point=last + 1)
    with pytest.raises(fireopt.InputError, match="does not fit"):
        fireopt.assess(many, fireopt.solve("huzhong-2", "search", iterations=1))


def test_a_variant_is_valued_by_its_own_checker():
    class Squared(RescueInstance):
        problem: Literal["squared"] = "squared"

    def too_long(instance, plan):
        if instance.processing_time[0, 0] > 15:
            yield "it takes too long"

    fireopt.variant("rescue", Squared, rules=too_long, objective=lambda i, p, verdict: verdict.objective**2)
    try:
        job, plan = one_job()
        assert fireopt.assess(taking(Squared.extending(job), 3, 20), plan).values.tolist() == [9, math.inf]
    finally:
        unregister("squared")


def test_a_plan_that_meets_its_own_scenarios_is_seen(tmp_path):
    many, base_result = sample_and_result("rescue", 5, seed=3)
    result = fireopt.solve(many, lambda instance, budget: base_result.solution)
    files = [tmp_path / name for name in ("plan.json", "plan.xlsx", "plan.csv", "folder")]
    for file in files:
        fireopt.save(result, file, instance=many)
    for scenarios in (many, many.replace(risk="cvar"), many.redrawn(50, 3)):
        for plan in (result, *files):
            found = fireopt.assess(scenarios, plan)
            assert (found.seen, found.mean_interval) == (5, None)
            assert "in_sample=True" in repr(found)
    assert not fireopt.assess(many.redrawn(5, 4), result).in_sample
    assert not fireopt.assess(many, base_result).in_sample


def test_given_cases_are_known_again_under_another_risk():
    many, _ = enumerated_case("rescue")
    plan = fireopt.solve(many.base, "sched").solution
    result = fireopt.solve(many, lambda instance, budget: plan)
    assert fireopt.assess(many.replace(risk="worst"), result).in_sample
    assert not fireopt.assess(many.subset([0, 1, 2, 2]), result).in_sample


def test_a_difference_has_a_paired_interval():
    many, result = sample_and_result("rescue", 300)
    one, other = (fireopt.assess(many, plan) for plan in (result, fireopt.solve("storm", "greedy")))
    difference = other.minus(one)
    assert difference.value == pytest.approx(other.mean - one.mean)
    assert difference.interval == pytest.approx(
        stats.ttest_rel(other.values, one.values).confidence_interval()
    )
    assert other.minus(one, "cvar").value == pytest.approx(other.cvar - one.cvar)
    with pytest.raises(fireopt.InputError, match="different scenarios"):
        one.minus(fireopt.assess(many.redrawn(300, 1), result))


@pytest.mark.slow
def test_memory_grows_by_little_more_than_a_value_for_each_scenario():
    storm = fireopt.generate("rescue", incidents=40, units=10)
    result = fireopt.solve(storm, "sched")
    peaks = []
    for count in (2, 15_000, 45_000):
        tracemalloc.start()
        fireopt.assess(fireopt.Scenarios.sample(storm, {"travel_time": "uniform(0.5, 1)"}, count), result)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 30_000 * 40


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"confidence": 95}, "such as 0.95"),
        ({"point": 3}, "only a front"),
        ({"scenarios": "storm"}, "one instance"),
    ],
)
def test_bad_arguments_are_named(keywords, message):
    job, plan = one_job()
    with pytest.raises(fireopt.InputError, match=message):
        fireopt.assess(**{"scenarios": taking(job, 1, 2), "plan": plan} | keywords)
