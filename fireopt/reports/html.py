"""One self-contained HTML page for a plan, a comparison of methods, or two plans side by side."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from markupsafe import Markup

from fireopt.analysis.contrast import Contrast
from fireopt.analysis.thresholds import Thresholds, thresholds
from fireopt.analysis.uncertainty.assessment import Assessment
from fireopt.core.digest import digest_of
from fireopt.core.errors import InputError
from fireopt.core.problem import AnyProblem
from fireopt.core.records import Instance
from fireopt.core.units import objective_name, units_of
from fireopt.core.verdict import Verdict
from fireopt.instances.scenarios.instance import Scenarios
from fireopt.io.documents import Source, load
from fireopt.io.outputs import require_output
from fireopt.io.saved_plans.layout import saved_tables
from fireopt.problems.registry import problem_named
from fireopt.reports import html_words as words
from fireopt.reports.coverage import coverage_of, coverage_rows
from fireopt.reports.html_contrast import contrast_html
from fireopt.reports.html_outcomes import assessment_html, outcomes_of, scores_section
from fireopt.reports.html_pages import render, table_of
from fireopt.reports.html_pictures import inline_svg, plan_svg
from fireopt.reports.html_simulation import simulation_html
from fireopt.reports.plots import plot_fronts, plot_progress
from fireopt.reports.plots.runs import HEIGHT_INCHES
from fireopt.reports.results import (
    as_entries,
    best_of,
    front_of,
    held_against_each_other,
    is_model_only,
    method_row,
    run_name,
)
from fireopt.reports.text import with_units
from fireopt.results.result import Result
from fireopt.simulation.results import Simulation, SimulationPair
from fireopt.storage.files import PathLike, write_text
from fireopt.storage.inputs import protecting_inputs


@protecting_inputs()
def write_report(
    instance: Source,
    results: Any,
    path: PathLike,
    *,
    title: str | None = None,
    within: Thresholds | None = None,
) -> None:
    """Write the page of `report_html`, whole or not at all.

    Args:
        instance: Anything that `fireopt.load` takes.
        results: What `report_html` takes.
        path: The file to write.
        title: The page's heading.
        within: What `report_html` takes.
    """
    page = report_html(instance, results, title=title, within=within)
    require_output(path)
    write_text(path, page)


def report_html(
    instance: Source, results: Any, *, title: str | None = None, within: Thresholds | None = None
) -> str:
    """The plan in words, its picture, its terms, and how far it can be from the best.

    Args:
        instance: Anything that `fireopt.load` takes.
        results: A `Result`, or a feasible plan in any form that `fireopt.check` takes. A list of them, or the
            DataFrame of `fireopt.compare`, gives the methods side by side and then the best plan. A `Contrast`
            gives its two plans side by side, and a `Verdict` the rules that are broken. What `fireopt.simulate`
            returns gives its figures and a map. An `Assessment`, or a dict of several by name, gives their outcomes.
        title: The page's heading.
        within: Times, as numbers or as text such as "8 min". The page gives the share of calls reached within
            each, and a location map marks the places missed by the longest.
    """
    loaded = load(instance)
    times = [] if within is None else thresholds(loaded, within)
    problem = problem_named(loaded.problem)
    units = units_of(problem, loaded)
    frame = {
        "title": title or f"{_single(problem).name.title()} plan",
        "problem": problem,
        "description": loaded.description,
        "reading": [
            f"Not read: {remark.text}" if remark.kind == "unread" else remark.text
            for remark in loaded.reading_remarks
        ],
        "objective_name": objective_name(problem, loaded),
    }
    if isinstance(results, Contrast):
        if digest_of(loaded) not in (digest_of(results.before.instance), digest_of(results.after.instance)):
            raise InputError("the contrast is not for this instance")
        if times:
            raise InputError("within: a contrast has its own times; give them to `fireopt.contrast`")
        return contrast_html(results, frame)
    if isinstance(results, Simulation | SimulationPair):
        if times:
            raise InputError("within: a simulation has its own times; give them to `fireopt.simulate`")
        return simulation_html(loaded, results, frame)
    if isinstance(results, Assessment):
        results = {"the plan": results}
    if isinstance(results, Mapping) and any(isinstance(one, Assessment) for one in results.values()):
        if times:
            raise InputError("within: an assessment counts no calls")
        return assessment_html(loaded, results, frame)
    if isinstance(results, Verdict):
        broken = table_of([{"rule": fault.rule, "cause": fault.message} for fault in results.violations])
        return render("verdict.html", **frame, verdict=results, broken=broken)
    entries = held_against_each_other(as_entries(results, loaded))
    runs = [entry.result for entry in entries if entry.result]
    if not runs:
        raise InputError("there is no result to report")
    best = best_of(runs)
    prover = words.tightest_bound(best, runs)
    methods = [row | {"status": row["status"].replace("_", " ")} for row in map(method_row, entries)]
    return render(
        "report.html",
        **frame,
        best=best,
        tone="feasible" if is_model_only(best) and best.solution is not None else best.status,
        run_name=run_name(best),
        headline=words.headline(best),
        quality=words.quality(best, prover),
        withdrawn=[(run_name(run), sentence) for run in runs for sentence in run.withdrawn],
        unit=units.get("objective"),
        bound=prover and prover.bound,
        scope=" (own model)" if prover and is_model_only(prover) else "",
        gap=words.gap_between(best, prover),
        plan=None if best.solution is None else _plan(loaded, best, units, times),
        methods=table_of(methods, ("bound", "gap", "time")) if len(entries) > 1 else None,
        scores=scores_section(getattr(results, "scores", None)),
        outcomes=outcomes_of(loaded, best)
        if isinstance(loaded, Scenarios) and best.solution is not None
        else None,
        fronts=_fronts(runs, units),
        progress=_progress(runs),
    )


def _single(problem: AnyProblem) -> AnyProblem:
    """The problem of one scenario."""
    return problem.base if problem.has_scenarios and problem.base else problem


def _plan(instance: Instance, result: Result, units: dict[str, str], times: list[float]) -> dict[str, Any]:
    problem = problem_named(result.problem)
    plan = result.solution
    assert plan is not None
    tables = problem.plan_tables(instance, plan) or saved_tables(problem, instance, plan)
    coverage = coverage_rows(coverage_of(instance, plan, times), instance.unit_of_time)
    return {
        "summary": problem.views.summarise(instance, plan),
        "picture": plan_svg(instance, plan, "plan", max(times, default=None)),
        "coverage": table_of(coverage, list(coverage[0])[1:]) if coverage else None,
        "terms": table_of(words.term_rows(instance, result), ("share",)) if result.terms else None,
        # A variant with its own objective keeps the base problem's terms, which no longer add up to it.
        "has_other_objective": problem.is_variant
        and not any(term.counted for term in _single(problem).terms.values()),
        "tables": {name: table_of(with_units(rows, units)) for name, rows in tables.items() if rows},
    }


def _fronts(runs: Sequence[Result], units: dict[str, str]) -> Markup | None:
    if sum(front_of(run) is not None for run in runs) < 2:
        return None
    return inline_svg(partial(plot_fronts, runs, unit=units.get("objective")), HEIGHT_INCHES, "fronts")


def _progress(runs: Sequence[Result]) -> Markup | None:
    """The picture, unless it would hold a single state."""
    states = {(id(run), *step[1:]) for run in runs for step in run.history if step[1:] != (None, None)}
    return inline_svg(partial(plot_progress, runs), HEIGHT_INCHES, "progress") if len(states) > 1 else None
