"""Synthetic instances. The paper does not describe its own, so only their sizes carry over."""

from fireopt.core.arrays import Floats, Ints
from fireopt.core.errors import InputError
from fireopt.core.limits import MAX_COUNT
from fireopt.instances.generating import require_sizes, seeded
from fireopt.instances.shortage.instance import ShortageInstance

_MOST_NEIGHBOURS = 50
# The chances that an event has occurred in a station's region, and that a manager thinks it possible there.
_RECORDED, _FORESEEN = 0.6, 0.3


def generate(
    *,
    stations: int = 34,
    events: int = 120,
    available: int | None = None,
    supply: float = 0.25,
    max_need: int = 20,
    neighbours: int = 3,
    seed: int = 0,
) -> ShortageInstance:
    """Stations scattered over a square, each borrowing from its nearest, and events needing 1 to max_need units.

    Args:
        stations: The number of stations.
        events: The number of kinds of event.
        available: The stock itself, in place of `supply`.
        supply: The stock, as a share of what would meet every station's largest need.
        max_need: Needs are uniform from 1 to this.
        neighbours: Each station borrows from this many of its nearest.
        seed: The same seed gives the same instance.
    """
    require_sizes(stations=stations, events=events)
    for name, value, least, most in (
        ("supply", supply, 0, 1),
        ("max_need", max_need, 1, MAX_COUNT),
        ("neighbours", neighbours, 0, _MOST_NEIGHBOURS),
    ):
        if not least <= value <= most:
            raise InputError(f"{name} must be from {least} to {most:,}, got {value}")
    random = seeded(seed)
    shape = (events, stations)

    def weights(size: int | tuple[int, int]) -> Floats:
        return random.uniform(0.1, 1, size).round(2)

    nearest = _nearest(random.random((stations, 2)), min(neighbours, stations - 1))
    needs = random.integers(1, max_need, events, endpoint=True)
    instance = ShortageInstance.from_dict(
        {
            "description": f"Synthetic: {stations} stations and {events} events, seed {seed}.",
            "available": 0,
            "stations": [
                {"name": f"S{j + 1}", "weight": weight, "neighbours": [f"S{i + 1}" for i in nearest[j]]}
                for j, weight in enumerate(weights(stations).tolist())
            ],
            "events": [
                {"name": f"E{k + 1}", "need": needs[k], "weight": weight}
                for k, weight in enumerate(weights(events).tolist())
            ],
            "frequency": random.integers(1, 20, shape) * (random.random(shape) < _RECORDED),
            "possibility": weights(shape) * (random.random(shape) < _FORESEEN),
        }
    )
    if available is None:
        available = min(round(supply * int(instance.largest_needs.sum())), MAX_COUNT)
    return instance.replace(available=available)


def _nearest(sites: Floats, count: int) -> Ints:
    """Each site's `count` nearest others."""
    from scipy.spatial import KDTree  # Slow to import, and only the generator needs it.

    ranked: Ints = KDTree(sites).query(sites, k=range(1, count + 2))[1]
    return ranked[:, 1:]
