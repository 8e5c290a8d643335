"""When the mean scenario solves the risk `mean` exactly.

That needs two things of every plan: its value is linear in all that varies, so that its mean value is its value in
the mean scenario; and it is feasible in every scenario exactly if it is feasible in the mean scenario.

A pair that is unreachable in some scenario is so in the mean scenario of rescue and of engines, which keeps the second
true there. In location the assignment adapts to the times, so the value is concave in them, and they are never linear.
"""

from collections.abc import Collection
from typing import Any


def linear_in(base: Any, varying: Collection[str]) -> bool:
    """Whether both conditions hold when these fields vary. Nothing is known of a variant's rules and objective."""
    fields = set(varying)
    if not fields:
        return True
    if base.problem == "rescue":
        # The value is Σ severity × lateness: linear in the severities, or without windows in the times, not in both.
        is_times = fields <= {"processing_time", "travel_time"}
        return fields == {"incidents.severity"} or (is_times and not base.has_windows)
    if base.problem == "location":
        # A frequency scales all of its incident's costs, so the best assignment stays the same. A weight leaves it
        # the same if the nearest vehicles are the cheapest. The damage has the product of the two.
        if not base.has_damage:
            return fields <= {"incidents.frequency", "incidents.weight"}
        return fields == {"incidents.frequency"} or (
            fields == {"incidents.weight"} and base.nearest_are_cheapest
        )
    if base.problem == "shortage":
        # Each penalty has the product of the two weights, and the larger of a share and a possibility.
        return fields in ({"events.weight"}, {"stations.weight"})
    if base.problem == "engines":
        # A fire's time is a sum of travel times over its net speed.
        return fields == {"travel_time"}
    return bool(base.problem == "helicopters")
