"""The curve that turns a response time into a loss."""

from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from fireopt.core.arrays import Floats
from fireopt.core.durations import Duration
from fireopt.core.records import Record
from fireopt.instances.fields import NonNegative


class Damage(Record):
    """The share of an incident's weight that is lost: 0 up to `onset`, 1 from `total`, a sigmoid between."""

    onset: Annotated[NonNegative, Duration(is_travel=True)]
    """The response time up to which nothing is lost. Unit: time."""
    total: Annotated[NonNegative, Duration(is_travel=True)]
    """The response time from which all is lost. Unit: time."""
    steepness: NonNegative
    """How sharply the loss rises half way between the two, for each unit of time."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.total < self.onset:
            raise ValueError(f"total ({self.total:g}) is below onset ({self.onset:g})")
        return self

    def share(self, times: Floats) -> Floats:
        """π: the share lost at each response time. It never falls as the time rises.

        Args:
            times: Response times, in an array of any shape.
        """
        before_middle = (self.onset + self.total) / 2 - np.minimum(times, self.total)
        # Unlike `exp`, `float_power` has no vectorised version whose last bits depend on the processor.
        rising = np.float_power(np.e, -np.logaddexp(0, self.steepness * before_middle))
        return np.where(times <= self.onset, 0.0, np.where(times >= self.total, 1.0, rising))
