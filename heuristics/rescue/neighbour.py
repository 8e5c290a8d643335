"""A random move on a rescue plan, for the local search that a checker judges."""

import numpy as np

from fireopt.instances.rescue import RescueInstance, RescuePlan

Routes = list[list[int]]


def neighbour(instance: RescueInstance, plan: RescuePlan, random: np.random.Generator) -> RescuePlan | None:
    """Relocate a visit, swap two, or reverse a part of a route. With collaboration, also add or drop a visit."""
    routes = plan.positions(instance)
    visits = [(unit, place) for unit, route in enumerate(routes) for place in range(len(route))]
    if not visits:
        return None
    unit, place = visits[random.integers(len(visits))]
    route = routes[unit]
    move = random.choice(["relocate", "swap", "reverse", "add", "drop"][: 5 if instance.collaborative else 3])
    if move == "relocate":
        _insert(instance, routes, route.pop(place), random)
    elif move == "swap":
        other, other_place = visits[random.integers(len(visits))]
        route[place], routes[other][other_place] = routes[other][other_place], route[place]
    elif move == "reverse":
        first, last = sorted((place, int(random.integers(len(route)))))
        route[first : last + 1] = reversed(route[first : last + 1])
    elif move == "add":
        _insert(instance, routes, route[place], random)
    else:
        del route[place]
    return RescuePlan.from_positions(instance, routes)


def _insert(instance: RescueInstance, routes: Routes, incident: int, random: np.random.Generator) -> None:
    """Put a visit anywhere in the route of any unit that can help and does not go there yet."""
    units = [unit for unit in np.flatnonzero(instance.can_help[:, incident]) if incident not in routes[unit]]
    if units:
        route = routes[random.choice(units)]
        route.insert(int(random.integers(len(route) + 1)), incident)
