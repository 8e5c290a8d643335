"""The distribution of outcomes in the HTML report, and the page of an assessment."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fireopt.analysis.uncertainty.assessment import assess
from fireopt.analysis.uncertainty.scoring import Scores
from fireopt.core.digest import digest_of
from fireopt.core.errors import InputError
from fireopt.core.records import Instance
from fireopt.instances.scenarios.instance import Scenarios
from fireopt.instances.scenarios.recourse import adapted
from fireopt.problems.registry import problem_named
from fireopt.reports import uncertainty_words as words
from fireopt.reports.html_pages import render, table_of
from fireopt.reports.html_pictures import inline_svg, plan_svg
from fireopt.reports.plots.outcomes import HEIGHT_INCHES, plot_outcomes
from fireopt.results.result import Result
from fireopt.solving.solve import solve

# A report should not keep its reader waiting. It says so if the plan is then unproven.
_MEAN_SCENARIO_SECONDS = 10.0
# A list of more scenarios would be read by nobody.
_MOST_LISTED = 1000
_OWN, _OF_MEAN = "this plan", "plan for the mean scenario"


def outcomes_of(many: Scenarios, result: Result) -> dict[str, Any]:
    """The section that sets a result's plan beside the one made for the mean scenario."""
    assessments = {_OWN: assess(many, result)}
    solved = solve(many.mean_instance(), time_limit=_MEAN_SCENARIO_SECONDS)
    if solved.solution is None:
        return _section(
            assessments, f"There is no plan for the mean scenario to set beside it: {solved.reason}."
        )
    # The mean is that of these scenarios, so neither plan meets them as independent draws.
    own = assessments[_OWN]
    of_mean = replace(assess(many, solved.solution), confidence=own.confidence)
    if np.allclose(own.values, of_mean.values, rtol=1e-9, atol=0):
        return _section(
            assessments, "The plan made for the mean scenario has the same value in every scenario."
        )
    quality = "the best" if solved.status == "optimal" else f"the best found in {_MEAN_SCENARIO_SECONDS:g} s"
    about = f"The {_OF_MEAN} is {quality} if every uncertain number is replaced by its expected value."
    if of_mean.point != own.point:
        about += f" Its last point sends {of_mean.point} engines."
    return _section(assessments | {_OF_MEAN: of_mean}, about, [own.basis])


def assessment_html(instance: Instance, assessments: words.Assessments, frame: Mapping[str, Any]) -> str:
    """The page of one or several assessments. Each plan is pictured in the base instance, if it is feasible there."""
    for one in assessments.values():
        if one.scenarios is not instance and digest_of(one.scenarios) != digest_of(instance):
            raise InputError("the assessment is not for these scenarios")
    pictures = {}
    for number, (name, one) in enumerate(assessments.items()):
        base = one.scenarios.base
        plan = adapted(base, one.plan)
        if problem_named(base.problem).check(base, plan).feasible:
            pictures[name] = plan_svg(base, plan, f"plan {number}")
    return render("assessment.html", **frame, outcomes=_section(assessments), pictures=pictures)


def scores_section(scores: Scores | None) -> dict[str, Any] | None:
    """A comparison's scores, if it has any."""
    if scores is None or not (rows := words.score_rows(scores)):
        return None
    return {"title": scores.title, "table": table_of(rows, list(rows[0])[1:]), "notes": scores.notes}


def _section(assessments: words.Assessments, about: str = "", basis: Sequence[str] = ()) -> dict[str, Any]:
    first = next(iter(assessments.values()))
    return {
        "headline": first.headline,
        "about": about,
        "picture": inline_svg(partial(plot_outcomes, assessments), HEIGHT_INCHES, "outcomes"),
        "figures": table_of(words.figure_rows(assessments), list(assessments)),
        "remarks": words.remarks(assessments, basis),
        "by_scenario": table_of(words.scenario_rows(assessments))
        if len(first.values) <= _MOST_LISTED
        else None,
        "is_sample": first.is_sample,
    }
