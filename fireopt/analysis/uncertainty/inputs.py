"""What users give to the analyses of uncertainty: scenarios, a plan, and a point of a front."""

import os
from collections.abc import Mapping
from contextlib import suppress
from itertools import islice
from numbers import Integral
from pathlib import Path
from typing import Any

from fireopt.core.digest import digest_of
from fireopt.core.errors import InputError, shown
from fireopt.core.records import Instance, Plan
from fireopt.instances.scenarios.instance import Scenarios
from fireopt.instances.scenarios.risk import RISKS
from fireopt.io.documents import Source, load
from fireopt.io.plans import load_result, plan_of
from fireopt.problems.registry import problem_named
from fireopt.results.result import Result


def scenarios_from(source: Source) -> Scenarios:
    loaded: Instance = load(source)
    if not isinstance(loaded, Scenarios):
        raise InputError(
            f"expected a set of scenarios, got one instance of {loaded.problem}; "
            "make the set with `Scenarios`, `Scenarios.sample` or `fireopt sample`"
        )
    return loaded


def fresh_sample(many: Instance, count: int, seed: int | None = None) -> Scenarios:
    """Other scenarios from the distributions of a sample. The default seed is the one after the sample's own."""
    if not isinstance(many, Scenarios) or many.sampling is None:
        raise InputError(
            f"to draw {shown(count)} fresh scenarios, the instance must be a sample of scenarios; "
            "otherwise give the scenarios themselves"
        )
    return many.redrawn(count, many.sampling.seed + 1 if seed is None else seed)


def plan_from(many: Scenarios, source: Any) -> Plan:
    """Anyone's plan. It is read against the base, since the mean scenario would take a pass over a whole sample."""
    if isinstance(source, Result) and source.solution is None:
        raise InputError(f"the result of {shown(source.method)} has no plan: {source.reason}")
    return plan_of(many.base, source)


def point_of(many: Scenarios, plan: Plan, point: int | None = None) -> Plan:
    """Of a front, the point with that much of the resource, by default the last. Any other plan is as it is."""
    front = problem_named(many.base.problem).front
    if front is None or front.split is None:
        if point is not None:
            raise InputError(f"point: only a front has points, and a plan of {many.base.problem} is none")
        return plan
    sizes = [size for size, _ in front.points(plan)]
    if point is not None and not (isinstance(point, Integral) and point in sizes):
        raise InputError(
            f"the front has no point with {shown(point)} {front.resource}; "
            f"its {len(sizes):,} points have from {sizes[0]} to {sizes[-1]}"
        )
    for fault in problem_named(many.base.problem).check(many.base, plan).violations:
        if fault.rule == "shape":
            raise InputError(f"the front does not fit the scenarios: {fault.message}")
    position = len(sizes) - 1 if point is None else sizes.index(point)
    chosen: Plan = next(islice(front.split(plan), position, None))
    return chosen


def scenarios_seen(many: Scenarios, source: Any) -> int:
    """How many of the scenarios the plan was made for. Only a result knows that, so of a bare plan it is 0."""
    result = _result_in(source)
    counters = _counters_in_tables(source) if result is None else result.counters
    count = int(counters.get("scenarios", 0))
    if many.sampling is not None and "sample_seed" in counters:
        # A sample is the beginning of each larger one with its seed.
        return min(count, len(many)) if counters["sample_seed"] == many.sampling.seed else 0
    if result is None or count != len(many):
        return 0
    return count if any(result.instance_digest == digest_of(many.replace(risk=risk)) for risk in RISKS) else 0


def _counters_in_tables(source: Any) -> Mapping[str, int]:
    if not isinstance(source, str | os.PathLike) or Path(source).suffix.lower() == ".json":
        return {}
    from fireopt.io.saved_plans.files import book_at

    with suppress(InputError):
        book = book_at(Path(source))
        return {
            name: int(text)
            for name in ("scenarios", "sample_seed")
            if (text := book.stated(name)).isdecimal()
        }
    return {}


def _result_in(source: Any) -> Result | None:
    with suppress(InputError):
        if isinstance(source, str | os.PathLike):
            return load_result(source)
        if isinstance(source, Mapping) and "status" in source:
            return Result.from_dict(source)
    return source if isinstance(source, Result) else None
