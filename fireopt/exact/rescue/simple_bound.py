"""A quick lower bound, for runs that end before column generation has a better one."""

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.heuristics.rescue.arrays import Arrays


def simple_bound(data: Arrays) -> float:
    """The larger of two relaxations in which every visit is reached by its shortest leg.

    In the first, only a unit that alone has some need has a queue. In the second, each incident counts one
    visit, of its quickest helper's duration, and all units share one queue (Eastman, Even and Isaacs, 1964).
    """
    duration = data.processing + data.travel.min(
        axis=1, where=~np.eye(*data.travel.shape[1:], k=-1, dtype=np.bool_), initial=np.inf
    )
    owner = data.need_owner
    obliged = np.zeros(duration.shape, dtype=np.bool_)
    needs, units = np.nonzero(data.meets & (data.meets.sum(axis=1, keepdims=True) == 1))
    obliged[units, owner[needs]] = True
    queues = sum(
        _best_queue(data.severity[own], duration[unit, own])
        + data.available_at[unit] * data.severity[own].sum()
        for unit, own in enumerate(obliged)
        if own.any()
    )
    shortest = np.zeros(len(data.severity))
    np.maximum.at(shortest, owner, np.where(data.meets, duration.T[owner], np.inf).min(axis=1))
    alone = data.severity * shortest
    count = len(np.unique(data.helpers))
    shared = (_best_queue(data.severity, shortest) + (count - 1) / 2 * alone.sum()) / count
    return float(max(queues + alone[~obliged.any(axis=0)].sum(), shared))


def _best_queue(severity: Floats, duration: Floats) -> float:
    """Smith's rule: on one machine without setups, the least duration per severity goes first."""
    with np.errstate(over="ignore"):
        order = np.argsort(duration / severity)
    return float(severity[order] @ np.cumsum(duration[order]))
