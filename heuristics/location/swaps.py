"""Local search for facility location: open a station, close one, or swap two, while that lowers the cost.

Let d1_j and d2_j be incident j's costs from its cheapest and its second cheapest open station. Closing a station loses
Σ (d2_j − d1_j) over the incidents that it serves. Opening station i affects only the incidents with c_ij < d2_j, so
one pass over the incidents prices its swaps with all the open stations at once. The best is made if it saves anything.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.jit.decorators import compiled, subroutine

# A saving below this share of the ceiling may be rounding error.
_LEAST_SAVING = 1e-11
# A descent seldom takes half as many passes over the candidates. The limit also ends a cycle that rounding may cause.
_MOST_PASSES = 20
# A dummy station, which serves any incident at the ceiling. It is the last entry of the arrays of losses.
_NONE = -1


class _Service(NamedTuple):
    """A set of open stations, and how it serves the incidents."""

    opening: Floats  # [station]
    serving: Floats  # [station][incident]
    ceiling: float
    is_open: Flags  # [station]
    is_kept: Flags  # [station]
    stations: Ints  # [cheapest or second cheapest][incident]
    costs: Floats  # [cheapest or second cheapest][incident]: d1 and d2
    losses: Floats  # [station]: the change in cost from closing it, infinite if it is closed or must be kept
    swap_losses: Floats  # [station]: the same, once a candidate has opened


def swapped(
    opening: Floats,
    serving: Floats,
    limit: int,
    is_open: Flags,
    is_kept: Flags,
    candidates: Ints,
    ceiling: float,
) -> Flags:
    """A local optimum near the stations `is_open`, with at most `limit` stations.

    Only the `candidates` may open, and those of `is_kept` never close. An incident costs at most `ceiling`, even if no
    open station reaches it, so the result need not be feasible.
    """
    stations, incidents = serving.shape
    service = _Service(
        opening,
        serving,
        ceiling,
        is_open.copy(),
        is_kept,
        stations=np.full((2, incidents), _NONE),
        costs=np.full((2, incidents), ceiling),
        losses=np.zeros(stations + 1),
        swap_losses=np.zeros(stations + 1),
    )
    _descend(service, limit - int(is_open.sum()), candidates)
    return service.is_open


@compiled
def _descend(service: _Service, room: int, candidates: Ints) -> None:
    for station in range(len(service.is_open)):
        if service.is_open[station]:
            _open(service, station)
    _find_losses(service)
    least_saving = _LEAST_SAVING * service.ceiling
    last_improvement = 0
    for step in range(_MOST_PASSES * len(candidates)):
        if step > last_improvement + len(candidates):
            return
        entering = candidates[step % len(candidates)]
        if service.is_open[entering]:
            change, leaving = service.losses[entering], entering
        else:
            change, leaving = _best_move(service, entering, room > 0)
        if change >= -least_saving:
            continue
        if not service.is_open[entering]:
            _open(service, entering)
            room -= 1
        if leaving != _NONE:
            _close(service, leaving)
            room += 1
        _find_losses(service)
        last_improvement = step


@subroutine
def _best_move(service: _Service, entering: int, has_room: bool) -> tuple[float, int]:
    """The least change in cost from opening that station, and the station to close with it, if any."""
    losses = service.swap_losses
    for station in range(len(losses)):
        losses[station] = service.losses[station]
    change = service.opening[entering]
    for j in range(service.serving.shape[1]):
        cost = service.serving[entering, j]
        if cost < service.costs[1, j]:
            change += min(cost - service.costs[0, j], 0.0)
            # If its station closes, the incident now moves to the entering one, and pays less than d2.
            losses[service.stations[0, j]] -= service.costs[1, j] - max(cost, service.costs[0, j])
    leaving = _NONE
    least_loss = 0.0 if has_room else np.inf
    for station in range(len(service.is_open)):
        if losses[station] < least_loss:
            leaving = station
            least_loss = losses[station]
    return change + least_loss, leaving


@subroutine
def _open(service: _Service, station: int) -> None:
    service.is_open[station] = True
    for j in range(service.serving.shape[1]):
        if service.serving[station, j] < service.costs[1, j]:
            _rank(service, station, j)


@subroutine
def _close(service: _Service, station: int) -> None:
    service.is_open[station] = False
    for j in range(service.serving.shape[1]):
        if service.stations[0, j] == station or service.stations[1, j] == station:
            for place in range(2):
                service.stations[place, j] = _NONE
                service.costs[place, j] = service.ceiling
            for other in range(len(service.is_open)):
                if service.is_open[other] and service.serving[other, j] < service.costs[1, j]:
                    _rank(service, other, j)


@subroutine
def _rank(service: _Service, station: int, j: int) -> None:
    """Make a station that costs less than d2 the incident's cheapest or second cheapest."""
    place = 1
    if service.serving[station, j] < service.costs[0, j]:
        service.stations[1, j] = service.stations[0, j]
        service.costs[1, j] = service.costs[0, j]
        place = 0
    service.stations[place, j] = station
    service.costs[place, j] = service.serving[station, j]


@subroutine
def _find_losses(service: _Service) -> None:
    for station in range(len(service.is_open)):
        may_close = service.is_open[station] and not service.is_kept[station]
        service.losses[station] = -service.opening[station] if may_close else np.inf
    for j in range(service.serving.shape[1]):
        service.losses[service.stations[0, j]] += service.costs[1, j] - service.costs[0, j]
