"""The location problem's targets."""

from collections.abc import Iterator
from itertools import product

import pandas as pd

from fireopt.experiments.benchmark.findings import (
    Finding,
    at_most,
    finished_within,
    gap_after,
    memory_within,
    proven_within,
    run,
    select,
    worst,
)
from fireopt.experiments.runner.specs import Generated, RunSpec, Task

_GRIDS = {7: "7×7", **dict.fromkeys(range(8, 12), "8×8 to 11×11"), 12: "12×12"}
_ALL_GRIDS = tuple(dict.fromkeys(_GRIDS.values()))
_SCENARIOS_AND_TYPES = ((1, 3), (1, 4), (1, 5), (2, 3))
_CITY = "Harbin-size city"
_CP_SAT = Task("fireopt.experiments.benchmark.cp_sat:location", "cp-sat")


def runs(seed: int) -> Iterator[RunSpec]:
    for (size, group), (scenario, types) in product(_GRIDS.items(), _SCENARIOS_AND_TYPES):
        grid = Generated("location", size=size, scenario=scenario, vehicle_types=types, seed=seed)
        yield run(group, grid, "exact", 300 if size == 7 else 60)
        yield run(group, grid, "search", 5)
        yield run(group, grid, "stingy-interchange", 60)
        yield run(group, grid, "paper", 60, fresh=True)
        if size in (7, 12) and (scenario, types) == (1, 3):
            yield run(group, grid, _CP_SAT, 60)
    yield run(_CITY, Generated("location", layout="city", seed=seed), "exact", 300, gap=0.01)


def findings(frame: pd.DataFrame) -> Iterator[Finding]:
    exact, search = select(frame, _ALL_GRIDS), select(frame, _ALL_GRIDS, "search")["objective"]
    gaps = exact["gap"].where(exact["time_limit"] <= 60, gap_after(exact, 60))
    yield at_most("Table 3's 24 grids: every gap at most 2% after 60 s", worst(gaps), 0.02, "widest")
    yield proven_within("Each 7×7 proven within 300 s", select(frame, _GRIDS[7]), 300)
    yield memory_within("Under 2 GB on all of them", exact, 2000)
    yield at_most("Harbin-size city at most 3% after 300 s", worst(select(frame, _CITY)["gap"]), 0.03, "gap")
    largest = select(frame, _GRIDS[12], "stingy-interchange")
    yield finished_within("stingy-interchange finishes 12×12 within 10 s", largest, 10)
    best_known = frame.groupby("instance")["objective"].min()[search.index]
    yield at_most(
        "search at 5 s within 0.2% of the best plan known", worst(search / best_known - 1), 0.002, "worst"
    )
    worse = int(
        (~(search <= select(frame, _ALL_GRIDS, "stingy-interchange")["objective"] * (1 + 1e-9))).sum()
    )
    yield Finding(
        "search never worse than stingy-interchange", f"worse on {worse} of {len(search)}", not worse
    )
