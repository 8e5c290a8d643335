"""The benchmark's sets of scenarios, each with the name of its group."""

from collections.abc import Iterator
from itertools import product

from fireopt.instances.scenarios.instance import Scenarios
from fireopt.solving.operations import generate

Samples = Iterator[tuple[str, Scenarios]]
_USUAL = "lognorm(0.3)"
_WIDE = "lognorm(0.6)"


def rescue(seed: int) -> Samples:
    for draw, collaboration in product(range(seed, seed + 2), (False, True)):
        sizes = {"incidents": 12, "units": 4, "collaboration": collaboration, "seed": draw}
        for group, layout, fields in (
            ("12/4, CVaR of 50 scenarios", "paper", {"processing_time": _USUAL}),
            ("map 12/4, CVaR of 50 wide scenarios", "map", {"processing_time": _WIDE, "travel_time": _WIDE}),
        ):
            yield (
                group,
                Scenarios.sample(generate("rescue", layout=layout, **sizes), fields, 50, draw, risk="cvar"),
            )


def location(seed: int) -> Samples:
    for draw in range(seed, seed + 2):
        city = generate("location", layout="city", stations=20, incidents=100, seed=draw)
        one_type = generate("location", layout="city", stations=20, incidents=100, vehicle_types=1, seed=draw)
        needs = {"needs": {one_type.vehicle_types[0]: 1}}
        one_vehicle = one_type.replace(
            incidents=[place.model_copy(update=needs) for place in one_type.incidents]
        )
        for group, base in (("20×100", city), ("20×100 with one vehicle for each call", one_vehicle)):
            many = Scenarios.sample(base, {"response_time": _USUAL}, 50, draw, risk="cvar")
            yield f"{group}, CVaR of 50 scenarios", many


def shortage(seed: int) -> Samples:
    for draw, risk in product(range(seed, seed + 2), ("mean", "cvar")):
        base = generate("shortage", stations=34, events=120, seed=draw)
        many = Scenarios.sample(base, {"frequency": _USUAL, "events.need": _USUAL}, 200, draw, risk=risk)
        yield f"34×120, {'CVaR' if risk == 'cvar' else risk} of 200 scenarios", many
