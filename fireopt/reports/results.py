"""One result or many, in whichever form the caller has them."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from fireopt.analysis.side_by_side import Entry
from fireopt.core.errors import InputError, shown
from fireopt.core.plan_views import Front
from fireopt.core.records import Instance, Plan
from fireopt.io.plans import load_result, result_of
from fireopt.problems.registry import problem_named
from fireopt.reports.text import cell, duration, percent
from fireopt.results.refutation import refuted
from fireopt.results.result import Result


def as_entries(results: Any, instance: Instance | None = None) -> list[Entry]:
    """From a `Result`, a result file, a list of either, or the DataFrame that `fireopt.compare` returns.

    With the `instance`, any feasible plan will do in place of a result, and each result claims only what holds
    for that instance.
    """
    if isinstance(results, Entry):
        return [results] if results.result is None else as_entries(results.result, instance)
    if isinstance(results, Result):
        result = results if instance is None else result_of(instance, results)
        return [Entry(result.method, result, result.reason)]
    if {"method", "result", "reason"} <= set(getattr(results, "columns", ())):
        return as_entries(
            [Entry(row.method, row.result, row.reason) for row in results.itertuples()], instance
        )
    if instance and (isinstance(results, str | os.PathLike | Plan | Mapping) or hasattr(results, "columns")):
        return as_entries(result_of(instance, results))
    if isinstance(results, str | os.PathLike):
        return as_entries(load_result(results))
    if isinstance(results, Iterable) and not (hasattr(results, "keys") or isinstance(results, Plan)):
        return [entry for result in results if result is not None for entry in as_entries(result, instance)]
    raise InputError(f"expected a result, a list of results or a comparison, got {shown(results)}")


def held_against_each_other(entries: Sequence[Entry]) -> list[Entry]:
    """Results of one instance, less each claim about the problem that another's plan refutes."""
    rivals = [entry.result for entry in entries if entry.result]
    held = []
    for entry in entries:
        result = entry.result
        if result is None or is_model_only(result):
            held.append(entry)
            continue
        for rival in rivals:
            if rival.objective is not None:
                result = refuted(
                    result, rival.objective, f"the plan of {shown(rival.method)}", rival.solution
                )
        held.append(Entry(entry.method, result, result.reason))
    return held


def run_name(result: Result) -> str:
    return f"{result.method} on {result.solver}" if result.solver else result.method


def is_model_only(result: Result) -> bool:
    """Whether its bound, and its `optimal` or `infeasible`, hold for the user's model and not for the problem."""
    return result.bound_scope == "model"


def status_text(result: Result) -> str:
    is_claim = result.status in ("optimal", "infeasible") and is_model_only(result)
    return f"{result.status} for its own model only" if is_claim else result.status


def bound_text(result: Result) -> str:
    is_claim = result.bound is not None and is_model_only(result)
    return f"{cell(result.bound)} (own model)" if is_claim else cell(result.bound)


def method_row(entry: Entry) -> dict[str, Any]:
    """A row of a comparison, for people."""
    row = entry.row()
    result = entry.result
    row.update(gap=percent(row["gap"]), time=duration(row.pop("seconds")))
    row["note"] = row.pop("reason")
    if result and is_model_only(result):
        row.update(status=status_text(result), bound=bound_text(result))
    return row


def front_of(result: Result) -> Front | None:
    """How to read the result's plan as a front, if it has one."""
    return None if result.solution is None else problem_named(result.problem).front


def value_name(result: Result, front: Front) -> str:
    """What the values of a result's front measure."""
    return result.objective_name or front.value


def front_points(result: Result) -> Sequence[tuple[int, float]]:
    return front.points(result.solution) if (front := front_of(result)) else ()


def best_of(results: Sequence[Result]) -> Result:
    """A proven optimum if there is one, else the best plan, else a proof that there is none.

    What was proven of a user's model alone counts for nothing here.
    """
    sign = -1 if problem_named(results[0].problem).maximise else 1
    ranks = ("optimal", "feasible", "infeasible", "no_solution")

    def rank(result: Result) -> tuple[int, float, int, bool]:
        status = ranks.index(result.status)
        own = is_model_only(result)
        unproven = ranks.index("no_solution" if result.solution is None else "feasible")
        return unproven if own else status, sign * (result.objective or 0), -len(front_points(result)), own

    return min(results, key=rank)
