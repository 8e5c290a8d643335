"""A quick lower bound, for instances too large for column generation and for runs that end before it has a better one.

Let every visit take only its processing time and its shortest way in. The order then no longer changes any duration,
and the problem is one of machine scheduling. The bound is the larger of two on that problem.

1. A unit that alone meets some need must make that visit. Those visits queue on it, at best in Smith's order. Any other
   incident costs at least its severity × the duration of the quickest visit that meets its slowest need.
2. Each incident gets one visit of that duration, on one of m identical machines. With C₁ the least cost on one machine
   and Cₙ the cost without waiting, this costs at least (C₁ + (m − 1) / 2 × Cₙ) / m (Eastman, Even and Isaacs, 1964).

With time windows only one visit to each incident is counted, the one that meets its slowest need. The first bound is
then its cost if it came first on its unit. The second is lowered by Σ severity × due, since max(0, C − due) ≥ C − due,
and releases and deadlines can only raise the cost.
"""

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.heuristics.rescue.arrays import Arrays
from fireopt.instances.rescue.windows import ON_TIME


def simple_bound(data: Arrays) -> float:
    """A lower bound on every plan."""
    incidents = len(data.severity)
    from_elsewhere = ~np.eye(
        incidents + 1, incidents, k=-1, dtype=np.bool_
    )  # Row i + 1 is incident i itself.
    duration = data.processing + data.travel.min(
        axis=1, where=from_elsewhere, initial=np.inf
    )  # [unit][incident]
    quickest_by_need = np.where(data.meets, duration.T[data.need_owner], np.inf).min(axis=1)
    least_duration = np.zeros(len(data.severity))
    np.maximum.at(least_duration, data.need_owner, quickest_by_need)
    without_waiting = data.severity * least_duration

    machines = len(np.unique(data.helpers))
    one_machine = _one_machine(data.severity, least_duration)
    shared_queue = (one_machine + (machines - 1) / 2 * without_waiting.sum()) / machines
    if data.windows is not None:
        soonest = np.maximum(
            data.available_at[:, np.newaxis] + duration, data.windows.release + data.processing
        )
        soonest_by_need = np.where(data.meets, soonest.T[data.need_owner], np.inf).min(axis=1)
        lateness = np.zeros(incidents)
        np.maximum.at(
            lateness, data.need_owner, data.windows.lateness(data.need_owner.tolist(), soonest_by_need)
        )
        # The margin keeps rounding from making a positive bound of a difference that is 0.
        credit = data.severity @ data.windows.due * ON_TIME**2
        return float(max(data.severity @ lateness, shared_queue - credit))

    must_visit = np.zeros(duration.shape, dtype=np.bool_)
    needs, units = np.nonzero(data.meets & (data.meets.sum(axis=1, keepdims=True) == 1))
    must_visit[units, data.need_owner[needs]] = True
    own_queues = without_waiting[~must_visit.any(axis=0)].sum()
    for unit, incidents in enumerate(must_visit):
        severity = data.severity[incidents]
        own_queues += (
            _one_machine(severity, duration[unit, incidents]) + data.available_at[unit] * severity.sum()
        )
    return float(max(own_queues, shared_queue))


def _one_machine(severity: Floats, duration: Floats) -> float:
    """The least cost on one machine without setups. By Smith's rule, the least duration per severity goes first."""
    with np.errstate(over="ignore"):
        order = np.argsort(duration / severity, kind="stable")
    return float(severity[order] @ np.cumsum(duration[order]))
