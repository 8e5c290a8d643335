"""The `exact` method for a set of scenarios.

Where the risk is a mean and the problem is linear in its scenarios, the base problem's `exact` solves it. Otherwise
`search` gives a plan, and these steps follow until the gap is closed:

1. The problem's own method: a choice of columns in rescue, shortage and engines, and branch and cut in location.
2. The base problem's `exact` on weighted means of the scenarios, for a bound.
3. The extensive form of `tight`.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from fireopt.core.errors import InfeasibleError, NotApplicableError
from fireopt.core.references import resolve
from fireopt.core.run import Outcome, Run
from fireopt.exact.scenarios.parameters import ExactParameters
from fireopt.exact.scenarios.proof import Proof
from fireopt.exact.scenarios.reweighting import bound_by_reweighting, solve_base
from fireopt.heuristics.scenarios.best import Best
from fireopt.heuristics.scenarios.parameters import SearchParameters
from fireopt.heuristics.scenarios.search import improve
from fireopt.heuristics.scenarios.stack import stack_of
from fireopt.instances.scenarios.instance import Scenarios

_OWN_METHODS = {
    "rescue": "fireopt.exact.scenarios.rescue.routes:prove",
    "location": "fireopt.exact.scenarios.location.tree:prove",
    "shortage": "fireopt.exact.scenarios.shortage:prove",
}
# The cutoff's gap is a little wider than the solver's, so that rounding cannot keep a solved model from closing it.
_GAP_MARGIN = 1.001
# The first search ends after this many rounds without a gain.
_SEARCH_ROUNDS = 2
# The share of the time left that step 2 gets.
_REWEIGHTED_SHARE = 0.5


def exact(many: Scenarios, run: Run[Any], **options: Any) -> Outcome[Any]:
    """The best plan, with a proof if the time allows. The options are the fields of `ExactParameters`."""
    parameters = ExactParameters(**options)
    stack = stack_of(many)
    best = Best(stack, run.budget, run.solver_gap * _GAP_MARGIN)
    if parameters.reductions and best.envelope.is_mean and stack.is_linear:
        return solve_base(many, stack.mean(), run)
    # The arrays are built now, so that they take none of the search's share of the time.
    _ = stack.data
    if many.family == "engines":
        return _front(best, run, parameters)
    proof = Proof(best, run, parameters, Outcome())
    if run.start is not None:
        best.consider(stack.decisions(run.start))
    elif not run.cold:
        proof.tails = improve(
            best, run.budget.part(parameters.search_share), SearchParameters(rounds=_SEARCH_ROUNDS)
        )
        proof.outcome.started_from = "search"
    if many.family in _OWN_METHODS and not proof.is_over:
        prove: Callable[[Proof], None] = resolve(_OWN_METHODS[many.family])
        prove(proof)
    if not proof.is_over:
        bound_by_reweighting(proof, _REWEIGHTED_SHARE)
    if not proof.is_over:
        _close_by_extensive_form(proof)
    if proof.bound == math.inf:
        raise InfeasibleError("no plan obeys the rules in every scenario")
    return replace(proof.outcome, plan=best.plan(), bound=best.sign * proof.bound)


def _front(best: Best, run: Run[Any], parameters: ExactParameters) -> Outcome[Any]:
    prove_front: Callable[..., Outcome[Any]] = resolve("fireopt.exact.scenarios.engines:prove_front")
    outcome = prove_front(best, run, parameters)
    if outcome.front_gap is not None:
        return outcome
    # Weighted means bound the front's last point.
    last = Proof(best, run, parameters, outcome)
    if outcome.plan is not None:
        best.consider(best.stack.decisions(outcome.plan))
    bound_by_reweighting(last, _REWEIGHTED_SHARE)
    solved = _extensive_form(best.stack.many, replace(run, start=outcome.plan))
    return replace(solved, plan=solved.plan or outcome.plan, bound=max(solved.bound or 0.0, last.bound))


def _close_by_extensive_form(proof: Proof) -> None:
    best = proof.best
    solved = _extensive_form(best.stack.many, replace(proof.run, start=best.plan()))
    if solved.plan is not None:
        best.consider(best.stack.decisions(solved.plan))
    if solved.bound is not None:
        proof.tighten(best.sign * solved.bound)
    proof.outcome.solver = solved.solver or proof.outcome.solver
    proof.outcome.notes += solved.notes


def _extensive_form(many: Scenarios, run: Run[Any]) -> Outcome[Any]:
    """A model that is too large is no error here, since there is a plan and a bound without it."""
    solve: Callable[..., Outcome[Any]] = resolve("fireopt.exact.formulation.extensive:solve_extensive_form")
    try:
        return solve(resolve(f"fireopt.models.{many.family}.tight"), many, run)
    except NotApplicableError:
        return Outcome(notes=["The extensive form, which might have closed the gap, is too large."])
