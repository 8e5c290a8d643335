from dataclasses import replace

import pytest
from matplotlib.figure import Figure

import fireopt
from fireopt.reports.html import report_html
from fireopt.reports.plots import plot_outcomes
from fireopt.reports.text import rounded
from support.uncertainty import EXAMPLES, enumerated_case, one_job, sample_and_result


def test_the_report_sets_the_plan_beside_that_for_the_mean_scenario():
    many, optimum = enumerated_case("location", "worst")
    page = report_html(many, fireopt.solve(many, "exact"))
    of_mean = fireopt.assess(many, fireopt.solve(many.mean_instance(), "exact"))
    assert of_mean.worst > optimum["worst"] + 1
    assert "plan for the mean scenario" in page
    assert rounded(of_mean.worst) in page
    assert rounded(optimum["worst"]) in page


@pytest.mark.slow
@pytest.mark.parametrize("problem", EXAMPLES)
def test_each_problem_has_its_own_picture_too(problem):
    many, result = sample_and_result(problem, 15, risk="cvar")
    plan = fireopt.assess(many, result).plan
    page = report_html(many, fireopt.solve(many, lambda instance, budget: plan))
    assert "A picture of the plan" in page
    assert "In sample" in page
    assert report_html(many, fireopt.assess(many, result)).count("<svg") == 2


def test_the_histogram_holds_the_feasible_share_and_names_the_rest():
    job, plan = one_job(deadline=14)
    found = fireopt.assess(fireopt.Scenarios.sample(job, {"processing_time": "uniform(0.5, 1)"}, 100), plan)
    ax = plot_outcomes({"<b>": found}, Figure().add_subplot())
    assert ax.patches[0].get_data().values.sum() == pytest.approx(1 - found.infeasible)
    assert ax.get_legend().get_texts()[0].get_text() == f"<b> (infeasible in {100 * found.infeasible:.3g}%)"
    assert "<b>" not in report_html(found.scenarios, {"<b>": found})
    with pytest.raises(fireopt.InputError, match="not for these scenarios"):
        report_html(found.scenarios.redrawn(5, 1), found)


@pytest.mark.parametrize("scale", [0, 1, 1e17])
def test_values_that_differ_only_by_rounding_share_one_bin(scale):
    region = fireopt.generate("shortage", stations=4, events=4, seed=1)
    # One draw for all frequencies leaves their shares as they are.
    many = fireopt.Scenarios.sample(region, {"frequency": "lognorm(0.3)"}, 40, shared=True)
    found = fireopt.assess(many, fireopt.solve(region))
    ax = plot_outcomes(replace(found, values=scale * found.values), Figure().add_subplot())
    assert ax.patches[0].get_data().values.max() == pytest.approx(1)
