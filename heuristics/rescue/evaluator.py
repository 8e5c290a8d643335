"""The objective of routes given by position, compiled, for users' own heuristics."""

from array import array
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.core.errors import InputError, shown
from fireopt.heuristics.rescue.timed_routes import visit_cost
from fireopt.instances.labels import in_order
from fireopt.instances.rescue import RescueInstance
from fireopt.jit.decorators import compiled

_PADDING = -1
_SHAPES = "routes must be [unit][place] or [plan][unit][place], as lists or as an array padded with -1"


def evaluator(instance: RescueInstance) -> Callable[[Any], Any]:
    """`value(routes)`: the objective of one route for each unit, or inf if they break a rule.

    A route lists positions in `instance.incidents`, and -1 is skipped. A population gives an array.
    """
    units = len(instance.units)
    legs = instance.legs
    needs = [instance.holders.get(need, []) for incident in instance.incidents for need in incident.needs]
    meets = np.zeros((units, len(needs)), dtype=np.bool_)
    for need, holders in enumerate(needs):
        meets[holders, need] = True
    data = (
        instance.severities,
        instance.available_at,
        np.column_stack(instance.windows) if instance.has_windows else np.zeros((0, 3)),
        np.where(instance.can_help, instance.processing_time, np.inf),
        np.array(legs if legs.ndim == 3 else legs[np.newaxis], order="C"),
        np.cumsum([0, *(len(incident.needs) for incident in instance.incidents)]),
        meets,
        instance.collaborative,
    )

    def value(routes: Any) -> Any:
        if type(routes) is list and len(routes) == units and (stops := _end_to_end(routes)) is not None:
            return _value(stops[units:], stops[:units], *data)
        if isinstance(routes, Mapping) or hasattr(routes, "iloc"):
            routes = in_order(routes, ("unit", [unit.name for unit in instance.units]))
        padded = routes if type(routes) is np.ndarray and routes.dtype == np.int64 else _padded(routes, units)
        if padded.ndim not in (2, 3) or padded.shape[-2] != units:
            raise InputError(f"{_SHAPES}, with {units} units; got the shape {padded.shape}")
        padded = np.ascontiguousarray(padded)
        return _values(padded, *data) if padded.ndim == 3 else float(_values(padded[np.newaxis], *data)[0])

    value([[[] for _ in range(units)]])  # Compiles, so that the first call is as quick as the rest.
    return value


def _end_to_end(routes: list[Any]) -> Ints | None:
    """The lengths of the routes and then their stops, if these are plain lists of integers."""
    stops: list[int] = []
    try:
        stops += map(list.__len__, routes)
        for route in routes:
            stops += route
        return np.frombuffer(array("q", stops), np.int64)
    except (TypeError, OverflowError):
        return None


def _padded(routes: Any, units: int) -> Ints:
    """Nested sequences of any lengths as one array of integers, padded at the end of each route."""
    try:
        padded = np.asarray(routes)
    except ValueError:
        padded = np.empty(0, dtype=object)
    if padded.dtype == object and isinstance(routes, list | tuple | np.ndarray) and np.iterable(routes):
        parts = [_padded(part, units) for part in routes]
        if len({part.shape[:-1] if part.ndim else None for part in parts}) == 1 and parts[0].ndim:
            padded = np.full((len(parts), *parts[0].shape[:-1], max(p.shape[-1] for p in parts)), _PADDING)
            for row, part in zip(padded, parts, strict=True):
                row[..., : part.shape[-1]] = part
        elif all(part.ndim == 0 for part in parts):
            padded = np.array(parts)
        else:
            raise InputError(f"{_SHAPES}, with {units} units; got {shown(routes)}")
    with np.errstate(invalid="ignore"):
        if padded.dtype.kind not in "iuf" or ((integers := padded.astype(np.int64)) != padded).any():
            raise InputError(
                f"routes must hold whole numbers, the positions of incidents; got {shown(routes)}"
            )
    return integers


@compiled
def _values(
    population: Ints,
    severity: Floats,
    available_at: Floats,
    windows: Floats,
    processing: Floats,
    travel: Floats,
    first_need: Ints,
    meets: Flags,
    collaborative: bool,
) -> Floats:
    """The objective of each plan of a padded array."""
    values = np.empty(len(population))
    lengths = np.full(population.shape[1], population.shape[2])
    for plan in range(len(population)):
        stops = population[plan].ravel()
        values[plan] = _value(
            stops,
            lengths,
            severity,
            available_at,
            windows,
            processing,
            travel,
            first_need,
            meets,
            collaborative,
        )
    return values


@compiled
def _value(
    stops: Ints,
    lengths: Ints,
    severity: Floats,
    available_at: Floats,
    windows: Floats,
    processing: Floats,
    travel: Floats,
    first_need: Ints,
    meets: Flags,
    collaborative: bool,
) -> float:
    """The objective of routes that lie end to end in `stops`, or inf if they break a rule.

    `processing` is inf where a unit cannot help. `windows` has each incident's release, due date and deadline, or is
    empty. The arrays come one by one, which is quicker to call.
    """
    last_visitor = np.full(len(severity), -1)
    met = np.zeros(meets.shape[1], dtype=np.bool_)
    unmet = len(met)
    cost = 0.0
    first = 0
    for unit in range(len(lengths)):
        clock = available_at[unit]
        origin = 0
        layer = unit if len(travel) > 1 else 0
        for place in range(first, first + lengths[unit]):
            incident = stops[place]
            if incident == _PADDING:
                continue
            if not 0 <= incident < len(severity):
                return np.inf
            if last_visitor[incident] == unit or (last_visitor[incident] >= 0 and not collaborative):
                return np.inf
            if len(windows) == 0:
                clock += travel[layer, origin, incident] + processing[unit, incident]
                cost += severity[incident] * clock
            else:
                start = max(clock + travel[layer, origin, incident], windows[incident, 0])
                clock = start + processing[unit, incident]
                cost += visit_cost(severity[incident], windows[incident, 1], windows[incident, 2], clock)
            last_visitor[incident] = unit
            origin = incident + 1
            for need in range(first_need[incident], first_need[incident + 1]):
                if meets[unit, need] and not met[need]:
                    met[need] = True
                    unmet -= 1
        first += lengths[unit]
    return np.inf if unmet else cost
