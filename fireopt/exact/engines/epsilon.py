"""The paper's Algorithm 2, the ε-constraint method: one solve for each limit ε on the number of engines.

It serves any formulation whose model has a mutable parameter `epsilon` that limits the engines sent. The model is
built once, so a user's constraints are in every solve. Each solve's bound holds for every dispatch of at most ε
engines, and the front is proven only when all of them are met (see `gaps`). A user's model or mixed speeds
may leave some limits without a dispatch, and proving that counts too.

Every point of a user's model's front comes from a solve of that model. A warm start's points may break its rows,
so they fill the limits that time leaves unsolved only for our own formulations, which hold every feasible dispatch.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from fireopt.core.errors import InputError, shown
from fireopt.core.fault import Fault
from fireopt.core.records import Instance
from fireopt.core.run import Outcome, Run
from fireopt.exact.engines.gaps import record_gaps
from fireopt.exact.formulation.driver import build_in_time, infeasibility, is_nonlinear, solve_built
from fireopt.exact.formulation.user_model import Subproblem, UserModel
from fireopt.instances.engines import EnginesInstance, EnginesPlan, check

# Within its tolerances of the quotient's pole, a nonlinear solver can cut off the optimum and still claim a proof.
_NEAR_POLE = 1e-5


class Sweep(NamedTuple):
    """What the method needs to know of an instance, or of a set of scenarios.

    Attributes:
        totals: The limits ε, which include every total that a feasible dispatch sends.
        has_every_total: Whether some dispatch is known to send each of them.
        fire_near_pole: See `fire_near_pole`.
        value: The objective of a feasible front of one point.
    """

    totals: range
    has_every_total: bool
    fire_near_pole: str | None
    value: Callable[[EnginesPlan], float | None]


def solve_front(
    formulation: Any, instance: EnginesInstance, run: Run[EnginesPlan], **options: Any
) -> Outcome[EnginesPlan]:
    """The front by a formulation."""
    sweep = Sweep(
        instance.totals,
        not instance.has_mixed_speeds,
        fire_near_pole(instance),
        lambda point: check(instance, point).objective,
    )
    return sweep_limits(formulation, instance, sweep, run, **options)


def sweep_limits(
    formulation: Any, instance: Instance, sweep: Sweep, run: Run[EnginesPlan], **options: Any
) -> Outcome[EnginesPlan]:
    """The comments number the steps as the paper does."""
    if "epsilon" in options:
        raise InputError("a solve tries every epsilon; the option is for `export` and `build`")
    is_users = isinstance(formulation, UserModel)
    start = None if is_users else run.start
    outcome = Outcome(start, front_gap=math.inf)
    if is_nonlinear(formulation) and not options.get("linear") and (fire := sweep.fire_near_pole):
        options["linear"] = True
        outcome.notes.append(f"Fire {shown(fire)} can have a net speed too near zero for a nonlinear solver.")
    model = build_in_time(formulation, instance, run, outcome, **options)  # step 1
    if model is None:
        return outcome
    _require_epsilon(formulation, model)
    bounds = dict.fromkeys(sweep.totals, -math.inf)  # step 2
    found: list[tuple[float, EnginesPlan]] = []
    for epsilon in sweep.totals:  # step 3
        if run.budget.out_of_time():
            break
        model.epsilon.set_value(epsilon)
        part = Subproblem(f"with at most {epsilon} engines", partial(EnginesPlan.within, engines=epsilon))
        solved = solve_built(formulation, model, instance, run, outcome, part)  # step 4
        if solved.result.status == "infeasible":
            # With one speed our own models have a dispatch at every limit, so there the solver is wrong.
            bounds[epsilon] = math.inf if is_users or not sweep.has_every_total else -math.inf
        elif solved.bound is not None:
            bounds[epsilon] = solved.bound
        if solved.plan is not None and _keeps_limit(formulation, solved.plan, epsilon):
            # A solve has one solution, which is the point that was held against the model.
            *_, point = solved.plan.split()
            found.append((_objective(formulation, instance, sweep, point), point))
            run.budget.report(found[-1][0])
    if not found and min(bounds.values()) == math.inf:
        raise infeasibility(formulation, model, run)
    if start is not None:
        found += [(_objective(formulation, instance, sweep, point), point) for point in start.split()]
    # No time is negative, but a variant's objective may be.
    least = -math.inf if is_users else 0.0
    _conclude(outcome, sweep.totals, found, [max(bound, least) for bound in bounds.values()], run)  # step 6
    return outcome


def _objective(formulation: Any, instance: Instance, sweep: Sweep, point: EnginesPlan) -> float:
    """The value of a feasible front of one point."""
    is_users = isinstance(formulation, UserModel)
    objective: float | None = (
        formulation.problem.check(instance, point).objective if is_users else sweep.value(point)
    )
    assert objective is not None
    return objective


def fire_near_pole(instance: EnginesInstance) -> str | None:
    """The name of a fire whose net speed can be so small that a nonlinear solver would cut off optima."""
    fire = int(instance.least_net_speed.argmin())
    near = instance.least_net_speed[fire] < _NEAR_POLE * max(1.0, instance.fighting_speeds.max())
    return instance.fires[fire].name if near else None


def _require_epsilon(formulation: Any, model: pyo.ConcreteModel) -> None:
    epsilon = getattr(model, "epsilon", None)
    if not (isinstance(epsilon, pyo.Param) and epsilon.mutable and not epsilon.is_indexed()):
        raise InputError(
            f"{formulation.__name__}: a front takes one solve for each limit on the engines, so the model needs "
            "`model.epsilon = pyo.Param(initialize=instance.engines, mutable=True)`, and a constraint that the "
            "engines sent are at most `model.epsilon`"
        )


def _keeps_limit(formulation: Any, plan: EnginesPlan, epsilon: int) -> bool:
    """The checker cannot know of ε, so this one rule is checked here."""
    sent = plan.front[-1].engines
    if sent > epsilon and isinstance(formulation, UserModel):
        message = f"with at most {epsilon} engines, the model's plan sends {sent}"
        formulation.faults.append(
            Fault("illegal", f"{message}. No constraint holds them to model.epsilon", None)
        )
    return sent <= epsilon


def _conclude(
    outcome: Outcome[EnginesPlan],
    totals: range,
    found: list[tuple[float, EnginesPlan]],
    bounds: list[float],
    run: Run[EnginesPlan],
) -> None:
    """Give the outcome the non-dominated dispatches, and the gaps of all limits."""
    by_total = np.full(len(totals), math.inf)
    for value, point in found:
        position = totals.index(point.front[0].engines)
        by_total[position] = min(by_total[position], value)
    values = np.minimum.accumulate(by_total)
    outcome.plan = EnginesPlan.joined(found) if found else None
    if found and (ruled_out := bounds.count(math.inf)):
        outcome.notes.append(
            f"The model is infeasible at {ruled_out} of the {len(totals)} limits on the engines."
        )
    record_gaps(outcome, values.tolist(), bounds, run)
