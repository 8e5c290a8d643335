"""Chooses the multipliers of `level_bound.py`. Any give a valid bound, so this file affects only its strength.

Each visit's minimum is smoothed: it takes a level and two edges with a probability in proportion to
exp(−cost / temperature). As in Sinkhorn's matrix scaling, each multiplier then moves by the logarithm of the ratio of
two amounts that should be equal. These are the use of an edge at a level by its two ends, and the severity at a level
and the room for it. The steps have momentum, and the temperature falls.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.budget import Budget
from fireopt.exact.rescue.fleet import Fleet
from fireopt.heuristics.rescue.cooling import cooling

_STEPS = 400
_STEPS_PER_BOUND = 25
# Temperatures, as shares of the cost of a short leg at the top level.
_HOT = 0.1
_COLD = 0.002
# So much of the processing time counts towards that leg, which keeps the temperature positive without travel.
_PROCESSING_SHARE = 0.01
# All multipliers move at once, so each takes only a part of its own best step.
_DAMPING = 0.4
_MOMENTUM = 0.9
# Logarithms of ratios are cut off here, where one of the two amounts is next to nothing.
_LARGEST_LOG = 5.0
# In single precision, a slot whose logit leads by much more than this would round the others' odds away.
_LARGEST_LEAD = 8.0
# A smaller exponential would underflow.
_LEAST_LOG = -60.0


class Multipliers(NamedTuple):
    transfer: Floats  # [slot][stop][level]: what this end of the edge pays beyond its half
    price: Floats  # by level: φ


def ascend(fleet: Fleet, budget: Budget, seconds: float) -> Iterator[Multipliers]:
    """A series of multipliers that mostly get better, and that ends within about `seconds`."""
    short_time = np.sort(fleet.half_time, axis=0)[:3].sum(axis=0) * 2 / 3
    leg = float(np.mean(short_time + _PROCESSING_SHARE * fleet.processing))
    if leg == 0:
        return
    # Costs are in units of `scale`, and in single precision, which is twice as quick.
    scale = leg * fleet.levels[-1]
    halves = (fleet.half_time[..., np.newaxis] * fleet.levels / scale).astype(np.float32)
    processing = np.outer(fleet.processing, fleet.levels) / scale
    severity = fleet.visits * fleet.weight
    room = np.gradient(fleet.levels) * fleet.units
    room[[0, -1]] /= 2
    log_visits = np.log(np.maximum(fleet.visits, np.exp(_LEAST_LOG)))[:, np.newaxis]

    transfer = np.zeros_like(halves)
    price = _smith_price(fleet, fleet.processing + short_time) / scale
    transfer_step = np.zeros_like(transfer)
    price_step = np.zeros_like(price)
    for batch in cooling(_STEPS, _STEPS_PER_BOUND, _HOT, _COLD, budget, seconds):
        for temperature in np.geomspace(
            batch.first_temperature, batch.last_temperature, batch.steps
        ).tolist():
            if budget.out_of_time():
                return
            log_edge, log_level = _choose_edges((halves + transfer) / -temperature)
            log_level = log_level + (np.outer(fleet.weight, price) - processing) / temperature
            log_level -= log_level.max(axis=1, keepdims=True)
            log_level -= np.log(np.exp(log_level).sum(axis=1, keepdims=True))

            log_edge += (log_level + log_visits).astype(np.float32)
            excess = np.clip(log_edge - fleet.at_other_end(log_edge), -_LARGEST_LOG, _LARGEST_LOG)
            transfer_step = _MOMENTUM * transfer_step + _DAMPING * temperature / 2 * excess
            transfer[..., 1:] += transfer_step[..., 1:]

            chance = np.exp(np.maximum(log_level, _LEAST_LOG))
            load = severity @ chance
            mean_weight = (severity * fleet.weight) @ chance / load
            shortfall = np.clip(np.log(room / load), -_LARGEST_LOG, _LARGEST_LOG)
            price_step = _MOMENTUM * price_step + _DAMPING * temperature * shortfall / mean_weight
            price = price + price_step
        yield Multipliers(transfer.astype(np.float64) * scale, price * scale)


def _choose_edges(logits: Floats) -> tuple[Floats, Floats]:
    """Two slots are drawn with a probability in proportion to exp(the sum of their logits).

    Returns the logarithms of each slot's probability, and of the sum over all pairs.
    """
    first = second = np.full_like(logits[0], -np.inf)
    for logit in logits:
        second = np.maximum(second, np.minimum(first, logit))
        first = np.maximum(first, logit)
    relative = np.minimum(logits - second, _LARGEST_LEAD)
    odds = np.exp(np.maximum(relative, _LEAST_LOG))
    others = odds.sum(axis=0) - odds
    log_pairs = np.log((odds * others).sum(axis=0) / 2)
    log_sum = log_pairs + second + np.maximum(second, first - _LARGEST_LEAD)
    return relative + np.log(others) - log_pairs, log_sum


def _smith_price(fleet: Fleet, duration: Floats) -> Floats:
    """The best price if each visit took a fixed time: how long a unit still needs at each level, in Smith's order."""
    order = np.argsort(np.arctan2(fleet.weight, duration))
    order = order[(fleet.visits * fleet.weight)[order] > 0]
    severity = np.cumsum([0, *(fleet.visits * fleet.weight)[order]])
    time = np.cumsum([0, *(fleet.visits * duration)[order]])
    price: Floats = np.interp(fleet.levels * fleet.units, severity, time) / fleet.units
    return price
