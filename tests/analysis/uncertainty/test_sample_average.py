import math

import numpy as np
import pytest
from scipy import stats

import fireopt
from support.uncertainty import enumerated_case, one_job, sample_and_result


def two_units(risk, count):
    """One job, which takes an exponential time with the mean 10 by one unit and 11 by the other."""
    job = one_job()[0]
    units = [{"name": name, "capabilities": ["a"]} for name in ("U", "V")]
    base = job.replace(units=units, processing_time=[[10], [11]])
    return fireopt.Scenarios.sample(base, {"processing_time": "expon()"}, count, risk=risk, level=0.8)


def by_enumeration(many, budget):
    plans = [{"routes": {unit: ["I"]}} for unit in "UV"]
    risks = many.risk_of(many.values("processing_time")[:, :, 0].T)
    return fireopt.Outcome(plans[risks.argmin()], bound=risks.min())


@pytest.mark.slow
@pytest.mark.parametrize(("risk", "gap"), [("mean", 1), ("cvar", 1 + math.log(5))])
def test_the_limit_covers_a_known_gap(risk, gap):
    many = two_units(risk, 8)
    estimates = [
        fireopt.saa(
            many, {"routes": {"V": ["I"]}}, replications=8, confidence=0.8, method=by_enumeration, seed=seed
        )
        for seed in range(25)
    ]
    assert np.mean([estimate.gap_limit >= gap for estimate in estimates]) >= 0.8
    assert gap <= np.mean([estimate.gap for estimate in estimates]) < 5 * gap


def test_the_limit_is_students_on_the_replications_gaps():
    many, optimum = enumerated_case("location", "cvar")
    plan = fireopt.solve(many.base, "stingy")
    estimate = fireopt.saa(many, plan, replications=5, count=20, method="exact")
    gaps = [row["plan"] - row["bound"] for row in estimate.replications]
    assert len(set(gaps)) > 1
    assert estimate.gap_limit == pytest.approx(
        stats.ttest_1samp(gaps, 0, alternative="less").confidence_interval().high
    )
    assert estimate.value == pytest.approx(fireopt.check(many, plan).objective)
    assert estimate.gap_limit >= estimate.value - optimum["cvar"] > 0
    assert "not a proof" in estimate._repr_html_()


def test_cvars_threshold_is_not_fitted_to_the_replications():
    """With one scenario in each, a replication's own CVaR would be its value, and would estimate the mean."""
    many = two_units("cvar", 1)
    estimate = fireopt.saa(many, {"routes": {"V": ["I"]}}, replications=60, method=by_enumeration)
    assert min(row["plan"] for row in estimate.replications) > 11


def test_an_unproven_replication_counts_with_its_bound():
    def loose(many, budget):
        outcome = by_enumeration(many, budget)
        return fireopt.Outcome(outcome.plan, bound=outcome.bound - 1)

    tight, weak = (
        fireopt.saa(two_units("mean", 5), replications=3, method=m) for m in (by_enumeration, loose)
    )
    assert weak.gap_limit == pytest.approx(tight.gap_limit + 1)
    assert "did not finish" in " ".join(weak.notes)


def test_where_higher_is_better_the_bound_lies_above():
    many, result = sample_and_result("helicopters", 2)

    def five_more(sample, budget):
        return fireopt.Outcome(result.solution, bound=fireopt.assess(sample, result).mean + 5)

    assert fireopt.saa(many, result, replications=2, method=five_more).gap_limit == pytest.approx(5)


def test_a_plan_that_may_fail_has_no_limit():
    job, plan = one_job(deadline=14)
    many = fireopt.Scenarios.sample(job, {"processing_time": "uniform(0.5, 1)"}, 10)
    estimate = fireopt.saa(many, plan, method="exact")
    assert estimate.gap_limit == math.inf
    assert estimate.to_dict()["gap_limit"] is None


@pytest.mark.parametrize(
    ("risk", "keywords", "message"),
    [
        ("worst", {}, "not 'worst'"),
        ("regret", {}, "not 'regret'"),
        ("mean", {"replications": 1}, "replications must be"),
        ("mean", {"method": "search"}, "need a bound"),
        ("mean", {"method": lambda many, budget: {"routes": {"U": ["I"]}}}, "without a bound"),
    ],
)
def test_what_gives_no_valid_limit_is_refused(risk, keywords, message):
    with pytest.raises(fireopt.InputError, match=message):
        fireopt.saa(two_units(risk, 3), **keywords)
