"""A plan's value in each scenario."""

import math

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.records import Instance, Plan
from fireopt.core.verdict import Verdict
from fireopt.instances.scenarios.instance import Scenarios
from fireopt.instances.scenarios.recourse import adapted
from fireopt.problems.registry import problem_named


def values_of(many: Scenarios, plan: Plan) -> Floats:
    """By scenario, the value of a plan or of a front of one point. It is infinitely bad where it is infeasible."""
    if problem_named(many.base.problem).base is None:
        # It is imported here because it loads numba, which a variant's checker does without.
        from fireopt.heuristics.scenarios.evaluator import scenario_values

        return scenario_values(many, plan)
    values = (_value(many, _verdict(scenario, plan)) for scenario in many.instances())
    return np.fromiter(values, np.float64, len(many))


def first_violation(many: Scenarios, plan: Plan, values: Floats) -> str | None:
    """What the plan breaks in the first scenario in which it is infeasible."""
    infeasible = np.flatnonzero(~np.isfinite(values))
    if not infeasible.size:
        return None
    position = int(infeasible[0])
    violations = _verdict(many.scenario(position), plan).violations
    # On the very edge of a rule, rounding may let the checker pass what the compiled evaluator does not.
    return f"In {many.label(position)}: {violations[0] if violations else 'it only just meets a rule'}"


def _verdict(scenario: Instance, plan: Plan) -> Verdict:
    verdict: Verdict = problem_named(scenario.problem).check(scenario, adapted(scenario, plan))
    return verdict


def _value(many: Scenarios, verdict: Verdict) -> float:
    if verdict.feasible and verdict.objective is not None:
        return verdict.objective
    return -math.inf if many.base_maximises else math.inf
