"""Scores the runs' plans on scenarios, with common random numbers, and lays the scores out as a table."""

import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from fireopt.analysis.uncertainty.scoring import AssessOn, Scores, scenarios_for, scores_of
from fireopt.core.errors import InputError, listed, shown
from fireopt.experiments.comparing.instance_files import holds_instances, instance_files
from fireopt.experiments.comparing.names import named_instances
from fireopt.experiments.runner.readings import rows_of
from fireopt.experiments.runner.specs import Recipe, instance_of
from fireopt.experiments.tables.grid import Cell, Column, Entry, Grid, decimals_for, text_of
from fireopt.experiments.tables.table import Table
from fireopt.instances.scenarios.instance import Scenarios
from fireopt.results.result import Result
from fireopt.storage.inputs import protect

# What `runs` gains, and `measures` may name.
MEASURES = ("score", "infeasible %")
_HEADINGS = {
    "score": ("Score", "Value"),
    "score margin": ("Score", "±"),
    "difference": ("Difference", "Value"),
    "difference margin": ("Difference", "±"),
    "worst": ("Worst",),
    "infeasible %": ("Infeasible (%)",),
}
_NOTES = (
    "All plans for an instance meet the same scenarios. A method's figures are the means over its plans, and it has no "
    "score if a run lacks a plan or a plan is infeasible in some scenario. A difference is the score less that of the "
    "instance's first method that has one. The ± is half of a 95% confidence interval, which for a difference is "
    "paired; bold marks one that leaves out 0. Each interval holds by itself, and for the plans at hand: it covers the "
    "drawing of the scenarios, not the methods' own randomness. Given scenarios have exact scores."
)


def scenarios_by_instance(
    recipes: Mapping[str, Recipe], assess_on: AssessOn | Mapping[str, AssessOn]
) -> dict[str, Scenarios]:
    """The scenarios on which each instance's plans are scored."""
    given: Any = assess_on
    if isinstance(given, str | os.PathLike) and holds_instances(os.fspath(given)):
        given = named_instances(instance_files(Path(given), None, []))[0]
    if not isinstance(given, Mapping) or "problem" in given:
        if len(recipes) > 1 and not (isinstance(given, int) or callable(given)):
            raise InputError(
                "assess_on: one set of scenarios suits one instance; for several, give a folder or a dict by their "
                "names, a function of the instance, or a number"
            )
        given = dict.fromkeys(recipes, given)
    if missing := [name for name in recipes if name not in given]:
        raise InputError(f"assess_on: has no scenarios for {listed(missing)}")
    protect(*given.values())
    found = {}
    for name, recipe in recipes.items():
        try:
            found[name] = scenarios_for(instance_of(recipe), given[name])
        except InputError as error:
            raise InputError(f"assess_on, for {shown(name)}: {error}") from None
    return found


def assessed(
    runs: pd.DataFrame, scenarios: Mapping[str, Scenarios], control: str | None
) -> tuple[pd.DataFrame, Table]:
    """The runs with each plan's own score, and the table of each method's. The control is the reference."""
    runs = runs.assign(**dict.fromkeys(MEASURES, math.nan))
    rows: list[dict[str, Any]] = []
    notes = [_NOTES]
    for instance, own in runs.groupby("instance", sort=False):
        methods = {str(method): its for method, its in own.groupby("method", sort=False)}
        order = sorted(methods, key=lambda method: method != control)
        plans = {
            method: [Result.from_dict(run["result"]) for run in rows_of(methods[method])]
            for method in order
            if methods[method]["objective"].notna().all()
        }
        scores = scores_of(scenarios[str(instance)], plans)
        for method, score in scores.by_method.items():
            runs.loc[methods[method].index, list(MEASURES)] = [
                [_finite(value), 100 * infeasible] for value, infeasible in score.by_plan
            ]
        rows += [{"instance": instance} | _row(scores, method) for method in order]
        if seen := [method for method, score in scores.by_method.items() if score.in_sample]:
            notes.append(f"In sample, and so without intervals: {listed(seen)} on {shown(instance)}.")
    frame = pd.DataFrame(rows, columns=["instance", "method", "measure", "scenarios", *_HEADINGS, "against"])
    frame = frame.astype(dict.fromkeys(_HEADINGS, float))
    grid = Grid.of(["Method"], _entries(frame))
    return runs, Table("assessment", "The plans on common scenarios", frame, notes, layout=[grid])


def _row(scores: Scores, method: str) -> dict[str, Any]:
    row = {"method": method, "measure": scores.measure, "scenarios": len(scores.scenarios)}
    if (score := scores.by_method.get(method)) is None:
        return row
    return row | {
        "score": _finite(score.score),
        "score margin": score.score_margin,
        "difference": score.difference,
        "difference margin": score.difference_margin,
        "worst": _finite(score.worst),
        "infeasible %": 100 * score.infeasible,
        "against": None if score.difference is None else scores.reference,
    }


def _finite(value: float) -> float:
    return value if math.isfinite(value) else math.nan


def _entries(frame: pd.DataFrame) -> Iterator[Entry]:
    """A section for each instance, with enough decimals to show its margins."""
    for instance, own in frame.groupby("instance", sort=False):
        decimals = max(2, decimals_for(own["score margin"], least=2))
        for row in rows_of(own):
            section = f"{instance}: {row['measure']} in {row['scenarios']:,} scenarios"
            for name, heading in _HEADINGS.items():
                is_clear = name == "difference" and abs(row[name]) > row["difference margin"]
                text = text_of(row[name], 2 if name.endswith("%") else decimals)
                yield Entry((row["method"],), Column(heading), Cell(text, bold=is_clear), section)
