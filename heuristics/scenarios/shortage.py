"""Shortage's scenarios. A row is a station's own and pooled units, and a last row holds what is left of the stock.

A plan's penalty is linear in the unit penalties β_j w_k v_kj. So the scenarios' weighted mean is itself an instance of
shortage, which has all their events, merged by need.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.core.budget import Budget
from fireopt.core.limits import MAX_ITEMS
from fireopt.core.records import without_mistake_warnings
from fireopt.heuristics.scenarios.annealing import Changed, below, kernels_of, mark
from fireopt.heuristics.scenarios.stack import Stack
from fireopt.heuristics.shortage.greedy import greedy_ls
from fireopt.instances.shortage import ShortageInstance, ShortagePlan, check
from fireopt.jit.decorators import inlined, subroutine

OWN = 0
POOLED = 1


class Data(NamedTuple):
    """In each scenario the events are sorted by need."""

    needs: Ints  # [scenario][event]
    weight_from: Floats  # [scenario][station][event]: the unit penalty of this event and the later ones
    shortfall_at: Floats  # likewise: the penalty for the units that later events lack, once this need is met
    first_borrower: Ints  # [station], and one more
    borrowers: Ints  # for each station in turn, those whose pools it is in


@subroutine
def _station_loss(data: Data, station: int, units: Ints, scenario: int) -> float:
    if station == data.weight_from.shape[1]:
        return 0.0
    needs = data.needs[scenario]
    loss = 0.0
    for part in (OWN, POOLED):
        event = _first_above(needs, units[part])
        if event < len(needs):
            # The own units also pay for each event that they cannot serve.
            lacking = needs[event] - units[part] + (part == OWN)
            loss += lacking * data.weight_from[scenario, station, event]
            loss += data.shortfall_at[scenario, station, event]
    return loss


@inlined
def _first_above(needs: Ints, units: int) -> int:
    low = 0
    high = len(needs)
    while low < high:
        middle = (low + high) // 2
        if needs[middle] > units:
            high = middle
        else:
            low = middle + 1
    return low


@subroutine
def _propose(data: Data, table: Ints, changed: Changed, random: np.random.Generator) -> None:
    """Move one unit, some units, or as many as complete one of the needs, to another station."""
    source = below(random, len(table))
    target = below(random, len(table) - 1)
    held = table[source, OWN]
    move = random.random()
    units = 1
    if move < 0.2:
        units = 1 + below(random, held)
    elif move < 0.5:
        need = data.needs[below(random, len(data.needs)), below(random, data.needs.shape[1])]
        units = need - table[target, OWN]
    if source != target and 0 < units <= held:
        _give(data, table, changed, source, -units)
        _give(data, table, changed, target, units)


@subroutine
def _give(data: Data, table: Ints, changed: Changed, station: int, units: int) -> None:
    mark(changed, station)
    table[station, OWN] += units
    if station < len(table) - 1:
        for borrower in data.borrowers[data.first_borrower[station] : data.first_borrower[station + 1]]:
            mark(changed, borrower)
            table[borrower, POOLED] += units


class ShortageStack(Stack):
    """Counts, of which nothing adapts to the scenario."""

    base: ShortageInstance
    kernels = kernels_of(__name__, _station_loss, _propose)
    # A move changes only a small part of a station's penalty.
    heat = 0.02

    @property
    def numbers(self) -> int:
        return self.base.frequency.size

    @property
    def size(self) -> int:
        return len(self.base.stations)

    @cached_property
    def _events(self) -> tuple[Ints, Floats]:
        """The needs by [scenario][event], and the unit penalties by [scenario][event][station]."""
        frequency = self.field("frequency")
        totals = frequency.sum(axis=2, keepdims=True)
        penalty = np.maximum(frequency / np.where(totals > 0, totals, 1.0), self.field("possibility"))
        penalty *= self.field("events.weight")[:, :, np.newaxis]
        penalty *= self.field("stations.weight")[:, np.newaxis, :]
        return self.field("events.need").astype(np.int64), penalty

    def _data(self) -> Data:
        needs, penalty = self._events
        order = np.argsort(needs, axis=1, kind="stable")
        needs = np.take_along_axis(needs, order, axis=1)
        penalty = np.take_along_axis(penalty, order[:, :, np.newaxis], axis=1).transpose(0, 2, 1)
        weight_from = _sums_from(penalty)
        steps = np.zeros(penalty.shape)
        steps[:, :, :-1] = weight_from[:, :, 1:] * np.diff(needs)[:, np.newaxis]
        lending = self.base.pooling.tocsc()
        return Data(
            np.ascontiguousarray(needs),
            weight_from,
            _sums_from(steps),
            lending.indptr.astype(np.int64),
            lending.indices.astype(np.int64),
        )

    def obeys_fixed_rules(self, plan: ShortagePlan) -> bool:
        return check(self.base, plan).feasible

    def decisions(self, plan: ShortagePlan) -> Ints:
        return self.table(plan.counts(self.base))

    def table(self, counts: Ints) -> Ints:
        """The decisions for these units by station."""
        rows = np.column_stack([counts, self.base.pooling @ counts])
        return np.vstack([rows, [self.base.available - counts.sum(), 0]])

    def plan(self, decisions: Ints) -> ShortagePlan:
        """Units beyond the largest need lower no penalty, and stay in the stock."""
        return ShortagePlan.from_counts(self.base, np.minimum(decisions[:-1, OWN], self.data.needs.max()))

    @property
    def is_linear(self) -> bool:
        """It is, unless the merged events may be more than an instance can have."""
        return len(np.unique(self.field("events.need"))) + len(self.base.events) <= MAX_ITEMS

    def weighted(self, weights: Floats) -> ShortageInstance:
        """Each need gets its unit penalty as a possibility. That is at most 1, so several events may share it."""
        counted = np.flatnonzero(weights)
        needs, penalty = (array[counted] for array in self._events)
        levels, level_of = np.unique(needs.ravel(), return_inverse=True)
        merged = np.zeros((len(levels), len(self.base.stations)))
        np.add.at(merged, level_of, (weights[counted, None, None] * penalty).reshape(len(level_of), -1))
        copies = np.maximum(np.ceil(merged.max(axis=1)), 1).astype(np.int64)
        possibility = np.repeat(merged / copies[:, np.newaxis], copies, axis=0)
        events = enumerate(np.repeat(levels, copies).tolist())
        with without_mistake_warnings():
            return self.base.replace(
                stations=[station.model_copy(update={"weight": 1.0}) for station in self.base.stations],
                events=[{"name": str(number), "need": need, "weight": 1.0} for number, need in events],
                frequency=np.zeros(possibility.shape),
                possibility=possibility,
            )

    def base_search(self, instance: ShortageInstance, budget: Budget) -> ShortagePlan:
        return greedy_ls(instance, budget)


def _sums_from(table: Floats) -> Floats:
    """Each entry plus the later ones on the last axis."""
    return np.ascontiguousarray(table[..., ::-1].cumsum(axis=-1)[..., ::-1])
