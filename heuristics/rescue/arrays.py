"""An instance as the arrays that compiled loops take."""

from functools import cache
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.instances.rescue import RescueInstance


class Arrays(NamedTuple):
    """Incident i owns the needs from `first_need[i]` to `first_need[i + 1]`, and likewise its helpers."""

    severity: Floats
    available_at: Floats
    processing: Floats  # [unit][incident]
    travel: Floats  # [unit][from][to], with one layer only if the units share it; inf where unreachable
    first_need: Ints
    need_owner: Ints
    meets: Flags  # [need][unit]
    first_helper: Ints
    helpers: Ints  # the units that may visit
    collaborative: bool

    def travel_of(self, unit: int) -> Floats:
        layer: Floats = self.travel[unit if len(self.travel) > 1 else 0]
        return layer

    def helped_by(self, unit: int) -> Ints:
        """The incidents that the unit may visit."""
        return np.searchsorted(self.first_helper, np.flatnonzero(self.helpers == unit), side="right") - 1

    @property
    def assignment_is_forced(self) -> bool:
        """Whether every unit that may visit an incident must, so that only the orders are left to choose."""
        return int(np.count_nonzero(self.meets.sum(axis=1) == 1)) == len(self.helpers)


def arrays_of(instance: RescueInstance) -> Arrays:
    """A need is left out if every unit that meets another of the incident's needs meets it too."""
    holders = {capability: frozenset(units) for capability, units in instance.holders.items()}

    @cache
    def binding(needs: tuple[str, ...]) -> list[frozenset[int]]:
        groups = dict.fromkeys(holders[need] for need in needs)
        return [group for group in groups if not any(other < group for other in groups)]

    groups = [binding(incident.needs) for incident in instance.incidents]
    first_need = np.cumsum([0, *map(len, groups)])
    meets = np.zeros((first_need[-1], len(instance.units)), dtype=np.bool_)
    for need, units in enumerate(group for own in groups for group in own):
        meets[need, list(units)] = True
    travel = instance.legs
    return Arrays(
        instance.severities,
        instance.available_at,
        _read_only(instance.processing_time),
        _read_only(travel if travel.ndim == 3 else travel[np.newaxis]),
        first_need,
        np.repeat(np.arange(len(groups)), np.diff(first_need)),
        meets,
        np.concatenate([[0], np.cumsum(instance.can_help.sum(axis=0))]),
        np.ascontiguousarray(np.nonzero(instance.can_help.T)[1]),
        instance.collaborative,
    )


def feasibility_problem(data: Arrays) -> Arrays:
    """Phase 1: an unreachable leg takes a time of 1 and all else none, so the legal plans are those of cost 0."""
    return data._replace(
        severity=np.ones_like(data.severity),
        available_at=np.zeros_like(data.available_at),
        processing=_read_only(np.zeros_like(data.processing)),
        travel=_read_only(np.isinf(data.travel).astype(np.float64)),
    )


def _read_only(matrix: Floats) -> Floats:
    """numba compiles anew for each layout, so every instance gets the same one."""
    view = np.ascontiguousarray(matrix).view()
    view.flags.writeable = False
    return view
