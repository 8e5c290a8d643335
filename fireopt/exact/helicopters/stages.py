"""A lexicographic objective, proven one term at a time by any method that bounds a weighted one.

Stage 0 maximises the drops. Stage k solves the weighted sum of the terms 0 to k, with weights w_0 to w_k, from the
best plan x so far. A plan that equals x in the earlier terms and beats it in term k, which is an integer, is worth at
least w_k more than x. So a bound below value(x) + w_k proves the stage, whatever the weights are.

The weights only decide whether such a bound exists. They begin large, and shrink when the weighted optimum gives up
some of an earlier term. They are thus never much smaller than the day requires, and a stage whose weight would be
lost in the method's tolerance is left unproven.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from fireopt.core.progress import OPTIMALITY_GAP, relative_gap
from fireopt.core.run import Outcome, Run
from fireopt.instances.helicopters import HelicoptersInstance, HelicoptersPlan, Weights, check
from fireopt.instances.helicopters.lexicographic import with_weights
from fireopt.instances.helicopters.term_weights import TermWeights

WeightedMethod = Callable[[HelicoptersInstance, Run[HelicoptersPlan]], Outcome[HelicoptersPlan]]

_TERMS = TermWeights._fields
# The proof needs a bound below value(x) + w_k. Asking for this share of w_k leaves room for rounding.
_PROOF_MARGIN = 0.9
# Totals of drops this near are the same but for rounding.
_SAME_DROPS = 1e-13
# A MIP solver's tolerances blur objectives that are nearer than this share.
_SOLVER_RESOLUTION = 1e-7
# Each try at a stage is a solve, so weights that prove too large shrink quickly.
_SHRINKING = 8
# An earlier term matters more than all later ones, so each stage may take most of the time.
_SHARE_OF_TIME_LEFT = 0.7
# Keeps the first weights within what an instance accepts.
_MAX_DROP_SCALE = 1e9


def in_stages(
    method: WeightedMethod, instance: HelicoptersInstance, run: Run[HelicoptersPlan], resolution: float
) -> Outcome[HelicoptersPlan]:
    """The best plan found in the lexicographic order, with the bound of its drops.

    Args:
        resolution: The least share of an objective by which `method`'s bounds can tell two plans apart.
    """
    weights = _first_weights(instance)
    first_run = replace(run, budget=run.budget.part(_SHARE_OF_TIME_LEFT))
    outcome = method(with_weights(instance, weights[:1]), first_run)
    run.budget.ran_out_of_time |= first_run.budget.ran_out_of_time
    if outcome.plan is None:
        return outcome
    terms = _signed_terms(instance, outcome.plan)
    proven = [False] * len(_TERMS)
    stage = 1
    while stage < len(_TERMS):
        stage_weights = weights[: stage + 1]
        size = _value(stage_weights, [abs(term) for term in terms])
        # The later terms are costs, so none can be better than 0.
        proven[stage] = terms[stage] == 0
        if proven[stage] or weights[stage] < resolution * size or run.budget.out_of_time():
            stage += 1
            continue
        stage_run = _stage_run(run, outcome.plan, gap=weights[stage] / size / 2)
        found = method(with_weights(instance, stage_weights), stage_run)
        run.budget.ran_out_of_time |= stage_run.budget.ran_out_of_time
        outcome.nodes = (outcome.nodes or 0) + (found.nodes or 0)
        outcome.build_seconds += found.build_seconds

        found_terms = terms if found.plan is None else _signed_terms(instance, found.plan)
        deciding = _first_difference(terms, found_terms)
        is_better = deciding is not None and found_terms[deciding] > terms[deciding]
        if is_better and found.plan is not None:
            outcome.plan = found.plan
            terms = found_terms
            run.budget.report(weights[0] * terms[0])
        threshold = _value(stage_weights, terms) + _PROOF_MARGIN * weights[stage]
        proven[stage] = found.bound is not None and found.bound < threshold

        if deciding is None or deciding >= stage:
            stage += 1
        elif is_better:
            # An earlier term has improved, so the stages since then were about plans that are now beaten.
            stage = deciding + 1
            proven[stage:] = [False] * (len(_TERMS) - stage)
        elif proven[stage]:
            stage += 1
        else:
            # The weighted optimum gave up some of an earlier term, so the stage is tried again with smaller weights.
            weights[deciding + 1 :] = [weight / _SHRINKING for weight in weights[deciding + 1 :]]
    gap = relative_gap(weights[0] * terms[0], outcome.bound)
    # Without a bound on the drops, the result claims nothing in any case.
    proven[0] = gap is None or gap <= OPTIMALITY_GAP
    if not all(proven):
        outcome.front_gap = _gap_asked_for(run) or math.inf
        outcome.notes.append(
            f"The lexicographic order is not proven from the term {_TERMS[proven.index(False)]!r} on. "
            "The bound and the gap are those of the drops alone."
        )
    return outcome


def solve_formulation(
    formulation: Any, instance: HelicoptersInstance, run: Run[HelicoptersPlan], **options: Any
) -> Outcome[HelicoptersPlan]:
    """Solve a formulation, ours or a user's, in stages if the day is lexicographic."""
    # Importing Pyomo takes a second, which `exact` has no need of.
    from fireopt.exact.formulation.driver import solve_formulation as solve_weighted

    def method(day: HelicoptersInstance, own: Run[HelicoptersPlan]) -> Outcome[HelicoptersPlan]:
        return solve_weighted(formulation, day, own, **options)

    return (
        in_stages(method, instance, run, _SOLVER_RESOLUTION)
        if instance.lexicographic
        else method(instance, run)
    )


def _first_weights(instance: HelicoptersInstance) -> list[float]:
    """The default weights, on the scale of this day's drops."""
    day = instance.arrays
    defaults = Weights()
    drop = day.weights.drops * float(day.capacity.min() * day.efficiency.max()) or 1.0
    return [day.weights.drops, *(min(drop, _MAX_DROP_SCALE) * getattr(defaults, term) for term in _TERMS[1:])]


def _gap_asked_for(run: Run[HelicoptersPlan]) -> float:
    """The gap that the user accepts, or 0 if they want a proof."""
    return run.gap if run.gap > OPTIMALITY_GAP else 0.0


def _stage_run(run: Run[HelicoptersPlan], start: HelicoptersPlan, gap: float) -> Run[HelicoptersPlan]:
    """The run of a later stage. Its budget reports no progress, since a stage's values are not the instance's."""
    budget = run.budget.part(_SHARE_OF_TIME_LEFT).silenced()
    return replace(run, budget=budget, start=start, gap=max(gap, _gap_asked_for(run)))


def _signed_terms(instance: HelicoptersInstance, plan: HelicoptersPlan) -> list[float]:
    """The plan's terms, with the costs negated so that more is better in each."""
    terms = check(instance, plan).terms
    return [terms[term] if term == "drops" else -terms[term] for term in _TERMS]


def _value(weights: list[float], terms: list[float]) -> float:
    """The weighted sum of as many terms as there are weights."""
    return math.fsum(weight * term for weight, term in zip(weights, terms, strict=False))


def _first_difference(terms: list[float], others: list[float]) -> int | None:
    for position, (term, other) in enumerate(zip(terms, others, strict=True)):
        if not math.isclose(term, other, rel_tol=_SAME_DROPS):
            return position
    return None
