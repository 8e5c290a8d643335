"""The helicopters problem's targets."""

from collections.abc import Iterator

import pandas as pd

from fireopt.experiments.benchmark.findings import (
    Finding,
    at_most,
    gap_after,
    mean,
    memory_within,
    proven_within,
    run,
    select,
    worst,
)
from fireopt.experiments.runner.specs import Generated, RunSpec

_SMALL, _LARGE = "S1 to S10", "M1 to M20, B1 to B10"
_LARGE_SIZES = [*(f"M{number}" for number in range(1, 21)), *(f"B{number}" for number in range(1, 11))]


def runs(seed: int) -> Iterator[RunSpec]:
    for number in range(1, 11):
        day = Generated("helicopters", size=f"S{number}", seed=seed)
        yield run(_SMALL, day, "exact", 60)
        yield run(_SMALL, day, "search", 5)
        yield run(_SMALL, day, "paper", 60)
    for size in _LARGE_SIZES:
        day = Generated("helicopters", size=size, seed=seed)
        yield run(_LARGE, day, "search", 10)
        yield run(_LARGE, day, "ils", 60)
        # The target allows 300 s. A bound only tightens with time, so a shorter run errs against us.
        yield run(_LARGE, day, "exact", 20, gap=0.01)


def findings(frame: pd.DataFrame) -> Iterator[Finding]:
    small = select(frame, _SMALL)
    yield proven_within("9 of the 10 S sizes proven within 60 s", small, 60, share=0.9)
    optima = small["objective"][small["status"] == "optimal"]
    shortfall = (optima - select(frame, _SMALL, "search")["objective"][optima.index]) / optima.abs()
    yield at_most("search at 5 s within 0.5% of those optima", worst(shortfall), 0.005, "worst")

    search, ils, exact = (select(frame, _LARGE, method) for method in ("search", "ils", "exact"))
    planned = int(search["objective"].count())
    yield Finding(
        "A legal plan for every M and B size at 10 s", f"{planned} of {len(search)}", planned == len(search)
    )
    yield memory_within("2 GB for those plans", search, 2000)
    behind = search["objective"].isna() | (
        search["objective"] < ils["objective"] - 1e-9 * ils["objective"].abs()
    )
    level = int((~behind).sum())
    yield Finding(
        "search at 10 s at least as good as ils at 60 s on 27", f"{level} of {len(search)}", level >= 27
    )
    yield at_most(
        "A bound for each within 300 s (run for 20 s), with a mean gap of at most 10%",
        mean(exact["gap"]),
        0.1,
        "mean",
    )
    m7 = exact[exact.index.str.contains(r"size=M7\b")]
    yield at_most("M7 at 10% within 45 s", worst(gap_after(m7, 45)), 0.1, "gap")
