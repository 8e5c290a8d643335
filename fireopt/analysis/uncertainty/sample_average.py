"""Sample average approximation: a statistical bound on how far a plan is from the best for the whole distribution.

This is the multiple replications procedure of Mak, Morton and Wood (1999). In a problem that minimises, let F(x) be
a plan's risk under the whole distribution and z* the least F. Each of M replications draws n scenarios of its own,
values the plan x̂ in them, and solves them, which gives a lower bound L on their optimum:

    G = (1/n) Σ_s h(x̂, s) − L

For the mean, h is the plan's value. Its expectation is F(x̂), and that of L is at most z*, because a sample's optimum
is at most what the truly best plan costs in that sample. So E[G] ≥ F(x̂) − z*, and the gap is at most

    mean(G) + t s(G) / √M

with about the confidence of Student's t. A solve that ends without a proof has a lower L, which keeps this valid.

A sample's CVaR is too low on average, so it cannot stand for F(x̂). Instead h = u + max(0, value − u) / (1 − level),
for a threshold u that is fixed before the replications. Whatever u is, the expectation of h is at least F(x̂).

The worst case and regret are no expectations, and a sample says nothing of the scenarios that it missed.
"""

import math
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from fireopt.analysis.uncertainty.assessment import MEASURES, Assessment, assess
from fireopt.analysis.uncertainty.distribution import finite
from fireopt.analysis.uncertainty.inputs import scenarios_from
from fireopt.analysis.uncertainty.intervals import cvar_terms, margin_of_error, require_confidence
from fireopt.analysis.uncertainty.solves import planned, solved_within
from fireopt.core import display
from fireopt.core.budget import Budget
from fireopt.core.errors import InputError, shown
from fireopt.core.method import DEFAULT_METHOD, AnyMethod
from fireopt.core.progress import OPTIMALITY_GAP
from fireopt.core.records import Plan
from fireopt.core.verdict import Row
from fireopt.instances.scenarios.instance import MAX_SCENARIOS, Scenarios
from fireopt.io.documents import Source
from fireopt.problems.registry import problem_named
from fireopt.problems.scenarios.definition import risk_name
from fireopt.solving.choice import method_of
from fireopt.solving.solve import DEFAULT_TIME_LIMIT, checked_run

# The share of the time limit for finding the plan, if none is given.
_PLAN_SHARE = 0.25
# Seeds are drawn from so many that no two samples share one, with each other or with a sample of the user's.
_SEEDS = (2**40, 2**50)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class GapEstimate:
    """What `saa` finds. It is a statement of statistics, which is wrong in about 1 − `confidence` of its uses."""

    plan: Plan
    """The plan whose gap is estimated. Of a front, it is the last point."""
    value: float
    """The plan's risk, from scenarios of its own. It is infinite if the plan was infeasible in any."""
    gap: float
    """The mean of the replications' gaps, in the objective's unit. On average it exceeds the true gap."""
    gap_limit: float
    """With the `confidence`, the best plan for the whole distribution is better than this one by at most so much."""
    confidence: float
    """That of the one-sided limit."""
    replications: list[Row]
    """For each replication, the `plan`'s risk, the `bound` on its optimum, their `gap`, and the solve's `status`."""
    headline: str
    """The finding in a sentence."""
    notes: tuple[str, ...]
    """What it rests on."""

    def to_dict(self) -> dict[str, Any]:
        """The data that `fireopt saa --json` prints. An infinite value is null."""
        return {
            **{name: finite(getattr(self, name)) for name in ("value", "gap", "gap_limit", "confidence")},
            "notes": [self.headline, *self.notes],
            "replications": self.replications,
            "plan": self.plan.to_dict(),
        }

    def __repr__(self) -> str:
        names = ("value", "gap", "gap_limit", "confidence")
        return display.call_text("GapEstimate", {name: getattr(self, name) for name in names})

    def _repr_html_(self) -> str:
        table = display.folded("Replications", display.rows_html(self.replications))
        return display.card(
            "Sample average approximation", *map(display.paragraph, (self.headline, *self.notes)), table
        )


