"""The times within which a user wants calls reached."""

import math
from collections.abc import Iterable

from fireopt.core.durations import Duration, counting_in
from fireopt.core.errors import InputError, shown
from fireopt.core.records import Instance
from fireopt.problems.registry import problem_named

Thresholds = Iterable[float | str] | float | str


def thresholds(instance: Instance, within: Thresholds) -> list[float]:
    """Times given as numbers or as text such as "8 min", in the instance's unit and in rising order."""
    problem = problem_named(instance.problem)
    if problem.views.calls is None:
        raise InputError(f"within: a plan for {problem.name} has no calls to reach")
    times = set()
    for given in within if isinstance(within, Iterable) and not isinstance(within, str) else [within]:
        try:
            with counting_in(instance.minutes_per_unit(vars(instance))):
                time = float(Duration().convert(given))
        except (TypeError, ValueError) as error:
            raise InputError(f"within: {shown(given)} is no time ({error})") from None
        if not 0 <= time < math.inf:
            raise InputError(f"within: must be a time of at least 0, got {shown(given)}")
        times.add(time)
    return sorted(times)
