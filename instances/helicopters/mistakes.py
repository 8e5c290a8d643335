"""Durations that seem to be typed in minutes, where intervals are meant."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from fireopt.core.errors import shown
from fireopt.instances.helicopters.flight_times import Legs
from fireopt.instances.helicopters.items import Fire, Helicopter, Limits, Water


class _Suspect(NamedTuple):
    """A number from `least` to `most` is usual as minutes, and is odd as intervals that last `too_long`."""

    least: int
    most: int
    too_long: int

    def fits(self, number: int, interval_minutes: float) -> bool:
        return self.least <= number <= self.most and number * interval_minutes >= self.too_long


# People give these in round minutes, so only multiples of five are suspect.
_PILOT_TIMES = {
    "max_flight": _Suspect(45, 360, 240),
    "max_daily": _Suspect(180, 960, 960),
    "min_rest": _Suspect(20, 120, 80),
    "rested": _Suspect(10, 120, 300),
}
_SERVICE, _SHORTEST_LEG = _Suspect(3, 30, 25), _Suspect(4, 60, 40)


def minutes_for_intervals(
    interval_minutes: float,
    fleet: Sequence[Helicopter],
    limits: Sequence[Limits],
    water: Sequence[Water],
    fires: Sequence[Fire],
    flight_time: Mapping[str, Legs],
) -> Iterator[str]:
    if interval_minutes <= 1:
        return

    def message(item: str, field: str, number: int) -> str:
        hours, minutes = divmod(round(number * interval_minutes), 60)
        return (
            f"{item}, {field}: {number} intervals of {interval_minutes:g} minutes are {hours}:{minutes:02} hours; "
            f"if you meant minutes, write '{number} min'"
        )

    for helicopter, own in zip(fleet, limits, strict=True):
        item = f"helicopter {shown(helicopter.name)}"
        for field, suspect in _PILOT_TIMES.items():
            number = getattr(helicopter, field) or 0
            if number % 5 == 0 and suspect.fits(number, interval_minutes):
                yield message(item, field, number)
        for field, limit in (("flown", own.max_flight), ("flown_today", own.max_daily)):
            number = getattr(helicopter, field)
            if number / interval_minutes <= limit < number and number >= 15:
                yield message(item, field, number)
        legs = flight_time.get(helicopter.name, {})
        to_fires = [legs[w.name][f.name] for w in water for f in fires if f.name in legs.get(w.name, ())]
        if _SHORTEST_LEG.fits(shortest := min(to_fires, default=0), interval_minutes):
            yield message(item, "flight_time, the shortest from water to a fire", shortest)
    for noun, places in (("water point", water), ("fire point", fires)):
        for place in places:
            longest = max(place.service_for(position, h) for position, h in enumerate(fleet))
            if _SERVICE.fits(longest, interval_minutes):
                yield message(f"{noun} {shown(place.name)}", "service", longest)
