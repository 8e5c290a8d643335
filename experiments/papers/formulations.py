"""For each problem: `paper` against `tight`, HiGHS against SCIP, and a cold start against a warm one."""

from itertools import product
from typing import NamedTuple

import pandas as pd

from fireopt.experiments.papers.layouts.layout import Layout, Measure
from fireopt.experiments.papers.study import HOUR, Origin, Study
from fireopt.experiments.runner.readings import best_objective, percent_off, run_remark
from fireopt.experiments.runner.specs import RELAXATION, Generated, Recipe, RunSpec

_SOLVERS = ("highs", "scip")


class _Case(NamedTuple):
    quick: Recipe
    paper: Recipe
    start: str


_CASES = (
    _Case("huzhong-2", "huzhong-4", "search"),
    _Case(Generated("rescue", incidents=12, units=8), Generated("rescue", incidents=20, units=10), "sched"),
    _Case(Generated("location", size=4), Generated("location", size=7), "stingy-interchange"),
    _Case(Generated("helicopters", size="S1"), Generated("helicopters", size="S4"), "greedy"),
    _Case(
        Generated("shortage", stations=10, events=40),
        Generated("shortage", stations=34, events=120),
        "greedy-ls",
    ),
)


def _runs(quick: bool) -> list[RunSpec]:
    limit = {"time_limit": 4 if quick else HOUR}
    runs = []
    for case, formulation in product(_CASES, ("paper", "tight")):
        instance, labels = case.quick if quick else case.paper, {"formulation": formulation}
        runs.append(
            RunSpec(instance, RELAXATION, settings=limit | labels | {"solver": _SOLVERS[0]}, labels=labels)
        )
        runs += [
            RunSpec(instance, formulation, solver, limit | {"warm_start": start}, labels | {"start": start})
            for solver, start in product(_SOLVERS, ("none", case.start))
        ]
    return runs


def _table(runs: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for (instance, _), own in runs.groupby(["instance", "formulation"], sort=False):
        relaxation, *solves = own.to_dict("records")
        best = best_objective(runs[runs["instance"] == instance])
        rows += [
            {
                **{name: run[name] for name in ("problem", "instance", "formulation")},
                "solver": run["solver"],
                "start": run["start"],
                "start taken": run["result"].get("warm_start"),
                **{name: run[name] for name in ("variables", "constraints", "nonzeros")},
                "LP bound": relaxation["bound"],
                "LP gap %": percent_off(relaxation["bound"], best),
                **{name: run[name] for name in ("status", "objective", "bound", "nodes", "seconds")},
                "remarks": "; ".join(
                    f"{r['method']}: {run_remark(r)}" for r in (run, relaxation) if run_remark(r)
                ),
            }
            for run in solves
        ]
    return pd.DataFrame(rows)


_MODELS = Layout(
    {"formulation": "Formulation", "solver": "Solver"},
    [
        *(
            Measure(f"Size | {name.title()}", name, decimals=0)
            for name in ("variables", "constraints", "nonzeros")
        ),
        Measure("Relaxation | Bound", "LP bound", decimals=3, method="LP"),
        Measure("Relaxation | Gap (%)", "LP gap %", decimals=2),
    ],
    section="{problem}",
    remarked=("LP",),
)
_SOLVES = Layout(
    {"formulation": "Formulation", "solver": "Solver", "start": "Start"},
    [
        Measure("Objective", "objective", decimals=3),
        Measure("Bound", "bound", decimals=3),
        Measure("Nodes", "nodes", decimals=0),
        Measure("Time (s)", "seconds", decimals=2),
    ],
    section="{instance}",
    remarked=("paper", "tight"),
)

STUDIES = (
    Study(
        "formulations",
        "'paper' against 'tight', by solver, cold and warm",
        "",
        Origin.SYNTHETIC,
        runs=_runs,
        table=_table,
        left_out="The instances are small, and the time limit is 4 s, not an hour.",
        notes=(
            "A nonlinear model goes as it stands to a solver that takes one, as SCIP does. Any other, and the "
            "relaxation, get its exact linearisation.",
            "The LP gap is measured from the best plan of any run on the instance. Seconds include building the "
            "model and finding the start.",
            "For engines, nodes and seconds are those of the whole front; objective and bounds are its last point's.",
        ),
        layouts=(_MODELS, _SOLVES),
    ),
)
