"""What adapts once the scenario is known: location's assignment, and the times that a front of engines states."""

from typing import Any

from fireopt.core.errors import InputError
from fireopt.core.records import Instance, Plan
from fireopt.instances.scenarios.fields import family_of


def adapted(scenario: Any, plan: Any) -> Plan:
    """The plan with the same decisions, as it is carried out in one scenario. Of a front, it is the last point."""
    family = family_of(scenario)
    if family == "location":
        from fireopt.instances.location.fleet_plan import complete_plan

        assigned: Plan = complete_plan(scenario, {"vehicles": plan.vehicles})
        return assigned
    return _retimed(scenario, plan) if family == "engines" else plan


def _retimed(scenario: Instance, front: Any) -> Any:
    try:
        *_, dispatch = front.dispatches()
        return front.from_dispatch(scenario, dispatch)
    except (InputError, IndexError, ValueError):
        # The dispatch has the wrong shape, which the checker reports.
        return front
