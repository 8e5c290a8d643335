"""What differs between two feasible plans of one problem: its terms, its decisions, and the calls reached."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from fireopt.core.calls import Arrival, share_within
from fireopt.core.plan_views import Call, KeyedTable
from fireopt.core.problem import AnyProblem
from fireopt.core.records import Instance
from fireopt.core.verdict import Row, Tables
from fireopt.results.result import Result

# Figures this close differ by rounding alone.
_TIE = 1e-9
_USUAL_THRESHOLDS = 5


class Side(NamedTuple):
    """One of two plans: what to call it, the instance that it is for, and its result."""

    name: str
    instance: Instance
    result: Result
    is_solved: bool = False


def _change(before: float, after: float) -> float:
    return 0 if math.isclose(before, after, rel_tol=_TIE) else after - before


def term_changes(problem: AnyProblem, before: Side, after: Side) -> list[Row]:
    """The objective, then each term. A gain is positive where the objective improves, and the terms' add up.

    Both plans are valued with the weights of `before`. An instance may derive its weights from its own data, as
    helicopters' does from the smallest helicopter, and objectives on two scales cannot be subtracted.
    """

    def row(name: str, old: float, new: float, weight: float | None) -> Row:
        gain = None
        if weight is not None:
            rise = _change(weight * old, weight * new)
            gain = rise if problem.maximise else 0 - rise
        return {"term": name, "before": old, "after": new, "change": _change(old, new), "gain": gain}

    weights = _weights(problem, before)
    own_weights = _weights(problem, after)
    rescaling = math.fsum(
        (weights.get(name, 0) - own_weights.get(name, 0)) * value
        for name, value in after.result.terms.items()
    )
    rows = [row("objective", before.result.objective or 0.0, (after.result.objective or 0.0) + rescaling, 1)]
    for name in before.result.terms | after.result.terms:
        is_counted = name in problem.terms and problem.terms[name].counted
        weight = weights.get(name, 0.0) if is_counted else None
        rows.append(row(name, before.result.terms.get(name, 0), after.result.terms.get(name, 0), weight))
    return rows


def _weights(problem: AnyProblem, side: Side) -> Mapping[str, float]:
    """Each term's signed coefficient in the objective."""
    return (
        problem.views.term_weights(side.instance)
        if problem.views.term_weights
        else dict.fromkeys(problem.terms, 1.0)
    )


def is_reweighted(problem: AnyProblem, before: Side, after: Side) -> bool:
    return _weights(problem, before) != _weights(problem, after)


def moves(problem: AnyProblem, before: Side, after: Side) -> Tables:
    """For each table of decisions, the rows that differ."""
    decisions = problem.views.decisions or _fields
    old, new = (decisions(side.instance, side.result.solution) for side in (before, after))
    return {name: list(_changed_rows(table, new[name])) for name, table in old.items()}


def _changed_rows(before: KeyedTable, after: KeyedTable) -> Iterator[Row]:
    old, new = ({tuple(map(row.get, table.key)): row for row in table.rows} for table in (before, after))
    rows = [*before.rows, *after.rows]
    columns = [column for column in (rows[0] if rows else ()) if column not in before.key]
    numeric = {column for column in columns if all(isinstance(row[column], int | float) for row in rows)}
    for key in old | new:
        row: Row = dict(zip(before.key, key, strict=True))
        differs = False
        for column in columns:
            was, now = (side.get(key, before.absent or {}).get(column) for side in (old, new))
            row |= {f"{column} before": was, f"{column} after": now}
            change = (
                _change(was, now) if isinstance(was, int | float) and isinstance(now, int | float) else None
            )
            differs |= was != now and change != 0
            if column in numeric:
                row[f"{column} change"] = change
        if differs:
            yield row


def _fields(instance: Instance, plan: Any) -> Mapping[str, KeyedTable]:
    """For a problem that names no decisions: whatever its plan holds."""

    def leaves(name: str, value: Any) -> Iterator[Row]:
        if isinstance(value, dict):
            for key, item in value.items():
                yield from leaves(f"{name}.{key}" if name else key, item)
        else:
            text = json.dumps(value, ensure_ascii=False) if isinstance(value, list) else value
            yield {"field": name, "value": text}

    return {"plan": KeyedTable(("field",), list(leaves("", plan.to_dict())))}


def calls_of(problem: AnyProblem, side: Side) -> Sequence[Call]:
    calls = problem.views.calls
    return [call for call in calls(side.instance, side.result.solution) if call.weight > 0] if calls else []


def shares_reached(
    before: Sequence[Call], after: Sequence[Call], within: Sequence[float] | None
) -> list[Row]:
    """The share of calls that have all their help within each time, and that have some, if that can differ."""
    if not (before and after):
        return []
    both = [*before, *after]
    arrivals: list[tuple[str, Arrival]] = [("all", "last")]
    if any(call.first < call.last for call in both):
        arrivals.append(("first", "first"))
    rows: list[Row] = []
    for label, arrival in arrivals:
        for time in within or round_times(max(call.last for call in both)):
            old, new = (share_within(calls, arrival, time) for calls in (before, after))
            rows.append(
                {"arrived": label, "within": time, "before": old, "after": new, "change": _change(old, new)}
            )
    return rows


def round_times(longest: float) -> list[float]:
    """A few multiples of 1, 2 or 5 times a power of ten, of which the last is not below `longest`."""
    if longest <= 0:
        return [0.0]
    power = 10.0 ** math.floor(math.log10(longest / _USUAL_THRESHOLDS))
    step = next(
        power * digit for digit in (1, 2, 5, 10) if power * digit * (_USUAL_THRESHOLDS + 1) >= longest
    )
    return [float(f"{step * count:.6g}") for count in range(1, math.ceil(longest / step) + 1)]
