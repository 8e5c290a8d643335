import math

import pandas as pd
import pytest
from scipy import stats

import fireopt
from fireopt.experiments import compare_methods
from support.uncertainty import one_job, sample_and_result


def test_a_comparison_scores_its_plans_in_pairs():
    many, _ = sample_and_result("rescue", 300)
    frame = fireopt.compare("storm", ["sched", "greedy"], assess_on=many)
    first, second = (fireopt.assess(many, result) for result in frame["result"])
    low, high = stats.ttest_rel(second.values, first.values).confidence_interval()
    assert frame["score"].tolist() == pytest.approx([first.mean, second.mean])
    assert math.isnan(frame["difference"][0])
    assert frame.loc[1, ["difference", "difference_margin"]].tolist() == pytest.approx(
        [(low + high) / 2, (high - low) / 2]
    )
    assert "less that of 'sched'" in repr(frame)
    by_cvar = fireopt.compare("storm", ["sched"], assess_on=lambda instance: many.replace(risk="cvar"))
    assert by_cvar["score"][0] == pytest.approx(first.cvar)


def test_a_plan_that_may_fail_is_no_reference():
    units = [{"name": name, "capabilities": ["a"]} for name in "UVW"]
    base = one_job(deadline=14)[0].replace(units=units, processing_time=[[13], [6], [5]])
    many = fireopt.Scenarios.sample(base, {"processing_time": "uniform(0.5, 1)"}, 50)
    methods = [lambda instance, budget, unit=unit: {"routes": {unit: ["I"]}} for unit in "UVW"]
    frame = fireopt.compare(base, methods, assess_on=many)
    assert (frame["score"][0], frame["infeasible"][0] > 0) == (math.inf, True)
    assert frame["difference"].notna().tolist() == [False, False, True]


def test_a_number_draws_fresh_scenarios_and_the_own_ones_are_named():
    many, result = sample_and_result("rescue", 4)
    methods = [lambda instance, budget: result.solution]
    assert fireopt.compare(many, methods, assess_on=30)["score_margin"][0] > 0
    own = fireopt.compare(many, methods, assess_on=many)
    assert math.isnan(own["score_margin"][0])
    assert "In sample" in repr(own)
    with pytest.raises(fireopt.InputError, match="must be a sample"):
        fireopt.compare("storm", ["sched"], assess_on=30)
    with pytest.raises(fireopt.InputError, match="are of rescue, but the instance is of engines"):
        fireopt.compare("huzhong", ["greedy"], assess_on=many)


def scenarios_of(instance):
    return fireopt.Scenarios.sample(instance, {"processing_time": "lognorm(0.3)"}, 200)


@pytest.mark.slow
def test_the_scores_reach_the_tables(tmp_path):
    found = compare_methods(
        ["storm", "earthquake"],
        ["greedy", "sched"],
        tmp_path,
        seeds=[0, 1],
        assess_on=scenarios_of,
        control="sched",
        measures=["objective", "score"],
        jobs=1,
    )
    expected = fireopt.compare("storm", ["sched", "greedy"], assess_on=scenarios_of)
    saved = pd.read_csv(tmp_path / "assessment.csv").query("instance == 'storm'")
    assert saved["score"].tolist() == pytest.approx(expected["score"].tolist())
    assert saved["difference margin"].iloc[1] == pytest.approx(expected["difference_margin"][1])
    assert saved["against"].iloc[1] == "sched"
    assert pd.read_csv(tmp_path / "methods.csv")["sched: score"][0] == pytest.approx(expected["score"][0])
    assert found.runs["score"].notna().all()
    assert "The plans on common scenarios" in found.index.read_text()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"measures": ["score"]}, "needs scenarios"),
        ({"assess_on": scenarios_of("storm")}, "suits one instance"),
        ({"assess_on": {"storm": scenarios_of("storm")}}, "no scenarios for 'earthquake'"),
    ],
)
def test_missing_scenarios_are_named_before_any_run(keywords, message, tmp_path):
    with pytest.raises(fireopt.InputError, match=message):
        compare_methods(["storm", "earthquake"], ["sched"], tmp_path / "out", **keywords)
    assert not (tmp_path / "out").exists()
