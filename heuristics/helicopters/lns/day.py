"""A day in the form that path searches need: intervals count from 0, and a missing leg is as long as the day."""

from typing import NamedTuple

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.instances.helicopters.term_weights import TermWeights

# The two kinds of point in a circuit.
WATER, FIRE = 0, 1
# A lap is a load, a drop and two legs, each of at least one interval.
SHORTEST_LAP = 4
# A plan may draw this multiple of a tank's litres. It is half the checker's tolerance, to leave room for rounding.
LITRES_MARGIN = 1 + 5e-10


class Day(NamedTuple):
    """Nodes are numbered water points first, then fire points, then bases, and last `start`.

    Water and fire points together are called points. Flight time is time on legs, loading and dropping, and a run is
    the flight time between two rests.
    """

    intervals: int
    first_fire: int
    first_base: int
    start: int
    trajectories: int
    trajectory: Ints  # [helicopter]
    capacity: Floats  # [helicopter]
    loaded: Flags  # [helicopter] at the start
    flown: Ints  # [helicopter] the flight time of its first run before the day
    max_flight: Ints  # [helicopter] in one run
    min_rest: Ints  # [helicopter]
    daily_left: Ints  # [helicopter] what is left of its daily limit, and at most `intervals`
    first_departure: Ints  # [helicopter] the first interval after which it may leave the start
    leg: Ints  # [helicopter, from, to]
    service: Ints  # [helicopter, node] 0 at bases
    to_base: Ints  # [helicopter, node] the least flight time from there to a base
    duty: Floats  # [helicopter] about the share of a period that its rests leave for laps
    lap_time: Floats  # [helicopter] about the intervals that it can spend on laps in the whole day
    slots: Ints  # [node]
    litres: Floats  # [water]
    rate: (
        Floats  # [node, interval] what a litre of capacity earns by dropping then; 0 where no helicopter can
    )
    total_rate: (
        Floats  # [node, interval] the sum of all earlier rates. Its differences are only fit for estimates
    )
    drop_value: Floats  # [helicopter] about what one of its better drops earns, as a scale; above 0
    epochs: Ints  # the first interval of each period between evolutions, and then `intervals`
    weights: TermWeights


FIELDS_BY_HELICOPTER = (
    "trajectory",
    "capacity",
    "loaded",
    "flown",
    "max_flight",
    "min_rest",
    "daily_left",
    "first_departure",
    "leg",
    "service",
    "to_base",
    "duty",
    "lap_time",
    "drop_value",
)
