"""How much quicker `fireopt.evaluator` values one solution than the checker does."""

from collections.abc import Callable
from timeit import Timer

import pandas as pd

from fireopt.experiments.tables.table import Table
from fireopt.instances.location import assign_fleet
from fireopt.io.documents import load
from fireopt.solving.operations import check, evaluator, generate
from fireopt.solving.solve import solve

SUBJECT = "evaluators"


def _microseconds(call: Callable[[], object]) -> float:
    call()  # It may compile.
    calls, seconds = Timer(call).autorange()
    return 1e6 * seconds / calls


def table(seed: int) -> Table:
    city, storm = load("synthetic-city"), generate("rescue", incidents=40, units=10, seed=seed)
    placed, routed = solve(city, "search", iterations=1).solution, solve(storm, "sched").solution
    assert placed is not None and routed is not None
    fleet, routes = placed.fleet(city), routed.positions(storm)
    cost, harm = evaluator(city), evaluator(storm)
    cases = [
        (
            "synthetic-city",
            "assign_fleet and check",
            lambda: check(city, assign_fleet(city, fleet)),
            lambda: cost(fleet),
        ),
        ("rescue 40/10", "check", lambda: check(storm, routed), lambda: harm(routes)),
    ]
    frame = pd.DataFrame(
        [
            (name, baseline, _microseconds(slow), _microseconds(quick))
            for name, baseline, slow, quick in cases
        ],
        columns=["instance", "baseline", "baseline µs", "evaluator µs"],
    )
    frame["times faster"] = frame["baseline µs"] / frame["evaluator µs"]
    return Table(SUBJECT, "Evaluators", frame)
