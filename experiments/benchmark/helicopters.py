"""The helicopters problem's targets."""

from collections.abc import Iterator

import pandas as pd

from fireopt.experiments.benchmark.findings import (
    Finding,
    at_most,
    mean,
    memory_within,
    proven_within,
    run,
    select,
    speed_ups,
    thread_runs,
    worst,
)
from fireopt.experiments.runner.specs import Generated, RunSpec

_SMALL, _LARGE, _BOUNDS = "S1 to S10", "M1 to M20, B1 to B10", "M and B sizes on two threads"
_LARGE_SIZES = [*(f"M{number}" for number in range(1, 21)), *(f"B{number}" for number in range(1, 11))]
# The baselines use their whole limits, so they run on every third size.
_BASELINES, _BASELINE_SIZES = ("sa", "ils"), _LARGE_SIZES[2::3]
_CLOSE = 1e-4
_THREADED_SIZES, _THREADED_MOVES, _THREADED_SECONDS = ("B4", "B7", "B8"), 150_000, 30


def runs(seed: int) -> Iterator[RunSpec]:
    for number in range(1, 11):
        day = Generated("helicopters", size=f"S{number}", seed=seed)
        yield run(_SMALL, day, "exact", 60)
        yield run(_SMALL, day, "search", 5)
        if number % 3 == 1:
            yield run(_SMALL, day, "paper", 60)
    for size in _LARGE_SIZES:
        day = Generated("helicopters", size=size, seed=seed)
        yield run(_LARGE, day, "search", 10)
        for baseline in _BASELINES if size in _BASELINE_SIZES else ():
            yield run(_LARGE, day, baseline, 60)
        yield run(_BOUNDS, day, "exact", 60, gap=_CLOSE, threads=2)
    for size in _THREADED_SIZES:
        day = Generated("helicopters", size=size, seed=seed)
        yield from thread_runs(day, "search", 120, iterations=_THREADED_MOVES)
        yield from thread_runs(day, "exact", _THREADED_SECONDS)


def findings(frame: pd.DataFrame) -> Iterator[Finding]:
    small = select(frame, _SMALL)
    yield proven_within("9 of the 10 S sizes proven within 60 s", small, 60, share=0.9)
    optima = small["objective"][small["status"] == "optimal"]
    shortfall = (optima - select(frame, _SMALL, "search")["objective"][optima.index]) / optima.abs()
    yield at_most("search at 5 s within 0.5% of those optima", worst(shortfall), 0.005, "worst")
    yield from _plans(frame)
    gaps = select(frame, _BOUNDS)["gap"]
    yield at_most(
        "M and B sizes, 60 s on two threads: a mean gap of at most 0.75%", mean(gaps), 0.0075, "mean"
    )
    yield at_most("None of those gaps above 3%", worst(gaps), 0.03, "widest")
    close = int((gaps <= _CLOSE).sum())
    yield Finding("20 of those gaps within 0.01%", f"{close} of {len(gaps)}", close >= 20)
    yield from speed_ups(frame)


def _plans(frame: pd.DataFrame) -> Iterator[Finding]:
    search = select(frame, _LARGE, "search")
    planned = int(search["objective"].count())
    yield Finding(
        "A legal plan for every M and B size at 10 s", f"{planned} of {len(search)}", planned == len(search)
    )
    yield memory_within("2 GB for those plans", search, 2000)
    for baseline in _BASELINES:
        theirs = select(frame, _LARGE, baseline)["objective"]
        ours = search["objective"][theirs.index]
        lead = (ours - theirs) / theirs.abs()
        level = int((ours.notna() & ~(lead < -1e-9)).sum())
        yield Finding(
            f"search at 10 s at least as good as {baseline} at 60 s on 90%",
            f"{level} of {len(ours)}; mean lead over {baseline} {lead.mean():.2%}",
            level >= 0.9 * len(ours),
        )
