"""The sizes of the paper's instances: its Tables 6, 8 and 9."""

from typing import NamedTuple


class Size(NamedTuple):
    helicopters: int
    trajectories: int
    fires: int
    evolutions: int
    water: int
    bases: int
    intervals: int
    interval_minutes: int


# Section 5.2 gives the evolutions that go with each number of fire points. The small days' are not given.
_EVOLUTIONS = {3: 1, 10: 1, 18: 5, 30: 5, 40: 3}
# Helicopters, trajectories, fire points, hours, and minutes to an interval.
_SMALL = [
    (2, 2, 3, 2, 5),
    (3, 2, 3, 2, 5),
    (5, 3, 3, 2, 5),
    (7, 3, 3, 2, 5),
    (3, 2, 3, 4, 10),
    (2, 2, 3, 4, 5),
    (3, 2, 3, 2, 2),
    (2, 1, 3, 2, 2),
    (5, 3, 3, 2, 2),
    (7, 3, 3, 4, 10),
]
_MEDIUM = [
    (helicopters, most_trajectories if helicopters >= 15 else 3, fires, 8, 10)
    for fires, most_trajectories in ((10, 5), (18, 3), (30, 5), (40, 3))
    for helicopters in (5, 10, 15, 20, 25)
]
_BIG = [
    (5, 3, 10, 13, 1),
    (10, 3, 10, 13, 5),
    (15, 5, 10, 8, 1),
    (20, 5, 10, 8, 5),
    (5, 3, 18, 8, 1),
    (10, 3, 18, 8, 5),
    (15, 5, 18, 13, 5),
    (25, 5, 18, 8, 5),
    (5, 3, 30, 13, 5),
    (10, 3, 30, 8, 5),
]

SIZES = {
    f"{letter}{number}": Size(
        helicopters, trajectories, fires, _EVOLUTIONS[fires], water, 5, 60 * hours // minutes, minutes
    )
    for letter, water, rows in (("S", 5, _SMALL), ("M", 10, _MEDIUM), ("B", 10, _BIG))
    for number, (helicopters, trajectories, fires, hours, minutes) in enumerate(rows, 1)
}
