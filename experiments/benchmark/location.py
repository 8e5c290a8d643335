"""The location problem's targets."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

import pandas as pd

from fireopt.experiments.benchmark.findings import (
    Finding,
    at_most,
    finished_within,
    memory_within,
    proven_within,
    run,
    select,
    speed_ups,
    thread_runs,
    worst,
)
from fireopt.experiments.runner.specs import Generated, RunSpec, Task

_GRIDS = {7: "7×7", **dict.fromkeys(range(8, 12), "8×8 to 11×11"), 12: "12×12"}
_ALL_GRIDS = tuple(dict.fromkeys(_GRIDS.values()))
_SCENARIOS_AND_TYPES = ((1, 3), (1, 4), (1, 5), (2, 3))
_DISTANCE_GRIDS = "grids with the distance as travel cost"
_CITY, _NEW_YORK, _MANY_PLACES = "Harbin-size city", "New York's size", "20,000 places"
_CITIES = 3
_CP_SAT = Task("fireopt.experiments.benchmark.cp_sat:location", "cp-sat")


def runs(seed: int) -> Iterator[RunSpec]:
    for (size, group), (scenario, types) in product(_GRIDS.items(), _SCENARIOS_AND_TYPES):
        keywords = {"size": size, "scenario": scenario, "vehicle_types": types, "seed": seed}
        grid = Generated("location", **keywords)
        yield run(group, grid, "exact", 60)
        yield run(group, grid, "search", 5)
        yield run(group, grid, "stingy-interchange", 60)
        if (scenario, types) == (1, 3):
            yield run(group, grid, "paper", 60, fresh=True)
        if size in (7, 12) and types == 3:
            yield run(_DISTANCE_GRIDS, Generated("location", **keywords, travel_cost=1), "exact", 60)
        if size in (7, 12) and (scenario, types) == (1, 3):
            yield run(group, grid, _CP_SAT, 60)
    cities = [Generated("location", layout="city", seed=seed + number) for number in range(_CITIES)]
    for city in cities:
        yield run(_CITY, city, "exact", 300, threads=2)
        yield run(_CITY, city, "search", 10)
    large = Generated("location", layout="city", stations=220, incidents=200, vehicle_types=5, seed=seed)
    for method in ("exact", "search"):
        yield run(_NEW_YORK, large, method, 60)
    places = Generated("location", layout="city", stations=84, incidents=20_000, seed=seed)
    yield run(_MANY_PLACES, places, "exact", 20, fresh=True)
    middling = Generated("location", layout="city", stations=16, incidents=50, demand_growth=3, seed=seed)
    larger = Generated("location", layout="city", stations=20, incidents=60, seed=seed)
    for city in (middling, larger, cities[0]):
        yield from thread_runs(city, "exact", 60)
    yield from thread_runs(middling, "search", 120, iterations=150_000)


def findings(frame: pd.DataFrame) -> Iterator[Finding]:
    best_known = frame.groupby("instance")["objective"].min()

    def excess(groups: str | tuple[str, ...], method: str, seconds: float = math.inf) -> float:
        results = select(frame, groups, method)["result"]
        return worst(results.map(lambda result: _best_by(result, seconds)) / best_known[results.index] - 1)

    grids, search = select(frame, _ALL_GRIDS), select(frame, _ALL_GRIDS, "search")["objective"]
    yield proven_within("Table 3's 24 grids proven within 60 s", grids, 60)
    yield at_most(
        "Grids with the distance as travel cost: at most 2% after 60 s",
        worst(select(frame, _DISTANCE_GRIDS)["gap"]),
        0.02,
        "widest",
    )
    yield memory_within(
        "Under 2 GB on the grids and on 20,000 places", select(frame, (*_ALL_GRIDS, _MANY_PLACES)), 2000
    )
    largest = select(frame, _GRIDS[12], "stingy-interchange")
    yield finished_within("stingy-interchange finishes 12×12 within 10 s", largest, 10)
    yield at_most(
        "Grids: search at 5 s within 0.2% of the best plan known",
        excess(_ALL_GRIDS, "search"),
        0.002,
        "worst",
    )
    worse = int(
        (~(search <= select(frame, _ALL_GRIDS, "stingy-interchange")["objective"] * (1 + 1e-9))).sum()
    )
    yield Finding(
        "Grids: search never worse than stingy-interchange", f"worse on {worse} of {len(search)}", not worse
    )
    yield at_most(
        "Harbin-size cities at most 3% after 300 s on two threads",
        worst(select(frame, _CITY)["gap"]),
        0.03,
        "widest",
    )
    yield at_most(
        "Harbin-size cities: search at 10 s within 0.1% of the best plan known",
        excess(_CITY, "search"),
        0.001,
        "worst",
    )
    for method, (seconds, share) in product(("search", "exact"), ((1, 0.1), (10, 0.01))):
        target = f"New York's size: {method} at {seconds} s within {share:.0%} of the best plan known"
        yield at_most(target, excess(_NEW_YORK, method, seconds), share, "excess")
    yield at_most(
        "84 stations and 20,000 places: at most 3% after 20 s",
        worst(select(frame, _MANY_PLACES)["gap"]),
        0.03,
        "gap",
    )
    yield from speed_ups(frame)


def _best_by(result: dict[str, Any], seconds: float) -> float:
    """The best objective that a run had reported by then."""
    seen = [entry[1] for entry in result.get("history", []) if entry[0] <= seconds and entry[1] is not None]
    return float(min(seen, default=math.nan))
