"""A random move on a helicopters plan, for the local search that a checker judges."""

from collections.abc import Sequence

import numpy as np

from fireopt.instances.helicopters import Base, HelicoptersInstance, HelicoptersPlan
from fireopt.instances.helicopters.enumeration import circuit_from
from fireopt.instances.helicopters.itineraries import (
    Itinerary,
    Step,
    as_stops,
    first_steps,
    is_complete,
    next_steps,
)
from fireopt.instances.helicopters.plan import Circuit, Stop

# Most moves keep the circuits, since a change of circuit undoes the days of a whole trajectory.
_CHANCE_OF_CIRCUIT = 0.2
# The next step is usually work, or else the shortest wait. With this chance it is any that is possible.
_CHANCE_OF_ANY_STEP = 0.25
# A day is given up after this many steps for each of its intervals, dead ends included.
_STEPS_PER_INTERVAL = 20


def neighbour(
    instance: HelicoptersInstance, plan: HelicoptersPlan, random: np.random.Generator
) -> HelicoptersPlan | None:
    """Plan one helicopter's day afresh from some interval on, or change a circuit there and replan its helicopters."""
    position = int(random.integers(len(instance.helicopters)))
    trajectory = instance.helicopters[position].trajectory
    interval = int(random.integers(1, instance.intervals + 1))
    stops = dict(plan.stops)
    circuits = dict(plan.circuits)
    replanned = [position]
    if random.random() < _CHANCE_OF_CIRCUIT or not circuits.get(trajectory):
        interval, circuits[trajectory] = _changed_circuits(
            instance, circuits.get(trajectory, ()), interval, random
        )
        replanned = [at for at, other in enumerate(instance.helicopters) if other.trajectory == trajectory]
    for position in replanned:
        name = instance.helicopters[position].name
        kept = _steps_before(instance, position, stops[name], interval)
        itinerary = _completed(instance, position, kept, circuits[trajectory], random)
        if itinerary is None:
            return None
        stops[name] = as_stops(itinerary)
    return HelicoptersPlan(stops=stops, circuits=circuits)


def _changed_circuits(
    instance: HelicoptersInstance, circuits: Sequence[Circuit], interval: int, random: np.random.Generator
) -> tuple[int, tuple[Circuit, ...]]:
    """When a random new circuit begins, and the list in which it replaces all since the last evolution."""
    evolution = max((moment for moment in instance.evolutions if moment <= interval), default=1)
    earlier = [circuit for circuit in circuits if circuit.since < evolution]
    begin = interval if earlier else 1
    water = instance.water[random.integers(len(instance.water))]
    fire = instance.fires[random.integers(len(instance.fires))]
    return begin, (*earlier, circuit_from(begin, water.name, fire.name))


def _steps_before(
    instance: HelicoptersInstance, position: int, stops: Sequence[Stop], interval: int
) -> Itinerary:
    """The first steps of a feasible day: those that end before the interval."""
    kept: Itinerary = ()
    for stop in stops:
        steps = _steps_after(instance, position, kept)
        step = next((step for step in steps if (step.node, step.last) == (stop.node, stop.last)), None)
        if step is None or step.last >= interval:
            break
        kept = (*kept, step)
    return kept


def _steps_after(instance: HelicoptersInstance, position: int, itinerary: Itinerary) -> list[Step]:
    return list(
        next_steps(instance, position, itinerary[-1]) if itinerary else first_steps(instance, position)
    )


def _completed(
    instance: HelicoptersInstance,
    position: int,
    kept: Itinerary,
    circuits: Sequence[Circuit],
    random: np.random.Generator,
) -> Itinerary | None:
    """A day that begins with the kept steps and stays on the circuits, by a randomised depth-first search."""
    bases = {place.name for place in instance.places if isinstance(place, Base)}

    def is_on_circuit(step: Step) -> bool:
        circuit = [circuit for circuit in circuits if circuit.since <= step.first][-1]
        return step.first == 1 or step.node in bases or step.node in (circuit.water, circuit.fire)

    partial_itineraries = [kept]
    for _ in range(_STEPS_PER_INTERVAL * instance.intervals):
        if not partial_itineraries:
            break
        itinerary = partial_itineraries.pop()
        if itinerary and is_complete(instance, itinerary):
            return itinerary
        steps = list(filter(is_on_circuit, _steps_after(instance, position, itinerary)))
        random.shuffle(steps)
        if random.random() >= _CHANCE_OF_ANY_STEP:
            steps.sort(key=lambda step: (step.node in bases, step.last))
        partial_itineraries += [(*itinerary, step) for step in reversed(steps)]
    return None
