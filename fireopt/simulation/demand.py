"""The calls that fleets are run through: random ones, or those of a log."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.instances.location import LocationInstance
from fireopt.io.call_log import CallLog
from fireopt.simulation.busy import Busy

# A single run is cut into at most so many stretches of time, which serve as the batches of its intervals.
_MOST_STRETCHES = 20
_LEAST_CALLS_IN_A_STRETCH = 10
# A run starts with every vehicle free. It has forgotten that after so many times the length of one call.
_WARM_UP_ROUNDS = 100
# That is more calls than this only where hundreds are under way at once, and such a fleet settles sooner.
_MOST_WARM_UP_CALLS = 20_000


class Calls(NamedTuple):
    """The calls of one run, in order of time. Those before `edges[0]` only warm it up."""

    times: Floats
    places: Ints
    needs: Ints
    """By [call][type]."""
    weights: Floats
    on_scene: Floats
    has_end: Flags
    """Whether `on_scene` runs from the call to its logged end, and so still includes the response time."""
    edges: Floats
    """The ends of the stretches of time that are measured."""
    first_batch: int
    """The batch of the first stretch. Those of the others follow it."""


def stretches_for(calls: float) -> int:
    return int(np.clip(calls // _LEAST_CALLS_IN_A_STRETCH, 1, _MOST_STRETCHES))


@dataclass(frozen=True)
class RandomCalls:
    """A Poisson process at each place."""

    instance: LocationInstance
    rates: Floats
    """By place, the calls in a unit of time."""
    busy: Busy
    length: float
    """How long each repeat is measured."""
    repeats: int
    replays = 1

    def only_for(self, kind: int) -> "RandomCalls":
        """The calls that need a vehicle of that type."""
        return replace(self, rates=np.where(self.instance.needs[:, kind] > 0, self.rates, 0.0))

    @property
    def expected_calls(self) -> float:
        """In one repeat, without its warm-up."""
        return float(self.rates.sum()) * self.length

    @property
    def batches(self) -> int:
        return self.repeats if self.repeats > 1 else stretches_for(self.expected_calls)

    @property
    def warm_up(self) -> float:
        """How long each repeat runs before it is measured. It is the same for every fleet, and so are the calls."""
        nearest = np.atleast_3d(self.instance.times).min(axis=(0, 2))
        round_trip = 2 * np.average(np.where(self.rates > 0, nearest, 0.0), weights=self.rates)
        longest = _MOST_WARM_UP_CALLS / self.rates.sum()
        return float(min(_WARM_UP_ROUNDS * (self.busy.mean + round_trip), longest))

    def runs(self, random: np.random.Generator) -> Iterator[Calls]:
        start = -self.warm_up
        edges = np.linspace(0, self.length, self.batches // self.repeats + 1)
        for repeat in range(self.repeats):
            yield self.draw(random, start, edges, repeat)

    def draw(self, random: np.random.Generator, start: float, edges: Floats, first_batch: int = 0) -> Calls:
        """The calls from `start` to the last of the `edges`."""
        rates = self.rates
        count = random.poisson(rates.sum() * (edges[-1] - start))
        times = np.sort(random.uniform(start, edges[-1], count))
        places = random.choice(len(rates), count, p=rates / rates.sum())
        needs, weights = self.instance.needs[places], self.instance.weights[places]
        on_scene = self.busy.draw(count, random)
        return Calls(times, places, needs, weights, on_scene, np.zeros(count, np.bool_), edges, first_batch)


@dataclass(frozen=True)
class LoggedCalls:
    """A log. Where it gives no time on scene, `busy` does, and the log is replayed if that is random."""

    log: CallLog
    busy: Busy | None
    replays: int

    @property
    def on_scene(self) -> Floats:
        """By call, the logged time on scene, or else the mean of `busy`."""
        return np.nan_to_num(self.log.on_scene, nan=self.busy.mean if self.busy else 0.0)

    @property
    def length(self) -> float:
        """From the first call until the last work would end if no time were spent waiting or driving."""
        return float((self.log.times + self.on_scene).max()) or 1.0

    @property
    def batches(self) -> int:
        return stretches_for(len(self.log.times))

    def runs(self, random: np.random.Generator) -> Iterator[Calls]:
        log = self.log
        edges = np.linspace(0, self.length, self.batches + 1)
        is_missing = np.isnan(log.on_scene)
        for _ in range(self.replays):
            on_scene = log.on_scene.copy()
            if self.busy:
                on_scene[is_missing] = self.busy.draw(int(is_missing.sum()), random)
            yield Calls(log.times, log.places, log.needs, log.weights, on_scene, log.has_end, edges, 0)


Demand = RandomCalls | LoggedCalls
