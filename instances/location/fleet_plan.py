"""A fleet's best assignment: filled in where a plan gives none, and compared with one that an edit left behind."""

import math
from collections.abc import Mapping
from typing import Any

from fireopt.core.errors import InputError
from fireopt.core.progress import OPTIMALITY_GAP
from fireopt.instances.fields import names_of
from fireopt.instances.location.assignment import assign_fleet, cheapest_trips
from fireopt.instances.location.checker import check
from fireopt.instances.location.instance import LocationInstance
from fireopt.instances.location.plan import LocationPlan

# The terms that follow from the assignment alone.
_ASSIGNMENT_TERMS = ("travel", "damage", "mean_response_time")


def complete_plan(instance: LocationInstance, data: Mapping[str, Any]) -> Any:
    """`data` is a whole plan, one without `assignment`, or `vehicles[station][type]` itself."""
    if not data.keys() & LocationPlan.model_fields.keys() and data.keys() & set(names_of(instance.stations)):
        data = {"vehicles": data}
    if "vehicles" not in data or data.get("assignment") is not None:
        return data
    given = LocationPlan.from_dict({**data, "assignment": {}})
    fleet = given.fleet(instance)
    try:
        assigned = assign_fleet(instance, fleet)
    except InputError:
        # The checker then names each incident that goes short, and no other.
        assigned = LocationPlan.from_positions(
            instance, fleet, cheapest_trips(instance, fleet, instance.needs)
        )
    # The fleet stays as it was given, so that the checker sees any unknown name in it.
    return assigned.model_copy(update={"vehicles": given.vehicles})


def outdated_assignment(
    instance: LocationInstance, plan: LocationPlan, saved_terms: Mapping[str, float]
) -> str | None:
    """A message if an edited plan's assignment was made for another fleet, and is not the best for this one.

    An assignment that is worse by the user's own choice is valued as it is. One counts as left behind if its terms
    are the saved ones, or if the number of vehicles has changed and some new ones are sent nowhere.
    """
    own = check(instance, plan)
    best = check(instance, complete_plan(instance, {"vehicles": plan.vehicles}))
    if not best.feasible or best.objective is None:
        return None
    cure = "delete it to have the best one filled in"
    if not own.feasible or own.objective is None:
        return f"'assignment' does not suit the fleet; {cure}"
    excess = own.objective - best.objective
    is_as_saved = all(
        math.isclose(own.terms[name], saved_terms.get(name, math.nan), rel_tol=OPTIMALITY_GAP)
        for name in _ASSIGNMENT_TERMS
    )
    is_resized = own.terms["vehicles"] != saved_terms.get("vehicles")
    if excess > OPTIMALITY_GAP * best.objective and (
        is_as_saved or (is_resized and _has_idle(instance, plan))
    ):
        return (
            f"'assignment' was made for another fleet, and costs {excess:.7g} more than the best one; {cure}"
        )
    return None


def _has_idle(instance: LocationInstance, plan: LocationPlan) -> bool:
    """Whether some new vehicle is sent to no incident."""
    used = instance.least.copy()
    for station, _, kind, count in plan.trips(instance):
        used[station, kind] = max(used[station, kind], count)
    return bool((plan.fleet(instance) > used).any())
