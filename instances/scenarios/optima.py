"""Each scenario's own optimum, against which regret and the value of information are measured."""

from typing import NamedTuple

from fireopt.core.arrays import Flags, Floats

# The term of a verdict that counts the optima that are not proven.
UNPROVEN = "unproven_optima"


class Optima(NamedTuple):
    """By scenario. Where a plan is a front, the optimum is that of its last point.

    Attributes:
        values: The objective of the best plan found, or NaN if none was found in time.
        bounds: A value that no plan beats, or NaN.
        proven: Whether the value is proven optimal.
        seconds: The time that the last search for them took.
    """

    values: Floats
    bounds: Floats
    proven: Flags
    seconds: float = 0.0
