"""All plans of a tiny rescue instance."""

from collections.abc import Iterator
from functools import partial
from itertools import permutations

from fireopt.instances.counting import combinations
from fireopt.instances.rescue.instance import RescueInstance, Unit
from fireopt.instances.rescue.plan import RescuePlan


def all_plans(instance: RescueInstance) -> Iterator[RescuePlan]:
    """Every choice of a route for each unit. The checker rejects those that leave a need unmet."""
    names = [unit.name for unit in instance.units]
    for routes in combinations([partial(_routes, instance, unit) for unit in instance.units]):
        yield RescuePlan(routes=dict(zip(names, routes, strict=True)))


def _routes(instance: RescueInstance, unit: Unit) -> Iterator[tuple[str, ...]]:
    """Every order of every subset of the incidents at which the unit can help."""
    helped = [
        incident.name for incident in instance.incidents if set(incident.needs) & set(unit.capabilities)
    ]
    for length in range(len(helped) + 1):
        yield from permutations(helped, length)
