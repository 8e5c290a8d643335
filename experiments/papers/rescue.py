"""Tables 2 to 4 of the rescue paper, and the effect of its preprocessing."""

from functools import partial

import pandas as pd

from fireopt.experiments.papers.layouts import rescue as layouts
from fireopt.experiments.papers.study import HOUR, Origin, RowValues, Study, by, runs_on
from fireopt.experiments.runner.readings import mean
from fireopt.experiments.runner.specs import Generated, RunSpec, Task

_study = partial(
    Study,
    source="Schryen, Rauchecker and Comes, Resource Planning in Disaster Response, 2015",
    origin=Origin.DRAWN,
)
_LIMIT = 3 * HOUR
_HEURISTIC_LIMIT = 60.0
_SIZES = tuple((incidents, units) for incidents in (10, 20, 30, 40) for units in range(10, incidents + 1, 10))
_SETS = (1, 2)
_SEEDS = 10
# Two readings of Table 1's chance that a unit has a capability. All but the preprocessing use the first.
_CHANCES = (0.25, 0.2)
_PREPROCESSING = Task("fireopt.experiments.runner.model_tasks:preprocessing", "preprocessing", fresh=False)


def _instance(
    size: tuple[int, int], distribution_set: int, collaboration: bool, seed: int, chance: float = _CHANCES[0]
) -> Generated:
    incidents, units = size
    return Generated(
        "rescue",
        incidents=incidents,
        units=units,
        collaboration=collaboration,
        distribution_set=distribution_set,
        capability_chance=chance,
        seed=seed,
    )


def _runs(
    limits: dict[str, float], seeds: int, collaboration: bool, sizes: tuple[tuple[int, int], ...] = _SIZES
) -> list[RunSpec]:
    return [
        run
        for distribution_set in _SETS
        for size in sizes
        for seed in range(seeds)
        for run in runs_on(
            _instance(size, distribution_set, collaboration, seed),
            limits,
            {"set": distribution_set, "size": "{}/{}".format(*size)},
        )
    ]


def _exact_runs(quick: bool, collaboration: bool) -> list[RunSpec]:
    return _runs(
        {"exact": (2 if collaboration else 1) if quick else _LIMIT},
        _seeds(quick, collaboration),
        collaboration,
    )


def _seeds(quick: bool, collaboration: bool) -> int:
    return (3 if collaboration else 5) if quick else _SEEDS


def _ratio_runs(quick: bool, *, collaboration: bool) -> list[RunSpec]:
    limits = dict.fromkeys(("greedy", "sched"), 0.15 if quick else _HEURISTIC_LIMIT)
    return _runs(limits, _seeds(quick, collaboration), collaboration) + _exact_runs(quick, collaboration)


def _collaboration_runs(quick: bool) -> list[RunSpec]:
    model = _runs(
        {"paper": 3 if quick else _LIMIT}, _seeds(quick, True), True, _SIZES[:2] if quick else _SIZES
    )
    return _ratio_runs(quick, collaboration=True) + model


def _mean_and_variation(name: str, values: "pd.Series[float]") -> RowValues:
    average = values.mean(skipna=False)
    return {name: average, f"{name} CV": values.std(skipna=False) / average}


def _ratio_row(runs: pd.DataFrame) -> RowValues:
    objectives = runs.pivot(index="instance", columns="method", values="objective")
    row: RowValues = {"instances": len(objectives)}
    for method, proven_column, divisor in (("exact", "proven", "OPT"), ("paper", "paper proven", "LB")):
        own = runs[runs["method"] == method].set_index("instance")
        if len(own):
            proven = own["status"] == "optimal"
            lowest = own["objective"].where(proven, own["bound"].where(own["bound"] > 0))
            row[proven_column] = proven.sum()
            row |= _mean_and_variation(f"GREEDY/{divisor}", objectives["greedy"] / lowest)
            row |= _mean_and_variation(f"SCHED/{divisor}", objectives["sched"] / lowest)
    return row | _mean_and_variation("SCHED/GREEDY", objectives["sched"] / objectives["greedy"])


def _time_runs(quick: bool) -> list[RunSpec]:
    model = _runs({"paper": 5}, 1, False, _SIZES[:3]) if quick else _runs({"paper": _LIMIT}, _SEEDS, False)
    return _exact_runs(quick, False) + model


