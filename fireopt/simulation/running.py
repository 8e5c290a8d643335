"""One fleet's way through the runs of a simulation, and the record that it leaves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.heuristics.location.dispatch import Responses, State, Vehicles, dispatch, vehicles_of
from fireopt.instances.location import LocationInstance
from fireopt.simulation.demand import Calls
from fireopt.simulation.fleets import Fleet


class Measured(NamedTuple):
    """The calls that count, by call. They are the same for every fleet."""

    batch_of: Ints
    places: Ints
    weights: Floats


class FleetRecord:
    """Runs a fleet through calls, and keeps what the figures need."""

    def __init__(self, instance: LocationInstance, fleet: Fleet, batches: int) -> None:
        self.instance = instance
        self.fleet = fleet
        self.types = [
            vehicles_of(instance, fleet.vehicles, kind) for kind in range(len(instance.vehicle_types))
        ]
        # For each type, by [batch][base], the time that its vehicles were out.
        self.busy = [np.zeros((batches, len(vehicles.stations))) for vehicles in self.types]
        # Each type's state after the run that left it with the most work still to do.
        self.most_behind: dict[int, State] = {}
        self._parts: list[Responses] = []

    def run(self, calls: Calls) -> None:
        responses = Responses.blank(len(calls.times))
        on_scene = self._on_scene(calls)
        stretches = len(calls.edges) - 1
        for kind, vehicles in enumerate(self.types):
            state = State.idle(vehicles, stretches)
            serve(vehicles, kind, calls._replace(on_scene=on_scene), state, responses)
            self.busy[kind][calls.first_batch : calls.first_batch + stretches] += state.busy
            known = self.most_behind.get(kind)
            if known is None or state.back.max(initial=0) > known.back.max(initial=0):
                self.most_behind[kind] = state
        first = _first_measured(calls)
        self._parts.append(Responses._make(values[first:].copy() for values in responses))

    def responses(self) -> Responses:
        """Those of all measured calls, run after run."""
        if len(self._parts) > 1:
            self._parts = [Responses._make(map(np.concatenate, zip(*self._parts, strict=True)))]
        return self._parts[0]

    def _on_scene(self, calls: Calls) -> Floats:
        """A call with a logged end keeps it if its nearest vehicles are free: their response time is taken off."""
        if not calls.has_end.any():
            return calls.on_scene
        soonest = np.zeros(len(calls.times))
        for kind, vehicles in enumerate(self.types):
            needs = calls.needs[:, kind]
            supply = np.diff(vehicles.starts)[vehicles.bases].cumsum(axis=1)
            for need in np.unique(needs[needs > 0]):
                places = calls.places[needs == need]
                last_rank = (supply >= need).argmax(axis=1)
                response = vehicles.response[places, last_rank[places]]
                soonest[needs == need] = np.maximum(soonest[needs == need], response)
        return np.where(calls.has_end, np.maximum(calls.on_scene - soonest, 0.0), calls.on_scene)


def serve(vehicles: Vehicles, kind: int, calls: Calls, state: State, responses: Responses) -> None:
    """Send one type's vehicles to the calls."""
    needs = calls.needs[:, kind].copy()
    dispatch(vehicles, calls.times, calls.places, needs, calls.on_scene, calls.edges, state, responses)


def measured(calls: Calls) -> Measured:
    first = _first_measured(calls)
    stretch = np.searchsorted(calls.edges[1:-1], calls.times[first:], side="right")
    return Measured(calls.first_batch + stretch, calls.places[first:].copy(), calls.weights[first:].copy())


def joined(parts: Sequence[Measured]) -> Measured:
    return Measured._make(map(np.concatenate, zip(*parts, strict=True)))


def _first_measured(calls: Calls) -> int:
    return int(np.searchsorted(calls.times, calls.edges[0]))
