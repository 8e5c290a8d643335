"""The checker of a set of scenarios. The base problem's checker values the plan in each scenario by itself."""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fireopt.core.digest import digest_of
from fireopt.core.problem import AnyProblem
from fireopt.core.records import Plan
from fireopt.core.verdict import Verdict, Violation
from fireopt.instances.scenarios import risk as risks
from fireopt.instances.scenarios.instance import Scenarios
from fireopt.instances.scenarios.optima import UNPROVEN
from fireopt.instances.scenarios.recourse import adapted
from fireopt.problems.variants.checking import front_violations


@dataclass(frozen=True)
class ScenariosChecker:
    """`checker(many, plan)` gives the verdict. Its objective is the risk, and the rules hold in every scenario."""

    base: AnyProblem

    def __call__(self, many: Scenarios, plan: Plan) -> Verdict:
        if violations := self._misfits(many, plan):
            return Verdict(None, violations=violations)
        points = self._points(plan)
        verdicts = self._judge(many, points)
        if self.base.front is None:
            return verdicts[0]
        violations = tuple(
            replace(violation, message=violation.message.replace(": point 1 ", f": point {number} ", 1))
            for number, verdict in enumerate(verdicts, 1)
            for violation in verdict.violations
        )
        values = [verdict.objective for verdict in verdicts if verdict.objective is not None]
        if not violations:
            violations = tuple(front_violations(self.base.front, points, values))
        return Verdict(verdicts[-1].objective, verdicts[-1].terms | {"points": len(points)}, violations)

    def verdict_in(self, scenario: Any, plan: Plan) -> Verdict:
        """The base checker's verdict on the plan, or on a front's last point, once it has adapted to one scenario."""
        verdict: Verdict = self.base.check(scenario, adapted(scenario, plan))
        return verdict

    def restated(self, many: Scenarios, plan: Any) -> Any:
        """The same decisions, with the rest of the plan as it is in the mean scenario.

        A feasible front gets each point's risk as its value, and loses the points that are then dominated.
        """
        if self.base.front is None:
            return adapted(many.mean_instance(), plan)
        if self._misfits(many, plan):
            return plan
        points = self._points(plan)
        verdicts = self._judge(many, points)
        if not all(verdict.feasible for verdict in verdicts):
            return plan
        assert self.base.front.join is not None
        retimed = [adapted(many.mean_instance(), point) for point in points]
        return self.base.front.join(
            [
                (float(verdict.objective or 0.0), point)
                for verdict, point in zip(verdicts, retimed, strict=True)
            ]
        )

    def _misfits(self, many: Scenarios, plan: Plan) -> tuple[Violation, ...]:
        """A front must have the right shape before it can be split into its points."""
        if self.base.front is None:
            return ()
        return tuple(fault for fault in self.base.check(many.base, plan).violations if fault.rule == "shape")

    def _points(self, plan: Plan) -> list[Plan]:
        front = self.base.front
        return [plan] if front is None or front.split is None else list(front.split(plan))

    def _judge(self, many: Scenarios, points: Sequence[Plan]) -> list[Verdict]:
        """Each point's verdict over all scenarios. Each scenario is built once.

        One plan is often judged several times in a row, as when it is solved and saved, so the last verdicts are kept
        beside the instance's fields. A variant's rules are the user's code, and are asked each time.
        """
        optima, known = vars(many).get("_judged", (None, {}))
        if self.base.is_variant or optima is not many.known_optima:
            known = {}
        keys = [self._decisions(point) for point in points]
        new = {key: point for key, point in zip(keys, points, strict=True) if key not in known}
        if new:
            by_scenario = [
                [self.verdict_in(own, point) for point in new.values()] for own in many.instances()
            ]
            combined = [_combined(many, verdicts) for verdicts in zip(*by_scenario, strict=True)]
            known = {key: known[key] for key in keys if key in known} | dict(zip(new, combined, strict=True))
            vars(many)["_judged"] = (many.known_optima, known)
        return [replace(known[key], terms=dict(known[key].terms)) for key in keys]

    def _decisions(self, point: Any) -> Hashable:
        """What tells two points apart, whatever time and value they state."""
        return digest_of(point) if self.base.front is None else tuple(map(tuple, point.front[0].dispatch))


def _combined(many: Scenarios, verdicts: Sequence[Verdict]) -> Verdict:
    violations = tuple(_violations(many, verdicts))
    if any(verdict.objective is None for verdict in verdicts) or (violations and many.risk == "regret"):
        return Verdict(None, violations=violations)
    values = np.array([verdict.objective for verdict in verdicts], dtype=np.float64)
    optima = many.optima if many.risk == "regret" else None
    best = None if optima is None else optima.values
    weights = risks.risk_weights(many.risk, values, many.probabilities, many.level, many.base_maximises, best)
    counted = [
        (weight, verdict) for weight, verdict in zip(weights.tolist(), verdicts, strict=True) if weight
    ]
    terms = {
        name: _weighted([(weight, verdict.terms.get(name, 0.0)) for weight, verdict in counted])
        for name in verdicts[0].terms
    }
    if optima is not None:
        terms["own_optimum"] = float(weights @ optima.values)
        if not optima.proven.all():
            terms[UNPROVEN] = int((~optima.proven).sum())
    return Verdict(float(many.risk_of(values)), terms, violations)


def _weighted(pairs: Sequence[tuple[float, float]]) -> float:
    """The weighted mean. A term that is the same in each scenario, such as a count, stays as it is."""
    values = {value for _, value in pairs}
    return values.pop() if len(values) == 1 else math.fsum(weight * value for weight, value in pairs)


def _violations(many: Scenarios, verdicts: Iterable[Verdict]) -> Iterator[Violation]:
    """Each violation once, with the first scenario that has it and the number of others."""
    positions: dict[Violation, list[int]] = {}
    for position, verdict in enumerate(verdicts):
        for violation in verdict.violations:
            positions.setdefault(violation, []).append(position)
    for violation, found in positions.items():
        where = many.label(found[0]) + (f" and {len(found) - 1:,} more" if len(found) > 1 else "")
        if len(found) == len(many) > 1:
            where = "every scenario"
        yield replace(violation, message=f"in {where}: {violation.message}")
