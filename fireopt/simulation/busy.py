"""The time that a vehicle spends on scene: fixed, or drawn for each call."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.errors import InputError
from fireopt.core.limits import MAX_NUMBER
from fireopt.instances.scenarios.distributions import distribution_from
from fireopt.simulation.clock import Clock

USUAL_BUSY = "40 min"


@dataclass(frozen=True)
class Busy:
    """A time on scene in the instance's unit. Without a `distribution`, it is always the `mean`."""

    mean: float
    words: str
    distribution: Any = None

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        if self.distribution is None:
            return np.full(count, self.mean)
        if hasattr(self.distribution, "rvs"):
            drawn = self.distribution.rvs(size=count, random_state=random)
        else:  # The distributions of scipy's newer interface.
            drawn = self.distribution.sample(count, rng=random)
        times = np.asarray(drawn, np.float64)
        if (invalid := times[~((times >= 0) & (times <= MAX_NUMBER))]).size:
            raise InputError(
                f"busy: drew {invalid[0]:.4g}, which is no time on scene; "
                "choose a distribution without negative values, such as lognorm, gamma or expon"
            )
        return times


def busy_of(given: Any, clock: Clock) -> Busy:
    """From a length of time, a scipy distribution or its text, or None for the usual time."""
    if given is None:
        length = clock.length(USUAL_BUSY, "busy")
        return Busy(length, f"{clock.text(length)}, which is assumed (set it with --busy or busy=)")
    if isinstance(given, str) and "(" in given:
        given = distribution_from(given)
    if not (hasattr(given, "rvs") or hasattr(given, "icdf")):
        length = clock.length(given, "busy")
        return Busy(length, clock.text(length))
    try:
        mean = float(given.mean())
    except (TypeError, ValueError, AttributeError):
        raise InputError(
            "busy: give the distribution one value for each parameter, as in lognorm(0.5, scale=40)"
        ) from None
    if not (math.isfinite(mean) and 0 <= mean <= MAX_NUMBER):
        raise InputError(f"busy: the distribution must have a finite mean of at least 0, but it is {mean:g}")
    return Busy(mean, f"drawn for each call, with a mean of {clock.text(mean)}", given)
