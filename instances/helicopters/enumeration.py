"""All plans of a tiny helicopters instance."""

from collections.abc import Iterator
from functools import partial
from itertools import product

from fireopt.instances.counting import combinations
from fireopt.instances.helicopters.instance import HelicoptersInstance
from fireopt.instances.helicopters.itineraries import (
    Itinerary,
    as_stops,
    first_steps,
    is_complete,
    next_steps,
)
from fireopt.instances.helicopters.plan import Circuit, HelicoptersPlan


def all_plans(instance: HelicoptersInstance) -> Iterator[HelicoptersPlan]:
    """Every itinerary of each helicopter, with every list of circuits of each trajectory.

    The checker rejects the combinations that break a rule between helicopters, or that leave their circuit.
    """
    names = [helicopter.name for helicopter in instance.helicopters]
    by_helicopter = [partial(_itineraries, instance, position) for position in range(len(names))]
    by_trajectory = [partial(_circuit_lists, instance)] * len(instance.trajectories)
    for itineraries in combinations(by_helicopter):
        stops = dict(zip(names, map(as_stops, itineraries), strict=True))
        for circuits in combinations(by_trajectory):
            yield HelicoptersPlan(
                stops=stops, circuits=dict(zip(instance.trajectories, circuits, strict=True))
            )


def _itineraries(instance: HelicoptersInstance, position: int) -> Iterator[Itinerary]:
    partial_itineraries: list[Itinerary] = [(step,) for step in first_steps(instance, position)]
    while partial_itineraries:
        itinerary = partial_itineraries.pop()
        if is_complete(instance, itinerary):
            yield itinerary
        else:
            partial_itineraries += [
                (*itinerary, step) for step in next_steps(instance, position, itinerary[-1])
            ]


def _circuit_lists(instance: HelicoptersInstance) -> Iterator[tuple[Circuit, ...]]:
    """Any first circuit, and then at most one change from each evolution until the next."""
    pairs = [(water.name, fire.name) for water, fire in product(instance.water, instance.fires)]
    evolutions = sorted(set(instance.evolutions))
    ends = [*evolutions[1:], instance.intervals + 1]
    windows = [range(max(begin, 2), end) for begin, end in zip(evolutions, ends, strict=False)]

    def continued(circuits: tuple[Circuit, ...], window: int) -> Iterator[tuple[Circuit, ...]]:
        if window == len(windows):
            yield circuits
            return
        yield from continued(circuits, window + 1)
        for interval, pair in product(windows[window], pairs):
            if pair != (circuits[-1].water, circuits[-1].fire):
                yield from continued((*circuits, circuit_from(interval, *pair)), window + 1)

    for pair in pairs:
        yield from continued((circuit_from(1, *pair),), 0)


def circuit_from(interval: int, water: str, fire: str) -> Circuit:
    return Circuit.model_validate({"from": interval, "water": water, "fire": fire})
