"""Small sets of scenarios, on which `verify` tries a method."""

from collections.abc import Callable, Iterable, Iterator
from itertools import cycle
from typing import Any

import numpy as np

from fireopt.instances.scenarios.fields import uncertain_fields
from fireopt.instances.scenarios.instance import Scenarios
from fireopt.instances.scenarios.risk import RISKS

_PROBABILITIES = (0.5, 0.3, 0.2)
# The tail then holds one scenario and a part of another.
_LEVEL = 0.4
_FACTORS = (0.5, 1.0, 1.5)
# Larger needs and faster fires would leave many instances without a plan.
_GENTLE_FACTORS = (0.5, 1.0, 1.0, 1.25)


def small_scenarios(small_instances: Callable[[int], Iterable[Any]], seed: int) -> Iterator[Scenarios]:
    """Three scenarios of each of a problem's small instances, with each risk in turn and every field varying."""
    random = np.random.default_rng(seed)
    bases = (base for base in small_instances(seed) if not getattr(base, "lexicographic", None))
    for base, risk in zip(bases, cycle(RISKS)):
        yield Scenarios(base, [_change(base, random) for _ in _PROBABILITIES], _PROBABILITIES, risk, _LEVEL)


def _change(base: Any, random: np.random.Generator) -> dict[str, Any]:
    change = {}
    for name, field in uncertain_fields(base).items():
        own = field.of(base)
        is_gentle = field.is_integer or name == "fires.spread_speed"
        values = own * random.choice(_GENTLE_FACTORS if is_gentle else _FACTORS, own.shape)
        values = np.where(np.isinf(own), own, np.minimum(values, field.most))
        change[name] = np.floor(values + 0.5) if field.is_integer else values
    return change
