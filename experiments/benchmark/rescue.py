"""The rescue problem's targets."""

from collections.abc import Iterator
from itertools import product

import pandas as pd

from fireopt.core.settings import SOLVERS
from fireopt.experiments.benchmark.findings import (
    Finding,
    at_most,
    faster,
    mean,
    memory_within,
    proven_within,
    run,
    select,
    speed_ups,
    thread_runs,
    worst,
)
from fireopt.experiments.runner.specs import Generated, RunSpec, Task

_SIZES = [(incidents, units) for incidents in (10, 20, 30, 40) for units in range(10, incidents + 1, 10)]
_VARIANTS = {"RUASP": False, "RUASP/C": True}
_LONG, _HUGE, _BASELINES = "RUASP 100/20", "400/100", "20/10, both variants"
# With collaboration: the layout, the size, how many seeds, and the time limit.
_MAP_SMALL, _MAP_LARGE, _LARGE, _LARGEST = "map 60/12", "map 100/20", "RUASP/C 200/40", "RUASP/C 400/100"
_HARD = {
    _MAP_SMALL: ("map", 60, 12, 5, 30),
    _MAP_LARGE: ("map", 100, 20, 5, 60),
    _LARGE: ("paper", 200, 40, 3, 60),
    _LARGEST: ("paper", 400, 100, 1, 60),
}
_CP_SAT = Task("fireopt.experiments.benchmark.cp_sat:rescue", "cp-sat")


def _drawn(incidents: int, units: int, collaboration: bool, distribution_set: int, seed: int) -> Generated:
    return Generated(
        "rescue",
        incidents=incidents,
        units=units,
        collaboration=collaboration,
        distribution_set=distribution_set,
        seed=seed,
    )


def runs(seed: int) -> Iterator[RunSpec]:
    for variant, collaboration in _VARIANTS.items():
        for size, distribution_set, draw in product(_SIZES, (1, 2), range(seed, seed + 10)):
            recipe = _drawn(*size, collaboration, distribution_set, draw)
            yield run(variant, recipe, "exact", 60)
            yield run(variant, recipe, "search", 1)
            yield run(variant, recipe, "sched", 60)
        recipe = _drawn(20, 10, collaboration, 1, seed)
        yield run(_BASELINES, recipe, "exact", 30)
        yield run(_BASELINES, recipe, _CP_SAT, 30)
        for solver in SOLVERS:
            yield run(_BASELINES, recipe, "paper", 30, solver)
        for method in ("search", "sched"):
            yield run(_HUGE, _drawn(400, 100, collaboration, 1, seed), method, 10, fresh=True)
    for distribution_set, draw in product((1, 2), range(seed, seed + 3)):
        yield run(_LONG, _drawn(100, 20, False, distribution_set, draw), "exact", 60)
    for group, (layout, incidents, units, seeds, seconds) in _HARD.items():
        for draw in range(seed, seed + seeds):
            recipe = Generated(
                "rescue", incidents=incidents, units=units, collaboration=True, layout=layout, seed=draw
            )
            yield run(group, recipe, "exact", seconds, fresh=True)
            yield run(group, recipe, "search", 5)
            if group in (_MAP_LARGE, _LARGE) and draw < seed + 3:
                yield from thread_runs(recipe, "exact", seconds)
    for draw in range(seed, seed + 2):
        recipe = Generated("rescue", incidents=120, units=20, collaboration=True, layout="map", seed=draw)
        yield from thread_runs(recipe, "exact", 30)
        yield from thread_runs(recipe, "search", 120, iterations=1_500_000)


def findings(frame: pd.DataFrame) -> Iterator[Finding]:
    yield proven_within("Every RUASP proven within 1 s", select(frame, "RUASP"), 1)
    yield proven_within("Every RUASP/C proven within 60 s", select(frame, "RUASP/C"), 60)
    yield proven_within("95% of RUASP/C proven within 10 s", select(frame, "RUASP/C"), 10, share=0.95)
    yield memory_within("Under 1 GB on all of them", select(frame, tuple(_VARIANTS)), 1000)
    yield proven_within("RUASP 100/20 proven within 10 s", select(frame, _LONG), 10)
    yield faster("20/10: 100 times faster than paper", frame, _BASELINES, 100)
    for variant in _VARIANTS:
        # The bound is the optimum where it is proven, and errs against `search` where it is not.
        excess = select(frame, variant, "search")["objective"] / select(frame, variant)["bound"] - 1
        yield at_most(f"{variant}: search at 1 s within 0.5% of the optimum", mean(excess), 0.005, "mean")
    yield proven_within("Map 60/12 proven within 10 s", select(frame, _MAP_SMALL), 10)
    yield proven_within("Map 100/20 proven within 60 s", select(frame, _MAP_LARGE), 60)
    yield proven_within("RUASP/C 200/40 proven within 60 s", select(frame, _LARGE), 60)
    yield at_most("RUASP/C 400/100 within 0.1% at 60 s", worst(select(frame, _LARGEST)["gap"]), 0.001, "gap")
    yield memory_within("Under 2 GB on maps, 200/40 and 400/100", select(frame, tuple(_HARD)), 2000)
    yield from speed_ups(frame)
    saved = 1 - select(frame, _HUGE, "search")["objective"] / select(frame, _HUGE, "sched")["objective"]
    measured = " and ".join(f"{share:.1%}" for share in saved) + " better (RUASP and RUASP/C)"
    yield Finding("400/100: search at 10 s beats SCHED", measured, bool((saved > 0).all()))
