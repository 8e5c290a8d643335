"""The scenarios' probabilities, as a user gives them."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from fireopt.core.errors import InputError, shown
from fireopt.instances.scenarios.numbering import label_of

# Loose enough for thirds written with six decimals.
_PROBABILITY_TOLERANCE = 1.5e-6


def checked_probabilities(given: Any, count: int, names: Sequence[str]) -> tuple[float, ...] | None:
    """None if they are equal. A dict or a Series gives them by name."""
    if given is None:
        return None
    if names and hasattr(given, "keys") and set(given.keys()) == set(names):
        given = [given[name] for name in names]
    elif isinstance(given, Mapping) or (
        names and hasattr(given, "keys") and given.index.dtype.kind not in "iu"
    ):
        raise InputError("probabilities: must be a list, or have the scenarios' names as their keys")
    given = given.tolist() if hasattr(given, "tolist") else given
    if not isinstance(given, list | tuple):
        raise InputError(f"probabilities: must be a list, got {shown(given)}")
    if len(given) != count:
        lacking = f"; {label_of(len(given), names)} has none" if len(given) < count else ""
        raise InputError(
            f"probabilities: needs {count} entries, one per scenario, but has {len(given)}{lacking}"
        )
    for position, probability in enumerate(given):
        if (
            isinstance(probability, bool)
            or not isinstance(probability, Real)
            or not 0 < float(probability) <= 1
        ):
            raise InputError(
                f"{label_of(position, names)}: its probability must be above 0 and at most 1, got {shown(probability)}"
            )
    probabilities = tuple(map(float, given))
    total = math.fsum(probabilities)
    if abs(total - 1) > _PROBABILITY_TOLERANCE:
        past = np.flatnonzero(np.cumsum(probabilities) > 1 + _PROBABILITY_TOLERANCE)
        where = f"they pass 1 at {label_of(int(past[0]), names)}" if past.size else None
        where = where or f"{1 - total:.9g} is left after the last, {label_of(count - 1, names)}"
        raise InputError(f"probabilities: must sum to 1, but sum to {total:.9g}; {where}")
    return None if len(set(probabilities)) == 1 else probabilities