def saa(
    scenarios: Source,
    plan: Any = None,
    *,
    replications: int = 20,
    count: int | None = None,
    confidence: float = 0.95,
    method: AnyMethod = DEFAULT_METHOD,
    solver: str = "highs",
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    threads: int = 1,
    seed: int = 0,
) -> GapEstimate:
    """Sample average approximation: a confidence limit on a plan's distance from the best. It is not a proof.

    Args:
        scenarios: `Scenarios` with the risk "mean" or "cvar", or a file of them. The replications draw from a
            sample's distributions, or from given cases by their probabilities.
        plan: A plan in any form that `check` takes. By default the scenarios are solved for one.
        replications: How many fresh samples are solved.
        count: The scenarios in each of them, by default as many as `scenarios` has. More give a lower limit.
        confidence: That of the limit.
        method: What solves the samples. It must give a bound.
        solver: As `solve` takes it.
        time_limit: In seconds, for all the solves together, or None for none.
        threads: The most threads to use.
        seed: For the samples, the heuristics and the solver.
    """
    many = scenarios_from(scenarios)
    count = len(many) if count is None else count
    _require_valid(many, method, replications, count)
    require_confidence(confidence)
    budget = checked_run(solver, time_limit, threads=threads, seed=seed).budget
    if plan is None:
        plan = planned(solved_within(budget.part(_PLAN_SHARE), many, method, solver), "the scenarios")
    # Given cases are the whole distribution, so they value the plan exactly.
    trial = _drawn(many, min(count * replications, MAX_SCENARIOS), budget) if many.is_sample else many
    first = assess(trial, plan)
    if first.infeasible:
        return _without_limit(first, confidence)
    rows: list[Row] = []
    is_own_model = False
    for done in range(replications):
        sample = _drawn(many, count, budget)
        assessed = assess(sample, first.plan)
        if assessed.infeasible:
            return _without_limit(assessed, confidence)
        result = solved_within(budget.part(1 / (replications - done)), sample, method, solver)
        if result.bound is None:
            raise InputError(
                f"replication {done + 1} ended without a bound ({result.reason}); "
                "try a longer time limit, or fewer or smaller replications"
            )
        is_own_model |= result.bound_scope == "model"
        value = _unbiased_value(assessed, first.value_at_risk)
        gap = max(0.0, result.bound - value if many.base_maximises else value - result.bound)
        rows.append({"plan": value, "bound": result.bound, "gap": gap, "status": result.status})
    return _concluded(first, rows, count, confidence, is_own_model)


def _require_valid(many: Scenarios, method: AnyMethod, replications: int, count: int) -> None:
    if many.risk not in MEASURES:
        raise InputError(
            f"sample average approximation holds for the risks 'mean' and 'cvar', not {many.risk!r}: "
            "a sample says nothing of the scenarios that it missed"
        )
    for name, number, least in (("replications", replications, 2), ("count", count, 1)):
        if not (isinstance(number, Integral) and least <= number <= MAX_SCENARIOS):
            raise InputError(
                f"{name} must be a whole number from {least} to {MAX_SCENARIOS:,}, got {shown(number)}"
            )
    chosen = method_of(problem_named(many.problem), method)
    if isinstance(method, str) and chosen.kind == "heuristic":
        raise InputError(f"the replications need a bound, which the heuristic {chosen.name!r} does not give")


def _drawn(many: Scenarios, count: int, budget: Budget) -> Scenarios:
    """Scenarios that are independent of each other, and of all that were drawn before."""
    if many.is_sample:
        return many.redrawn(count, int(budget.random().integers(*_SEEDS)))
    return many.subset(budget.random().choice(len(many), count, p=many.probabilities).tolist())


def _unbiased_value(assessed: Assessment, threshold: float) -> float:
    """The mean of h, whose expectation is no better than the plan's true risk."""
    if assessed.scenarios.risk == "mean":
        return assessed.mean
    return float(cvar_terms(assessed.values, threshold, assessed.level, assessed.maximise).mean())


def _concluded(
    first: Assessment, rows: list[Row], count: int, confidence: float, is_own_model: bool
) -> GapEstimate:
    gaps = np.array([row["gap"] for row in rows], dtype=np.float64)
    limit = float(gaps.mean()) + margin_of_error(gaps, confidence)
    value = float(first.scenarios.risk_of(first.values))
    share = f" ({limit / abs(value):.2%})" if value else ""
    notes = [
        f"This is a statistical estimate from {len(rows):,} replications of {count:,} scenarios each, and not a proof."
    ]
    if unproven := sum(row["status"] != "optimal" for row in rows):
        notes.append(
            f"{unproven:,} of the solves did not finish. Their bounds are used, so more time lowers the limit."
        )
    if limit <= OPTIMALITY_GAP * abs(value):
        notes.append(
            "No replication found a better plan. One that gains only in rare scenarios may still exist."
        )
    if is_own_model:
        notes.append(
            "The bounds hold for a user's formulation or constraints, and are right only if those are."
        )
    return GapEstimate(
        plan=first.plan,
        value=value,
        gap=float(gaps.mean()),
        gap_limit=limit,
        confidence=confidence,
        replications=rows,
        headline=(
            f"The plan's {risk_name(first.scenarios)} is about {value:.6g}. With {100 * confidence:g}% confidence, "
            f"no plan is better by more than {limit:.6g}{share}."
        ),
        notes=tuple(notes),
    )


def _without_limit(assessed: Assessment, confidence: float) -> GapEstimate:
    return GapEstimate(
        plan=assessed.plan,
        value=assessed.worst,
        gap=math.inf,
        gap_limit=math.inf,
        confidence=confidence,
        replications=[],
        headline="The plan is infeasible in some scenarios, so its gap has no limit.",
        notes=(str(assessed.violation), "`assess` estimates how often that happens."),
    )
