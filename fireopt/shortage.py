"""Questions about a shortage that take several solves: many resources, and many sizes of stock."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from fireopt.core.errors import InputError, shown
from fireopt.core.limits import MAX_COUNT
from fireopt.core.method import AnyMethod
from fireopt.instances.shortage import Resource, ShortageInstance
from fireopt.instances.shortage.resources import Resources
from fireopt.io.documents import Source, load
from fireopt.problems.registry import problem_named
from fireopt.results.result import Result
from fireopt.solving.choice import choose
from fireopt.solving.solve import solve
from fireopt.storage.files import PathLike, naming, read_json

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["penalty_curve", "solve_resources"]

_DEFAULT_STEPS = 40
_MOST_STOCKS = 100_000
_COLUMNS = ["stock", "penalty", "saving_per_unit", "bound", "status", "stop", "assigned"]


def solve_resources(
    instance: Source,
    resources: PathLike | Iterable[Resource | Mapping[str, Any]],
    method: AnyMethod = "exact",
    solver: str = "highs",
    **settings: Any,
) -> dict[str, Result]:
    """Share out each of several independent resources among the instance's stations.

    Ctrl-C keeps the results so far.

    Args:
        instance: A shortage instance, or anything that `load` takes.
        resources: A list of `{"name", "available", "needs"}`, or a JSON file with that list as `resources`.
        method: A method's name, or a formulation or heuristic of your own.
        solver: The solver, for a method that uses one.
        **settings: Those of `fireopt.solve`. They hold for each solve.
    """
    results = {}
    variants = _variants(load_shortage(instance), resources)
    with suppress(KeyboardInterrupt):
        for name, variant in variants.items():
            results[name] = solve(variant, method, solver, **settings)
            if results[name].stop == "interrupted":
                break
    return results


def penalty_curve(
    instance: Source,
    stocks: Iterable[int] | None = None,
    method: AnyMethod = "exact",
    solver: str = "highs",
    **settings: Any,
) -> "pd.DataFrame":
    """The penalty at each size of stock, and what each unit has saved since the row before.

    Ctrl-C keeps the rows so far.

    Args:
        instance: A shortage instance, or anything that `load` takes.
        stocks: By default from none to ample in up to 40 steps, with today's, one less and one more.
        method: A method's name, or a formulation or heuristic of your own.
        solver: The solver, for a method that uses one.
        **settings: Those of `fireopt.solve`. They hold for each solve.
    """
    import pandas as pd

    loaded = load_shortage(instance)
    chosen = _default_stocks(loaded) if stocks is None else _checked_stocks(stocks)
    takes_a_start = choose(problem_named(loaded.problem), method).method.kind != "heuristic"
    rows = []
    start: dict[str, Any] = {}
    with suppress(KeyboardInterrupt):
        for stock in chosen:
            result = solve(loaded.replace(available=stock), method, solver, **start | settings)
            plan = result.solution.to_dict() if result.solution else {}
            rows.append({"stock": stock, "penalty": result.objective, **result.to_dict(), **plan})
            if result.stop == "interrupted":
                break
            if takes_a_start and plan:
                # It stays feasible with more stock, so that not even a time limit can make the curve rise.
                start = {"warm_start": result.solution}
    # Without these, a claim for a user's model would pass for one about the problem.
    qualifiers = [name for name in ("bound_scope", "withdrawn") if any(row.get(name) for row in rows)]
    curve = pd.DataFrame(rows, columns=[*_COLUMNS, *qualifiers]).astype({"penalty": float, "bound": float})
    curve["saving_per_unit"] = (curve["penalty"].shift() - curve["penalty"]) / curve["stock"].diff()
    return curve


def load_shortage(source: Source) -> ShortageInstance:
    instance = load(source)
    if not isinstance(instance, ShortageInstance):
        raise InputError(f"this needs an instance of problem 'shortage', not {instance.problem!r}")
    return instance


def _variants(instance: ShortageInstance, resources: Any) -> dict[str, ShortageInstance]:
    """Every resource's instance, so that a mistake in the last is found before the first is solved."""
    if not isinstance(resources, str | os.PathLike):
        listed = Resources.from_dict({"resources": resources})
        return {resource.name: resource.applied_to(instance) for resource in listed.resources}
    with naming(resources):
        return _variants(instance, Resources.from_dict(read_json(resources)).resources)


def _default_stocks(instance: ShortageInstance) -> list[int]:
    ample = min(int(instance.largest_needs.sum()), MAX_COUNT)
    spread = np.linspace(0, ample, _DEFAULT_STEPS + 1).round().astype(int)
    around_today = (instance.available + np.arange(-1, 2)).clip(0, MAX_COUNT)
    return sorted({*spread.tolist(), *around_today.tolist()})


def _checked_stocks(stocks: Iterable[int]) -> list[int]:
    if not isinstance(stocks, Iterable):
        raise InputError(f"stocks: must be a list of integers, got {shown(stocks)}")
    chosen = set()
    for count, stock in enumerate(stocks):
        if isinstance(stock, bool) or not isinstance(stock, int | np.integer) or not 0 <= stock <= MAX_COUNT:
            raise InputError(f"stocks: must be integers from 0 to {MAX_COUNT:,}, got {shown(stock)}")
        if count == _MOST_STOCKS:
            raise InputError(f"stocks: a curve has at most {_MOST_STOCKS:,} points")
        chosen.add(int(stock))
    if not chosen:
        raise InputError("stocks: must not be empty")
    return sorted(chosen)
