"""A variant's checker: the base problem's, with the user's rules and objective."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from numbers import Real
from typing import Any

from fireopt.core.errors import InputError, shown
from fireopt.core.method import name_of
from fireopt.core.plan_views import Front
from fireopt.core.problem import AnyProblem
from fireopt.core.records import Instance, Plan
from fireopt.core.verdict import Verdict, Violation

Rules = Callable[[Any, Any], Iterable[Violation | str] | Violation | str | None]
Objective = Callable[[Any, Any, Verdict], float]
# Loose enough for values written with six decimals.
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class VariantChecker:
    """`checker(instance, plan)` gives the verdict. The user's functions see only plans that obey the base rules."""

    base: AnyProblem
    rules: tuple[Rules, ...]
    objective: Objective | None
    values_any_plan: bool = True
    """Whether a plan that breaks a base rule gets its base objective, where that is the variant's too."""

    def __call__(self, instance: Instance, plan: Plan) -> Verdict:
        if self.base.front is None:
            return self._judge(instance, plan)
        return self._judge_front(instance, plan, self.base.front)

    def _judge(self, instance: Instance, plan: Plan) -> Verdict:
        verdict: Verdict = self.base.check(instance, plan)
        if not verdict.feasible:
            # The base problem's value must not pass for that of another objective.
            has_value = self.values_any_plan and self.objective is None
            return verdict if has_value else Verdict(None, verdict.terms, verdict.violations)
        violations = [violation for rule in self.rules for violation in _violations(rule, instance, plan)]
        value = (
            verdict.objective if self.objective is None else _value(self.objective, instance, plan, verdict)
        )
        return Verdict(value, verdict.terms, tuple(violations))

    def _judge_front(self, instance: Instance, plan: Plan, front: Front) -> Verdict:
        """Each point is judged as a plan of its own, and must improve on the one before."""
        assert front.split is not None
        shape = [
            violation for violation in self.base.check(instance, plan).violations if violation.rule == "shape"
        ]
        if shape:
            return Verdict(None, violations=tuple(shape))
        points = list(front.split(plan))
        verdicts = [self._judge(instance, point) for point in points]
        violations = [
            replace(violation, message=f"point {number} {violation.message.removeprefix('point 1 ')}")
            for number, verdict in enumerate(verdicts, 1)
            for violation in verdict.violations
        ]
        values = [verdict.objective for verdict in verdicts if verdict.objective is not None]
        if len(values) == len(points):
            violations += front_violations(front, points, values)
        last = verdicts[-1]
        return Verdict(last.objective, last.terms | {"points": len(points)}, tuple(violations))


def front_violations(front: Front, points: list[Plan], values: list[float]) -> Iterable[Violation]:
    """Each point must have the value that it states, and improve on the one before."""
    resources = [front.points(point)[0][0] for point in points]
    for number, (point, value) in enumerate(zip(points, values, strict=True), 1):
        stated = front.stated_value(point) if front.stated_value else None
        if stated is not None and not math.isclose(stated, value, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE):
            yield Violation("value", f"point {number} states a value of {stated:.8g} but has {value:.8g}")
    for number, (before, after) in enumerate(pairwise(zip(resources, values, strict=True)), 2):
        if after[0] <= before[0]:
            yield Violation("order", f"point {number} has no more {front.resource} than the point before")
        elif after[1] >= before[1]:
            message = f"point {number} has more {front.resource} than the point before and is no better"
            yield Violation("dominated", message)


def _violations(rule: Rules, instance: Instance, plan: Plan) -> list[Violation]:
    name = name_of(rule)
    found = rule(instance, plan)
    if found is None:
        return []
    items = list(found) if isinstance(found, Iterable) and not isinstance(found, str) else [found]
    for item in items:
        if not isinstance(item, Violation | str):
            raise InputError(
                f"the rule {name!r} gave {shown(item)}; it must return or yield a sentence or a `Violation` "
                "for each way in which the plan breaks it, and nothing if the plan obeys it"
            )
    return [Violation(name, item) if isinstance(item, str) else item for item in items]


def _value(objective: Objective, instance: Instance, plan: Plan, verdict: Verdict) -> float:
    value = objective(instance, plan, verdict)
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(
            f"the objective {name_of(objective)!r} must return a finite number, got {shown(value)}"
        )
    return float(value)
