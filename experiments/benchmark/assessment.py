"""How the time and the memory of `fireopt.assess` grow with the number of scenarios."""

import tracemalloc

import pandas as pd

from fireopt.analysis.uncertainty.assessment import assess
from fireopt.core import clock
from fireopt.core.records import Instance
from fireopt.experiments.tables.table import Table
from fireopt.instances.scenarios.instance import Scenarios
from fireopt.results.result import Result
from fireopt.solving.operations import generate
from fireopt.solving.solve import solve

SUBJECT = "assess"
_COUNTS = (1_000, 10_000, 100_000)
_DISTRIBUTIONS = {"processing_time": "lognorm(0.3)", "travel_time": "lognorm(0.3)"}
_NOTE = (
    "Each processing time and each travel time has a draw of its own. The time includes the sampling and every figure. "
    "The memory is the peak of what is allocated meanwhile, in a second run."
)


def _sample_and_assess(storm: Instance, result: Result, count: int, seed: int) -> None:
    assess(Scenarios.sample(storm, _DISTRIBUTIONS, count, seed), result).rows()


def table(seed: int) -> Table:
    storm = generate("rescue", incidents=40, units=10, seed=seed)
    result = solve(storm, "sched")
    _sample_and_assess(storm, result, 2, seed)  # It may compile.
    rows = []
    for count in _COUNTS:
        started = clock.now()
        _sample_and_assess(storm, result, count, seed)
        seconds = clock.now() - started
        tracemalloc.start()
        try:
            _sample_and_assess(storm, result, count, seed)
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
        rows.append(("rescue 40/10", count, seconds, peak / 2**20))
    frame = pd.DataFrame(rows, columns=["instance", "scenarios", "seconds", "peak MiB"])
    return Table(SUBJECT, "Assessing one plan", frame, [_NOTE])
