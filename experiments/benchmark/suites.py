"""The benchmark's runs on each built-in problem, in named groups."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

from fireopt.core.settings import SOLVERS
from fireopt.experiments.benchmark import uncertainty
from fireopt.experiments.runner.specs import Generated, MethodOrTask, Recipe, RunSpec, Task, method_name

THREAD_GROUPS = ("threads=1", "threads=2")
Runs = Iterator[RunSpec]


def run(
    group: str,
    recipe: Recipe,
    method: MethodOrTask,
    seconds: float,
    solver: str = "highs",
    *,
    fresh: bool = False,
    **settings: Any,
) -> RunSpec:
    """One run of a named group. `contender` tells a method's runs on the two solvers apart."""
    labels = {"group": group, "contender": method_name(method) + (" on SCIP" if solver == "scip" else "")}
    return RunSpec(recipe, method, solver, {"time_limit": seconds, **settings}, labels, fresh)


def thread_runs(recipe: Recipe, method: str, seconds: float, **settings: Any) -> Runs:
    """The same run on one thread and on two."""
    for threads, group in enumerate(THREAD_GROUPS, 1):
        yield run(group, recipe, method, seconds, threads=threads, **settings)


def scenario_runs(samples: uncertainty.Samples) -> Runs:
    """Our two methods, and the extensive form as their rival."""
    for group, many in samples:
        for method, seconds in (("exact", 60), ("search", 5), ("tight", 60)):
            yield run(group, many, method, seconds, fresh=method != "search")


def cp_sat(problem: str) -> Task:
    return Task(f"fireopt.experiments.benchmark.cp_sat:{problem}", "cp-sat")


def _engines(seed: int) -> Runs:
    for draw in range(seed, seed + 5):
        forest = partial(Generated, "engines", seed=draw)
        for method in ("exact", "greedy", "dp"):
            yield run("1000 fires", forest(fires=1000, engines=5000), method, 60, fresh=method == "exact")
        yield run("10,000 fires", forest(fires=10_000, engines=50_000), "exact", 60, fresh=True)
        several = partial(run, "50 fires, 5 depots", forest(fires=50, depots=5, engines=250))
        yield several("exact", 60)
        yield several("search", 60)
        if draw == seed:
            yield several("paper", 60, "scip")
        for fires, depots, engines in ((7, 3, 40), (50, 5, 250)):
            fleet = forest(fires=fires, depots=depots, engines=engines, speeds=3)
            mixed = partial(run, f"{fires} fires, {depots} depots, 3 speeds", fleet)
            yield mixed("exact", 60)
            yield mixed("search", 60)
            if draw == seed:
                yield mixed("paper", 60, "scip")
                if fires == 7:  # The larger one has too many mixes for `tight`.
                    yield mixed("tight", 60, "scip")
    yield run("Huzhong, 4 depots", "huzhong-4", "exact", 60, fresh=True)
    for solver in SOLVERS:
        yield run("Huzhong, 4 depots", "huzhong-4", "paper", 60, solver)
    yield from thread_runs(Generated("engines", fires=1800, depots=16, seed=seed), "search", 120)
    yield from thread_runs(Generated("engines", fires=1700, depots=14, seed=seed), "exact", 120)


def _rescue(seed: int) -> Runs:
    yield from scenario_runs(uncertainty.rescue(seed))
    sizes = [(incidents, units) for incidents in (10, 20, 30, 40) for units in range(10, incidents + 1, 10)]
    for variant, collaboration in (("RUASP", False), ("RUASP/C", True)):
        storm = partial(Generated, "rescue", collaboration=collaboration, distribution_set=1, seed=seed)
        for (incidents, units), number, draw in product(sizes, (1, 2), range(seed, seed + 10)):
            recipe = storm(incidents=incidents, units=units, distribution_set=number, seed=draw)
            for method, seconds in (("exact", 60), ("search", 1), ("sched", 60)):
                yield run(variant, recipe, method, seconds)
        for (incidents, units), draw in product(sizes, range(seed, seed + 5)):
            recipe = storm(incidents=incidents, units=units, windows=True, seed=draw)
            timed = partial(run, f"{variant} with time windows", recipe)
            yield timed("exact", 60)
            yield timed("search", 1)
        for incidents in (20, 40):
            timed = partial(
                run, f"{incidents}/10 with time windows", storm(incidents=incidents, units=10, windows=True)
            )
            yield timed("exact", 30)
            yield timed(cp_sat("rescue"), 30)
            for solver in SOLVERS:
                yield timed("tight", 30, solver)
        small = partial(run, "20/10, both variants", storm(incidents=20, units=10))
        yield small("exact", 30)
        yield small(cp_sat("rescue"), 30)
        for solver in SOLVERS:
            yield small("paper", 30, solver)
        for method in ("search", "sched"):
            yield run("400/100", storm(incidents=400, units=100), method, 10, fresh=True)
    for number, draw in product((1, 2), range(seed, seed + 3)):
        recipe = storm(incidents=100, units=20, collaboration=False, distribution_set=number, seed=draw)
        yield run("RUASP 100/20", recipe, "exact", 60)
    together = partial(Generated, "rescue", collaboration=True)
    for group, layout, incidents, units, seeds, seconds in (
        ("map 60/12", "map", 60, 12, 5, 30),
        ("map 100/20", "map", 100, 20, 5, 60),
        ("RUASP/C 200/40", "paper", 200, 40, 3, 60),
        ("RUASP/C 400/100", "paper", 400, 100, 1, 60),
    ):
        for draw in range(seed, seed + seeds):
            recipe = together(incidents=incidents, units=units, layout=layout, seed=draw)
            yield run(group, recipe, "exact", seconds, fresh=True)
            yield run(group, recipe, "search", 5)
            if incidents in (100, 200) and draw < seed + 3:
                yield from thread_runs(recipe, "exact", seconds)
    for draw in range(seed, seed + 2):
        recipe = together(incidents=120, units=20, layout="map", seed=draw)
        yield from thread_runs(recipe, "exact", 30)
        yield from thread_runs(recipe, "search", 120, iterations=1_500_000)
    yield from _long_routes(seed)


