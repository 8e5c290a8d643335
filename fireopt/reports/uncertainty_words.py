"""Assessments as the terminal and the HTML report put them."""

from collections.abc import Mapping, Sequence
from typing import Any

from fireopt.analysis.uncertainty.assessment import MEASURES, Assessment
from fireopt.analysis.uncertainty.scoring import Scores
from fireopt.core.verdict import Row, Tables
from fireopt.reports.text import rounded

Assessments = Mapping[str, Assessment]
# Up to so many scenarios are shown one by one. A histogram or quantiles of them would say little.
FEW_SCENARIOS = 12


def figure_rows(assessments: Assessments) -> list[Row]:
    """A row for each figure and a column for each plan. An interval stands in brackets after its figure."""
    columns = {name: _figures(one) for name, one in assessments.items()}
    figures = dict.fromkeys(figure for column in columns.values() for figure in column)
    return [
        {"figure": figure, **{name: own.get(figure) for name, own in columns.items()}} for figure in figures
    ]


def _figures(assessment: Assessment) -> dict[str, str]:
    rows: list[dict[str, Any]] = assessment.rows()
    return {
        row["figure"].removesuffix(", if feasible"): _with_interval(
            row["value"], row.get("low"), row.get("high")
        )
        + "*" * row["figure"].endswith(", if feasible")
        for row in rows
    }


def _with_interval(value: float, low: float | None = None, high: float | None = None) -> str:
    return (
        rounded(value)
        if low is None or high is None
        else f"{rounded(value)} ({rounded(low)} to {rounded(high)})"
    )


def scenario_rows(assessments: Assessments) -> list[Row]:
    """A row for each scenario and a column for each plan. A plan has no value where it is infeasible."""
    columns = {name: one.scenario_rows() for name, one in assessments.items()}
    return [
        {"scenario": rows[0]["scenario"], "probability": rows[0]["probability"]}
        | {name: row["value"] for name, row in zip(columns, rows, strict=True)}
        for rows in zip(*columns.values(), strict=True)
    ]


def saved_tables(assessments: Assessments) -> Tables:
    return {
        "figures": [{"plan": name} | row for name, one in assessments.items() for row in one.rows()],
        "scenarios": scenario_rows(assessments),
        "notes": [{"note": remark} for remark in remarks(assessments)],
    }


def as_json_data(assessments: Assessments) -> dict[str, Any]:
    """One plan's data, or that of two with the second's difference from the first."""
    first, *others = assessments.values()
    if not others:
        return first.to_dict()
    measures = () if first.infeasible or others[0].infeasible else MEASURES
    difference = {measure: others[0].minus(first, measure)._asdict() for measure in measures}
    return {"first": first.to_dict(), "second": others[0].to_dict(), "difference": difference or None}


def remarks(assessments: Assessments, basis: Sequence[str] = ()) -> list[str]:
    """How to read the table, unless `basis` says so; where each plan fails; and how the plans differ."""
    is_one = len(assessments) == 1
    lines = list(basis) or [
        one.basis if is_one or not one.in_sample else f"{name}: {one.basis}"
        for name, one in assessments.items()
    ]
    for name, one in assessments.items():
        if one.infeasible:
            mark = "* " * (one.infeasible < 1)
            lines.append(f"{mark}{'' if is_one else f'{name}: '}{one.feasibility} {one.violation}")
    return [*dict.fromkeys(lines), *differences(assessments)]


def differences(assessments: Assessments) -> list[str]:
    (first_name, first), *others = assessments.items()
    lines = []
    for name, other in others:
        if first.infeasible or other.infeasible:
            continue
        mean, cvar = (other.minus(first, measure) for measure in MEASURES)
        figures = [_with_interval(one.value, *one.interval or ()) for one in (mean, cvar)]
        paired = " These intervals are paired." if mean.interval else ""
        lines.append(f"Difference, {name} minus {first_name}: mean {figures[0]}, CVaR {figures[1]}.{paired}")
    return lines


def score_rows(scores: Scores) -> list[Row]:
    """A row for each method that has a plan."""
    return [
        {
            "method": name,
            scores.measure: _with_margin(score.score, score.score_margin),
            "difference": _with_margin(score.difference, score.difference_margin),
            "worst": _with_margin(score.worst, None),
            "infeasible": f"{100 * score.infeasible:.3g}%",
        }
        for name, score in scores.by_method.items()
    ]


def _with_margin(value: float | None, margin: float | None) -> str | None:
    if value is None:
        return None
    return rounded(value) if margin is None else f"{rounded(value)} ± {rounded(margin)}"
