"""Two plans, or two scenarios, side by side."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fireopt.analysis.closing import closable, closed
from fireopt.analysis.differences import Side, calls_of, moves, shares_reached, term_changes
from fireopt.analysis.thresholds import thresholds
from fireopt.core import display
from fireopt.core.errors import InfeasibleError, InputError, listed, shown, unknown
from fireopt.core.method import DEFAULT_METHOD
from fireopt.core.problem import AnyProblem
from fireopt.core.records import Instance
from fireopt.core.units import objective_name, units_of
from fireopt.core.verdict import Row, Tables
from fireopt.io.claims import checked_result
from fireopt.io.documents import Source, load
from fireopt.io.plans import plan_of
from fireopt.problems.registry import problem_named
from fireopt.results.result import Result
from fireopt.solving.solve import solve

_QUOTED_VIOLATIONS = 3


@dataclass(frozen=True, repr=False)
class Contrast:
    """What `contrast` finds. Each table is a list of rows, as `pandas.DataFrame` takes it."""

    before: Side
    """The first plan: its `name`, `instance` and `result`."""
    after: Side
    terms: list[Row]
    """The objective and each term, before and after. A `gain` is positive where the objective improves.

    Where the two instances weigh the terms differently, both plans are valued with the weights of the first.
    """
    moves: Tables
    """For each kind of decision, the rows that differ."""
    reached: list[Row]
    """The share of calls at which `all` of the help, or the `first` of it, has arrived within each time."""

    @property
    def gain(self) -> float:
        """By how much the objective is better after than before."""
        return float(self.terms[0]["gain"] or 0)

    @property
    def units(self) -> dict[str, str]:
        """The units of the terms and columns, as far as the instances state them."""
        problem = problem_named(self.before.instance.problem)
        return units_of(problem, self.before.instance) | units_of(problem, self.after.instance)

    @property
    def objective_name(self) -> str | None:
        """What the objective measures, where that depends on the instance."""
        return objective_name(problem_named(self.before.instance.problem), self.before.instance)

    def to_dict(self) -> dict[str, Any]:
        """The data that `fireopt contrast --json` prints."""
        sides = {
            label: {"name": side.name, "result": side.result.to_dict()}
            for label, side in (("before", self.before), ("after", self.after))
        }
        tables = {"terms": self.terms, "reached": self.reached, "moves": self.moves}
        named = {"objective_name": self.objective_name} if self.objective_name else {}
        return {"gain": self.gain, **named, "units": self.units, **tables, **sides}

    def __repr__(self) -> str:
        facts = {"before": self.before.name, "after": self.after.name, "gain": self.gain}
        return display.call_text("Contrast", facts | {"moves": {k: len(v) for k, v in self.moves.items()}})

    def _repr_html_(self) -> str:
        tables = {"Calls reached": self.reached} | {
            f"Changed {k} ({len(v):,})": v for k, v in self.moves.items()
        }
        return display.card(
            f"Before: {self.before.name}. After: {self.after.name}.",
            display.rows_html(self.terms),
            *(display.folded(title, display.rows_html(rows)) for title, rows in tables.items() if rows),
        )


def contrast(
    instance: Source,
    before: Any = DEFAULT_METHOD,
    after: Any = DEFAULT_METHOD,
    *,
    scenario: Source | None = None,
    close: str | Iterable[str] = (),
    within: Iterable[float | str] | None = None,
    **settings: Any,
) -> Contrast:
    """Set two plans side by side: what moves, what each term gains, and the share of calls reached in time.

    Args:
        instance: Anything that `load` takes.
        before: A feasible plan, in any form that `check` takes, or the name of a method that is to find one.
        after: The same, for the other side.
        scenario: The instance of `after`, if it has its own.
        close: What is closed for `after`: stations, rescue units, depots, bases or water points, by name.
            A location plan loses its vehicles there, and the rest are assigned afresh.
        within: The times for the shares of calls, as numbers or as text such as "8 min". The default is a few
            round ones.
        settings: Those of `solve`, for each side that is a method.
    """
    return contrast_loaded(
        load(instance),
        before,
        after,
        scenario=None if scenario is None else load(scenario),
        scenario_name=_name_of(scenario, "the scenario"),
        close=close,
        within=within,
        **settings,
    )


def contrast_loaded(
    first: Instance,
    before: Any,
    after: Any,
    *,
    scenario: Instance | None,
    scenario_name: str,
    close: str | Iterable[str],
    within: Iterable[float | str] | None,
    **settings: Any,
) -> Contrast:
    """`contrast`, for instances that are loaded already."""
    second = first if scenario is None else scenario
    problem = problem_named(first.problem)
    _require_alike(first, second)
    times = None if within is None else thresholds(first, within)
    names = closable(second, close)
    label = "" if scenario is None else f" on {scenario_name}"
    if second is first and not names and isinstance(before, str) and before == after:
        raise InputError(
            f"both sides are {shown(before)}; give another plan, a scenario or something to close"
        )
    sides = (
        _side(problem, first, before, [], "", settings),
        _side(problem, second, after, names, label, settings),
    )
    old, new = (calls_of(problem, side) for side in sides)
    return Contrast(
        *sides, term_changes(problem, *sides), moves(problem, *sides), shares_reached(old, new, times)
    )


def _name_of(source: Any, otherwise: str) -> str:
    return Path(source).absolute().name if isinstance(source, str | os.PathLike) else otherwise


def _require_alike(first: Instance, second: Instance) -> None:
    if first.problem != second.problem:
        raise InputError(f"the scenario is of problem {second.problem!r}, the instance of {first.problem!r}")
    for one, other in (
        (first.unit_of_time, second.unit_of_time),
        (first.unit_of_money, second.unit_of_money),
    ):
        if one and other and one != other:
            raise InputError(f"the instance counts in {shown(one)}, but the scenario in {shown(other)}")
    lengths = [instance.minutes_per_unit(vars(instance)) for instance in (first, second)]
    if None not in lengths and lengths[0] != lengths[1]:
        raise InputError(
            f"a time of 1 is {lengths[0]:g} minutes in the instance, but {lengths[1]:g} in the scenario, "
            "so their objectives cannot be compared"
        )
    names = [objective_name(problem_named(first.problem), instance) for instance in (first, second)]
    if names[0] != names[1]:
        raise InputError(
            f"the instance's objective is the {names[0]}, but the scenario's is the {names[1]}; "
            "give both the same `objective`"
        )


def _side(
    problem: AnyProblem,
    instance: Instance,
    source: Any,
    close: list[str],
    label: str,
    settings: dict[str, Any],
) -> Side:
    scenario = closed(instance, close)
    label += f", with {listed(close)} closed" if close else ""
    methods = [method.name for method in problem.methods]
    if source is DEFAULT_METHOD:
        source = problem.method(source).name
    if isinstance(source, str) and source in methods:
        result = solve(scenario, source, **settings)
        if result.solution is None:
            failure = InfeasibleError if result.status == "infeasible" else InputError
            raise failure(f"{source}{label}: {result.reason}")
        return Side(source + label, scenario, result, is_solved=True)
    if isinstance(source, str) and not Path(source).exists():
        raise InputError(unknown("method or file", source, methods))
    # What a saved result claims is not kept, since it may have been solved for another scenario.
    name = source.method if isinstance(source, Result) else _name_of(source, "a given plan")
    plan = plan_of(instance, source)
    closure = problem.changes.closure
    if close and closure and closure.plan:
        plan = closure.plan(scenario, plan, close)
    if violations := problem.check(scenario, plan).violations:
        quoted = violations[:_QUOTED_VIOLATIONS]
        rest = len(violations) - len(quoted)
        more = f"; and {rest:,} more" if rest > 0 else ""
        raise InputError(f"{name}{label}: the plan breaks a rule: {'; '.join(map(str, quoted))}{more}")
    return Side(name + label, scenario, checked_result(scenario, plan, name))