def _time_row(runs: pd.DataFrame) -> RowValues:
    row: RowValues = {}
    for method in ("paper", "exact"):
        own = runs[runs["method"] == method]
        if len(own):
            row[f"{method} proven"] = f"{(own['status'] == 'optimal').sum()} of {len(own)}"
            for number in _SETS:
                row |= _mean_and_variation(
                    f"{method} set {number} seconds", own.loc[own["set"] == number, "seconds"]
                )
    return row


def _preprocessing_runs(quick: bool) -> list[RunSpec]:
    return [
        RunSpec(
            _instance(size, 1, collaboration, seed, chance),
            _PREPROCESSING,
            settings={"time_limit": 0.1 if quick else _HEURISTIC_LIMIT},
            labels={"variant": "RUASP/C" if collaboration else "RUASP", "chance": chance},
        )
        for collaboration in (False, True)
        for chance in _CHANCES
        for size in _SIZES
        for seed in range(2 if quick else _SEEDS)
    ]


def _preprocessing_row(runs: pd.DataFrame) -> RowValues:
    row: RowValues = {"instances": len(runs)}
    for name in ("variables", "constraints"):
        before = runs["result"].map(lambda result: result.get("unprocessed", {})).str.get(name).astype(float)
        row |= {
            f"{name} before": before.mean(skipna=False),
            f"{name} after": mean(runs, _PREPROCESSING.name, name),
            f"{name} removed %": 100 * (1 - runs[name] / before).mean(skipna=False),
        }
    return row


_CHANCE = "A unit has each capability with a chance of 0.25, which is one reading of the paper's Table 1."
_RATIOS = (
    "Cells are means over the instances, with the coefficient of variation in brackets. OPT is the optimum that "
    "'exact' proved. On an instance that it did not prove, its lower bound stands in."
)
_by_set_and_size = partial(by, keys=("set", "size"), row=_ratio_row)

STUDIES = (
    _study(
        "rescue-2",
        "GREEDY and SCHED against the optimum, for RUASP",
        runs=partial(_ratio_runs, collaboration=False),
        table=_by_set_and_size,
        keys=("set", "size"),
        left_out="Five instances of each size and set, not ten. 'exact' has 1 s, not 3 hours.",
        layouts=layouts.RATIOS,
        notes=(_CHANCE, _RATIOS, "At 40/10 the published ratios are to a lower bound."),
    ),
    _study(
        "rescue-3",
        "Time to a proven optimum, for RUASP",
        runs=_time_runs,
        table=partial(by, keys=("size",), row=_time_row),
        keys=("size",),
        left_out="'paper' gets one instance of each set at the three smallest sizes, and 5 s; 'exact' gets five "
        "at every size, and 1 s. The paper has ten, and 3 hours.",
        notes=(
            _CHANCE,
            "Cells are mean seconds, with the coefficient of variation in brackets. A mean includes the runs that "
            "reached their limit. The model is 'paper'; the published solver is Gurobi. A solver that takes no "
            "nonlinear model gets its linearisation.",
            "The published means are given as the lower and the higher: our copy of the table does not show which "
            "distribution set is which.",
        ),
        layouts=layouts.TIMES,
    ),
    _study(
        "rescue-4",
        "GREEDY and SCHED against the optimum, for RUASP/C",
        runs=_collaboration_runs,
        table=_by_set_and_size,
        keys=("set", "size"),
        layouts=layouts.COLLABORATION,
        left_out="Three instances of each size and set, not ten. 'exact' has 2 s, and 'paper' 3 s at the two "
        "smallest sizes only, not 3 hours.",
        notes=(
            f"{_CHANCE} An incident has each need with the same chance, and may have none. "
            "The other reading, 0.2, gives lower ratios to the optimum.",
            _RATIOS,
            "LB is the solver's bound on the paper's model, 'paper', at the time limit. The published one is "
            "Gurobi's, and is the optimum only at 10/10. Our copy of the table is scrambled: its cells were placed "
            "by their quotients and by section 6.1, and one ratio and one coefficient are illegible.",
        ),
    ),
    _study(
        "rescue-preprocessing",
        "What section 5.2's preprocessing removes from the models",
        runs=_preprocessing_runs,
        table=partial(by, keys=("variant", "chance"), row=_preprocessing_row),
        keys=("variant",),
        left_out="Two instances of each size, not ten.",
        notes=(
            "The paper's Table 1 can mean a chance of 0.25 or of 0.2 for each capability and need, so both are shown.",
            "Cells are means over the instances of all ten sizes. The published figures are expected values.",
        ),
        layouts=layouts.PREPROCESSING,
    ),
)
