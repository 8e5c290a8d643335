"""A user's fleet, as a simulation needs it."""

import os
from pathlib import Path
from typing import Any, NamedTuple

from fireopt.core.arrays import Ints
from fireopt.instances.location import LocationInstance, LocationPlan
from fireopt.results.result import Result
from fireopt.solving.operations import check, feasible_plan


class Fleet(NamedTuple):
    name: str
    vehicles: Ints
    """By [station][type]."""
    fixed_cost: float
    """What opening its stations and installing it cost in one period."""


def fleet_of(instance: LocationInstance, source: Any, name: str) -> Fleet:
    """From a feasible plan in any form. `name` is for one that is neither a file nor a result."""
    plan = feasible_plan(instance, source, name)
    assert isinstance(plan, LocationPlan)
    if isinstance(source, Result):
        name = f"the plan of {source.method}"
    elif isinstance(source, str | os.PathLike):
        name = Path(source).absolute().name
    terms = check(instance, plan).terms
    return Fleet(name, plan.fleet(instance), terms.get("opening", 0.0) + terms["installation"])
