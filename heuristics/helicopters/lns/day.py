"""A day in the form that path searches need: intervals count from 0, and a missing leg is a very long one."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Floats, Ints
from fireopt.instances.helicopters.term_weights import TermWeights

Integers = NDArray[np.int32]
WATER, FIRE = 0, 1


class Day(NamedTuple):
    """Nodes are numbered as in `DayArrays`, and fields without a comment are the same as there."""

    intervals: int
    first_fire: int
    first_base: int
    start: int
    trajectories: int
    trajectory: Ints
    capacity: Floats
    loaded: NDArray[np.bool_]
    flown: Ints
    max_flight: Ints
    min_rest: Ints
    daily_left: Ints
    earliest: Ints  # [helicopter] the first interval after which it may leave the start
    leg: Ints  # [helicopter, from, to]
    service: Ints
    home: Ints  # [helicopter, node] the least flight time from there to a base
    duty: Floats  # [helicopter] about the share of a period that its rests leave for laps
    lap_time: Floats  # [helicopter] about the intervals that it can spend on laps in the whole day
    slots: Ints
    litres: Floats
    rate: Floats  # [node, interval] what a litre of capacity earns by dropping then; 0 where none can
    worth: (
        Floats  # [node, interval] the sum of all earlier rates. Differences of it are only fit for estimates
    )
    drop_value: Floats  # [helicopter] about what one of its better drops earns, as a scale; above 0
    epochs: Ints  # 0, the first interval of each span in which circuits may change, and `intervals`
    weights: TermWeights