def _long_routes(seed: int) -> Runs:
    """No optimum is known, so a short search is held against a long one, and both against the bound of `exact`."""
    for layout, incidents, units in (
        ("rounds", 600, 1),
        ("rounds", 600, 3),
        ("rounds", 1400, 4),
        ("map", 1200, 4),
    ):
        for windows in (False, True):
            recipe = Generated(
                "rescue", layout=layout, incidents=incidents, units=units, windows=windows, seed=seed
            )
            group = f"long routes{' with time windows' if windows else ''}, {layout} {incidents}/{units}"
            yield run(group, recipe, "exact", 60, fresh=True)
            yield run(group, recipe, "search", 60)
            yield run(f"{group}, 10 s", recipe, "search", 10)


def _location(seed: int) -> Runs:
    yield from scenario_runs(uncertainty.location(seed))
    for size, (scenario, types) in product(range(7, 13), ((1, 3), (1, 4), (1, 5), (2, 3))):
        group = f"{size}×{size}" if size in (7, 12) else "8×8 to 11×11"
        grid = partial(Generated, "location", size=size, scenario=scenario, vehicle_types=types, seed=seed)
        for method, seconds in (("exact", 60), ("search", 5), ("stingy-interchange", 60)):
            yield run(group, grid(), method, seconds)
        if (scenario, types) == (1, 3):
            yield run(group, grid(), "paper", 60, fresh=True)
        if size in (7, 12) and types == 3:
            yield run("grids with the distance as travel cost", grid(travel_cost=1), "exact", 60)
        if size in (7, 12) and (scenario, types) == (1, 3):
            yield run(group, grid(), cp_sat("location"), 60)
    city = partial(Generated, "location", layout="city", seed=seed)
    rich = {"opening_cost": 200.0, "turnout": 1.0, "slowdown": 0.5, "own_curves": 0.3}
    for draw in range(seed, seed + 5):
        recipe = Generated("location", size=7, within=4.0, seed=draw, **rich)
        yield run("7×7 with richer stations", recipe, "exact", 60)
    for group, fields in (("plain", {}), ("richer", rich | {"within": 8.0})):
        yield run(
            f"3,000 iterations on a city with {group} stations",
            city(**fields),
            "search",
            120,
            iterations=3000,
        )
    for draw in range(seed, seed + 3):
        yield run("Harbin-size city", city(seed=draw), "exact", 300, threads=2)
        yield run("Harbin-size city", city(seed=draw), "search", 10)
    for method in ("exact", "search"):
        yield run("New York's size", city(stations=220, incidents=200, vehicle_types=5), method, 60)
    yield run("20,000 places", city(stations=84, incidents=20_000), "exact", 20, fresh=True)
    medium = city(stations=16, incidents=50, demand_growth=3)
    for recipe in (medium, city(stations=20, incidents=60), city()):
        yield from thread_runs(recipe, "exact", 60)
    yield from thread_runs(medium, "search", 120, iterations=150_000)


def _helicopters(seed: int) -> Runs:
    day = partial(Generated, "helicopters", seed=seed)
    for number in range(1, 11):
        small = partial(run, "S1 to S10", day(size=f"S{number}"))
        yield small("exact", 60)
        yield small("search", 5)
        if number % 3 == 1:
            yield small("paper", 60)
    sizes = [*(f"M{number}" for number in range(1, 21)), *(f"B{number}" for number in range(1, 11))]
    for size in sizes:
        yield run("M1 to M20, B1 to B10", day(size=size), "search", 10)
        # These use their whole limits, so they run on every third size.
        for baseline in ("sa", "ils") if size in sizes[2::3] else ():
            yield run("M1 to M20, B1 to B10", day(size=size), baseline, 60)
        yield run("M and B sizes on two threads", day(size=size), "exact", 60, gap=1e-4, threads=2)
    for size in ("B4", "B7", "B8"):
        yield from thread_runs(day(size=size), "search", 120, iterations=150_000)
        yield from thread_runs(day(size=size), "exact", 30)


def _shortage(seed: int) -> Runs:
    yield from scenario_runs(uncertainty.shortage(seed))
    stock = partial(Generated, "shortage", seed=seed)
    sizes = [(stations, events) for events in (100, 150, 200, 250) for stations in (5, 30, 60, 100)]
    for draw, (stations, events) in enumerate([(34, 120)] * 14 + sizes, seed):
        yield run("Table 3's 30 sizes", stock(stations=stations, events=events, seed=draw), "exact", 60)
    yield run("34×120", stock(stations=34, events=120), "exact", 60)
    for solver in SOLVERS:
        yield run("34×120", stock(stations=34, events=120), "paper", 60, solver)
    for draw in range(seed, seed + 3):
        yield run("1000×2500", stock(stations=1000, events=2500, seed=draw), "exact", 60, fresh=True)
        yield run("100×250", stock(stations=100, events=250, seed=draw), "greedy-ls", 60)


SUITES = {
    "engines": _engines,
    "rescue": _rescue,
    "location": _location,
    "helicopters": _helicopters,
    "shortage": _shortage,
}
