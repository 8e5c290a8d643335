"""What adapts once the scenario is known: location's assignment, and the times that a front of engines states."""

from collections.abc import Callable
from typing import Any

from fireopt.core.errors import InputError
from fireopt.core.records import Instance, Plan
from fireopt.core.references import resolve
from fireopt.instances.scenarios.fields import family_of

# Shared code names a problem's own, and imports none.
_BEST_ASSIGNMENT = "fireopt.instances.location.fleet_plan:complete_plan"


def adapted(scenario: Any, plan: Any) -> Plan:
    """The plan with the same decisions, as it is carried out in one scenario. Of a front, it is the last point."""
    family = family_of(scenario)
    if family == "location":
        complete: Callable[..., Plan] = resolve(_BEST_ASSIGNMENT)
        return complete(scenario, {"vehicles": plan.vehicles})
    same: Plan = _retimed(scenario, plan) if family == "engines" else plan
    return same


def _retimed(scenario: Instance, front: Any) -> Any:
    try:
        *_, dispatch = front.dispatches()
        return front.from_dispatch(scenario, dispatch)
    except (InputError, IndexError, ValueError):
        # The dispatch has the wrong shape, which the checker reports.
        return front


def with_common_choices(scenarios: list[Any]) -> list[Any]:
    """The scenarios, such that a model of each has a variable for every decision that another may need.

    A location instance with a price for each vehicle lists counts only as far as its own needs go.
    """
    if family_of(scenarios[0]) != "location":
        return scenarios
    widest = max((town.fleet_costs for town in scenarios), key=lambda costs: costs.shape[2])
    common = [town if town.fleet_costs.shape == widest.shape else town.replace() for town in scenarios]
    for town in common:
        # A fresh copy has derived nothing yet, and now takes this for its own.
        vars(town).setdefault("fleet_costs", widest)
    return common
