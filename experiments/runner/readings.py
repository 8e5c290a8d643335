"""What tables read from a frame of runs."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from fireopt.problems.registry import problem_named

_STOPS = {"time_limit": "time limit", "solver_limit": "no proof", "interrupted": "interrupted"}


def rows_of(runs: pd.DataFrame) -> list[dict[Any, Any]]:
    """As `to_dict("records")`, which is many times slower on the small groups that tables are made of."""
    columns = list(runs.columns)
    return [dict(zip(columns, row, strict=True)) for row in runs.to_numpy(object)]


def run_remark(run: Mapping[Any, Any]) -> str:
    """What kept a run from finishing as it should, or nothing."""
    if run["ending"] != "done":
        return str(run["ending"]).replace("_", " ")
    no_plan = {"no_solution": "no plan", "infeasible": "infeasible"}.get(run["status"])
    late = "what came after it is not counted" if run.get("late") else None
    withdrawn = "a claim that a feasible plan refutes is withdrawn" if run["withdrawn"] else None
    return ", ".join(filter(None, [_STOPS.get(run["stop"]), late, no_plan, withdrawn]))


def withdrawals(runs: pd.DataFrame) -> list[str]:
    """A sentence for each claim that was withdrawn."""
    refuted = rows_of(runs[runs["withdrawn"] != ""])
    return list(dict.fromkeys(f"{run['method']} on {run['instance']}: {run['withdrawn']}" for run in refuted))


def remarks(runs: pd.DataFrame) -> str:
    """Each method's mishaps, as in `paper: time limit (2 of 10)`."""
    parts, rows = [], rows_of(runs)
    for method in dict.fromkeys(run["method"] for run in rows):
        own = [run_remark(run) for run in rows if run["method"] == method]
        for what, count in Counter(filter(None, own)).items():
            parts.append(f"{method}: {what}" + (f" ({count} of {len(own)})" if len(own) > 1 else ""))
    return "; ".join(parts)


def mean(runs: pd.DataFrame, method: str, column: str) -> float:
    """A method's mean. It is missing if any run lacks the figure, since a mean of the rest would flatter."""
    return float(
        pd.Series(runs[column].to_numpy(float)[runs["method"].to_numpy() == method]).mean(skipna=False)
    )


def result_of(runs: pd.DataFrame, method: str) -> dict[str, Any]:
    """The result of a method's first run, which is empty if it has none."""
    results = runs.loc[runs["method"] == method, "result"]
    return dict(results.iloc[0]) if len(results) else {}


def maximises(runs: pd.DataFrame) -> bool:
    return problem_named(runs["problem"].iloc[0]).maximise


def best_objective(runs: pd.DataFrame) -> float:
    """The best plan among runs on one instance."""
    return float(runs["objective"].max() if maximises(runs) else runs["objective"].min())


def for_model_only(run: Mapping[Any, Any]) -> bool:
    """Whether a run's bound and proof hold only for a user's formulation or constraints."""
    return bool(run["result"].get("bound_scope") == "model")


def best_bound(runs: pd.DataFrame) -> float:
    """The tightest bound among runs on one instance, of those that hold for the whole problem."""
    bounds = runs["bound"][[not for_model_only(run) for run in rows_of(runs)]]
    return float(bounds.min() if maximises(runs) else bounds.max())


def percent_off(value: float, reference: float) -> float:
    """How far `value` is from `reference`, in percent of the latter. Missing where that is undefined."""
    if value == reference:
        return 0.0
    return 100 * abs(value - reference) / abs(reference) if reference else math.nan


def trace(result: Mapping[str, Any], of: str = "objective") -> list[tuple[float, float]]:
    """The seconds and value of each improvement of a result's objective or bound."""
    position = ("seconds", "objective", "bound").index(of)
    return [(entry[0], entry[position]) for entry in result.get("history", ()) if entry[position] is not None]


def value_at(result: Mapping[str, Any], seconds: float, of: str = "objective") -> float:
    """The objective or bound that a run held after so many seconds."""
    return next((value for time, value in reversed(trace(result, of)) if time <= seconds), math.nan)
