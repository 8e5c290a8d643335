"""Table 3 of the shortage paper."""

import math
from functools import partial

import pandas as pd

from fireopt.core.progress import OPTIMALITY_GAP
from fireopt.experiments.papers.layouts import shortage as layouts
from fireopt.experiments.papers.study import Origin, RowValues, Study, by, runs_on
from fireopt.experiments.runner.readings import best_objective, mean, percent_off
from fireopt.experiments.runner.specs import Generated, RunSpec

# The paper sets no limit. Its longest run took just under this.
_LIMIT = 1800.0
_RANDOM_SIZES = [(stations, events) for events in (100, 150, 200, 250) for stations in (5, 30, 60, 100)]
_SIZES = {f"MASH{number}": (34, 120) for number in range(1, 15)} | {
    f"RAND{number}": size for number, size in enumerate(_RANDOM_SIZES, 1)
}
_VERDICT = "greedy-ls against paper"
_QUICK_MODEL_ROWS = ("MASH1", "RAND1", "RAND2", "RAND5", "RAND9", "RAND13")


def _runs(quick: bool) -> list[RunSpec]:
    runs = []
    for seed, (row, (stations, events)) in enumerate(_SIZES.items()):
        limits = {"greedy-ls": 1, "exact": 1.5} if quick else dict.fromkeys(("greedy-ls", "exact"), _LIMIT)
        if not quick or row in _QUICK_MODEL_ROWS:
            limits["paper"] = 4 if quick else _LIMIT
        instance = Generated("shortage", stations=stations, events=events, seed=seed)
        runs += runs_on(instance, limits, {"row": row, "stations": stations, "events": events})
    return runs


def _row(runs: pd.DataFrame) -> RowValues:
    return {
        **{f"greedy-ls {name}": mean(runs, "greedy-ls", name) for name in ("objective", "seconds")},
        "greedy-ls off best %": percent_off(mean(runs, "greedy-ls", "objective"), best_objective(runs)),
        **{
            f"{method} {name}": mean(runs, method, name)
            for method in ("paper", "exact")
            for name in ("objective", "bound", "seconds")
        },
        _VERDICT: _verdict(mean(runs, "greedy-ls", "objective"), mean(runs, "paper", "objective")),
    }


def _verdict(heuristic: float, solver: float) -> str | None:
    if math.isnan(heuristic + solver):
        return None
    if math.isclose(heuristic, solver, rel_tol=OPTIMALITY_GAP):
        return "equal"
    return "better" if heuristic < solver else "worse"


def _summary(_: pd.DataFrame, table: pd.DataFrame) -> str:
    verdicts = table[_VERDICT].dropna()
    published = (
        "The paper's heuristic is equal to CPLEX on 63% of its instances, better on 17% and worse on 20%."
    )
    if verdicts.empty:
        return f"{published} On none of ours do both have a plan."
    equal, better, worse = ((verdicts == word).mean() for word in ("equal", "better", "worse"))
    return (
        f"{published} Of our {len(verdicts)} on which both have a plan, it is equal to the solver on {equal:.0%}, "
        f"better on {better:.0%} and worse on {worse:.0%}."
    )


_KEYS = ("row", "stations", "events")
STUDIES = (
    Study(
        "shortage-3",
        "The heuristic against the solver",
        "Alavi and Ghanbari, A limited resource assignment problem with shortage in the fire department",
        Origin.SYNTHETIC,
        runs=_runs,
        table=partial(by, keys=_KEYS, row=_row),
        keys=_KEYS,
        left_out="'paper' runs on six of the 30 rows. Time limits are at most 4 s, not 30 minutes.",
        notes=(
            "The paper gives an address for its instances, but we could not get them, and it does not say how the "
            "random ones were drawn. Each of ours has its row's n stations and q events, and a quarter of the stock "
            "that would meet every need.",
            "The heuristic is 'greedy-ls'. The solver runs 'paper'; the published one is CPLEX. The paper has no "
            "counterpart of 'exact'.",
        ),
        layouts=layouts.RESULTS,
        findings=_summary,
    ),
)
