"""The curve that turns a response time into a loss."""

from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from fireopt.core.arrays import Floats
from fireopt.core.durations import Duration
from fireopt.core.records import Record
from fireopt.instances.fields import NonNegative

_CURVE_FIELDS = ("onset", "total", "steepness")

ResponseTime = Annotated[NonNegative, Duration(is_travel=True)]


class Damage(Record):
    """The share of an incident's weight that is lost: 0 up to `onset`, 1 from `total`, a sigmoid between.

    A response standard has `within` alone.
    """

    onset: ResponseTime | None = None
    """The response time up to which nothing is lost. Unit: time."""
    total: ResponseTime | None = None
    """The response time from which all is lost. Unit: time."""
    steepness: NonNegative | None = None
    """How sharply the loss rises half way between the two, for each unit of time."""
    within: ResponseTime | None = None
    """In place of those three, a response standard: nothing is lost up to this time, and all after it. Unit: time."""

    @model_validator(mode="after")
    def _is_curve_or_standard(self) -> Self:
        missing = [name for name in _CURVE_FIELDS if getattr(self, name) is None]
        if self.within is not None and len(missing) < len(_CURVE_FIELDS):
            raise ValueError("give either `within`, or `onset`, `total` and `steepness`, not both")
        if self.within is None and missing:
            raise ValueError(
                f"`{missing[0]}` is missing; give `onset`, `total` and `steepness`, or `within` alone"
            )
        onset, total = self.limits
        if total < onset:
            raise ValueError(f"total ({total:g}) is below onset ({onset:g})")
        return self

    @property
    def limits(self) -> tuple[float, float]:
        """The onset and the time of total loss. For a response standard, both are `within`."""
        if self.within is not None:
            return self.within, self.within
        assert self.onset is not None and self.total is not None
        return self.onset, self.total

    def share(self, times: Floats, tolerance: float = 0.0) -> Floats:
        """π: the share lost at each response time. It never falls as the time rises.

        Args:
            times: Response times, in an array of any shape.
            tolerance: A time that differs from one of the `limits` by at most this share of it counts as equal.
        """
        onset, total = self.limits
        before_middle = (onset + total) / 2 - np.minimum(times, total)
        # Unlike `exp`, `float_power` has no vectorised version whose last bits depend on the processor.
        rising = np.float_power(np.e, -np.logaddexp(0, (self.steepness or 0.0) * before_middle))
        after_onset = np.where(times >= total * (1 - tolerance), 1.0, rising)
        return np.where(times <= onset * (1 + tolerance), 0.0, after_onset)
