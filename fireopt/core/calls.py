"""How soon calls are reached: the share within a time, and the time within which a share is reached."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from fireopt.core.plan_views import Call

# Which of the vehicles sent to a call is meant.
Arrival = Literal["first", "last"]
# Times or sums that differ by this share differ by rounding alone.
TIE = 1e-9


def share_within(calls: Sequence[Call], arrival: Arrival, time: float) -> float:
    """The share of the calls' weight that is reached by `time`. Some call must have a weight."""
    reached = math.fsum(call.weight for call in calls if getattr(call, arrival) <= time * (1 + TIE))
    return reached / math.fsum(call.weight for call in calls)


def percentile(calls: Sequence[Call], arrival: Arrival, share: float) -> float:
    """The least time within which that share of the calls' weight is reached. It is 0 if no call has a weight."""
    in_order = sorted((getattr(call, arrival), call.weight) for call in calls if call.weight > 0)
    if not in_order:
        return 0.0
    times, weights = np.array(in_order).T
    reached = weights.cumsum()
    return float(times[np.searchsorted(reached, share * reached[-1] * (1 - TIE))])
