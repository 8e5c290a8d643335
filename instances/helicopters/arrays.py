"""A day as dense arrays, which models and heuristics share.

Compiled code is cached under all that its module imports, so this imports nothing of the validation.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Floats, Ints
from fireopt.instances.helicopters.term_weights import TermWeights


class DayArrays(NamedTuple):
    """Nodes are numbered water points first, then fire points, then bases, and last `start`.

    Intervals keep their numbers, so position 0 of an axis of intervals is padding. The arrays are read-only,
    and the whole tuple can be passed to a compiled function.
    """

    intervals: int
    first_fire: int  # so also the number of water points
    first_base: int
    start: int  # so also the number of places
    trajectories: int
    trajectory: Ints  # [helicopter]
    capacity: Floats  # [helicopter]
    loaded: NDArray[np.bool_]  # [helicopter]
    flown: Ints  # [helicopter]: where its first run starts
    daily_left: Ints  # [helicopter]: max_daily - flown_today
    wait: Ints  # [helicopter]: the least `last` of its stop at the start, at least 1
    max_flight: Ints  # [helicopter]
    min_rest: Ints  # [helicopter]: at least 1
    legs: Ints  # [helicopter, from node, to node]: 0 where the leg is missing or rule 3 forbids it
    service: Ints  # [helicopter, node]: 0 at bases and the start
    litres: Floats  # [water point]
    slots: Ints  # [node]: the whole fleet at fire points and the start
    efficiency: Floats  # [node, interval]: 0 except at fire points
    evolutions: Ints  # rising, without repeats
    window: Ints  # [interval]: evolutions up to and including it; circuits change once in each window above 0
    weights: TermWeights

    @property
    def helicopters(self) -> int:
        return len(self.capacity)

    @property
    def water_nodes(self) -> range:
        return range(self.first_fire)

    @property
    def fire_nodes(self) -> range:
        return range(self.first_fire, self.first_base)

    @property
    def base_nodes(self) -> range:
        return range(self.first_base, self.start)
