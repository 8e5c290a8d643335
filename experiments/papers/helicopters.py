"""Tables 6 to 10 and Figures 8 to 11 of the helicopters paper."""

import math
from collections import Counter
from functools import partial

import pandas as pd

from fireopt.core.progress import OPTIMALITY_GAP
from fireopt.experiments.papers import helicopters_figures as figures
from fireopt.experiments.papers.layouts import helicopters as layouts
from fireopt.experiments.papers.study import HOUR, Origin, RowValues, Study, by, runs_on
from fireopt.experiments.runner.readings import best_objective, mean, remarks, result_of, value_at
from fireopt.experiments.runner.specs import Generated, RunSpec
from fireopt.experiments.tables.curves import seconds_to_target
from fireopt.instances.helicopters import SIZES, HelicoptersPlan, plan_tables
from fireopt.solving.operations import generate

_study = partial(
    Study,
    source="Rodríguez Barreiro and others, On an optimization model for firefighting helicopter planning",
    origin=Origin.SYNTHETIC,
)
_HEURISTICS = ("sa", "ils", "search")
# The paper gives its solver a day, and each heuristic ten runs, looked at five times in 25 minutes.
_LIMITS = {"paper": 24 * HOUR} | dict.fromkeys(("exact", *_HEURISTICS), 1500.0)
_SEEDS, _STEPS = 10, 5
_QUICK_LARGE_LIMITS = {"paper": 4.0, "exact": 6.0} | dict.fromkeys(_HEURISTICS, 3.0)
_QUICK_LIMITS = {
    "S": {"paper": 3.0, "exact": 4.0, "sa": 1.0, "ils": 1.0, "search": 1.0},
    "M": _QUICK_LARGE_LIMITS,
    "B": _QUICK_LARGE_LIMITS,
}
_QUICK_LARGE_SIZES = ("M1", "M7", "M13", "B2", "B6", "B10")
# The appendix calls its instance B12, which Table 9 lacks, and describes one of the size of B10.
_APPENDIX_SIZE = "B10"
# The ε in the paper's relative percentage difference, whose value it does not give.
_EPSILON = 1e-9


def _solved(size: str, method: str, quick: bool, seed: int = 0) -> list[RunSpec]:
    limit = (_QUICK_LIMITS[size[0]] if quick else _LIMITS)[method]
    return runs_on(Generated("helicopters", size=size), {method: limit}, {"size": size}, seed=seed)


def _runs(quick: bool, family: str, methods: tuple[str, ...]) -> list[RunSpec]:
    return [
        run
        for size in SIZES
        if size[0] == family and (not quick or family == "S" or size in _QUICK_LARGE_SIZES)
        for method in methods
        for seed in range(_SEEDS if method in _HEURISTICS and family != "S" and not quick else 1)
        for run in _solved(size, method, quick, seed)
    ]


def _time_row(runs: pd.DataFrame) -> RowValues:
    proven = runs["status"] == "optimal"
    runs = runs.assign(
        reached=seconds_to_target(runs, OPTIMALITY_GAP).replace(math.inf, math.nan),
        proof=runs["seconds"].where(proven),
    )
    seconds = {f"{method} seconds to proof": mean(runs, method, "proof") for method in ("paper", "exact")}
    seconds |= {f"{method} seconds to best": mean(runs, method, "reached") for method in _HEURISTICS}
    return {
        **_dimensions(runs),
        "best objective": best_objective(runs),
        "proven": "yes" if proven.any() else "no",
        **seconds,
        **{name.replace("seconds", "minutes"): value / 60 for name, value in seconds.items()},
    }


def _plan_rows(size: str, runs: pd.DataFrame, table: str) -> list[RowValues]:
    """One of the tables that describe the plan of the only run."""
    solution = runs["result"].iloc[0].get("solution")
    if not solution:
        return []
    return [
        dict(row)
        for row in plan_tables(generate("helicopters", size=size), HelicoptersPlan.from_dict(solution))[table]
    ]


def _terms_row(runs: pd.DataFrame) -> RowValues:
    terms = result_of(runs, "exact").get("terms", {})
    flights = _plan_rows(runs["size"].iloc[0], runs, "runs")
    return {
        "status": runs["status"].iloc[0],
        "drops": sum(flight["drops"] for flight in flights) if flights else None,
        "flight intervals": terms.get("flight"),
        "circuit changes": terms.get("change"),
        "blank intervals": terms.get("blank"),
    }


def _dimensions(runs: pd.DataFrame) -> RowValues:
    size = SIZES[runs["size"].iloc[0]]
    return {
        "helicopters": size.helicopters,
        "trajectories": size.trajectories,
        "fire points": size.fires,
        "hours": size.intervals * size.interval_minutes / 60,
        "interval minutes": size.interval_minutes,
    }


def _size_row(runs: pd.DataFrame) -> RowValues:
    row = _dimensions(runs)
    for method in runs["method"].unique():
        row[f"{method} objective"] = mean(runs, method, "objective")
        if method not in _HEURISTICS:
            row[f"{method} gap %"] = 100 * mean(runs, method, "gap")
            row[f"{method} gap (ratio)"] = mean(runs, method, "gap")
    return row


def _sa_against_ils(runs: pd.DataFrame, _: pd.DataFrame) -> str:
    def winner(own: pd.DataFrame) -> str:
        sa, ils = (mean(own, method, "objective") for method in ("sa", "ils"))
        if math.isnan(sa + ils):
            return "unknown"
        return "equal" if math.isclose(sa, ils, rel_tol=OPTIMALITY_GAP) else "ils" if ils > sa else "sa"

    days = Counter(winner(own) for _, own in runs.groupby("size"))
    return (
        f"The paper finds that ILS dominates SA. On our days, 'ils' ends with the better mean on "
        f"{days['ils']}, 'sa' on {days['sa']}, and they are equal on {days['equal']}."
    )


def _changes(_: pd.DataFrame, table: pd.DataFrame) -> str:
    return (
        f"None of the published plans changes a circuit, and {(table['circuit changes'] > 0).sum()} of our "
        f"{table['circuit changes'].count()} do. Whether a change pays depends on how the fire's efficiencies shift "
        "and on the objective's weights, which are ours."
    )


def _progress_table(runs: pd.DataFrame, *, relative: bool) -> pd.DataFrame:
    """Each heuristic's mean objective over time or, if `relative`, its difference from the best plan."""
    rows = []
    for size, own in runs.groupby("size", sort=False):
        best, limit = best_objective(own), mean(own, _HEURISTICS[0], "time_limit")
        for step in range(1, _STEPS + 1):
            # The last look is at the plan that counts, which may come a moment after the limit.
            seconds = limit * step / _STEPS if step < _STEPS else math.inf
            held = own.assign(held=own["result"].map(partial(value_at, seconds=seconds)))
            values = {method: mean(held, method, "held") for method in _HEURISTICS}
            if relative:
                values = {method: (best - value) / (abs(best) + _EPSILON) for method, value in values.items()}
            else:
                values["paper"] = mean(own, "paper", "objective")
            rows.append({"size": size, "seconds": limit * step / _STEPS, **values, "remarks": remarks(own)})
    return pd.DataFrame(rows)


def _working_times(runs: pd.DataFrame) -> pd.DataFrame:
    flights = _plan_rows(_APPENDIX_SIZE, runs, "runs")
    rows = []
    for number, helicopter in enumerate(generate("helicopters", size=_APPENDIX_SIZE).helicopters, 1):
        own = [flight for flight in flights if flight["helicopter"] == helicopter.name]
        rows.append(
            {"helicopter": number, "drops": sum(flight["drops"] for flight in own) if own else None}
            | {f"run {at}": f"{flight['leaves']}–{flight['lands']}" for at, flight in enumerate(own, 1)}
        )
    return pd.DataFrame(rows).assign(remarks=remarks(runs))


def _circuits(runs: pd.DataFrame) -> pd.DataFrame:
    no_plan = [dict.fromkeys(("trajectory", "from", "begins", "water", "fire"))]
    return pd.DataFrame(_plan_rows(_APPENDIX_SIZE, runs, "circuits") or no_plan).assign(remarks=remarks(runs))


_UNPUBLISHED = "The paper's instances and objective weights are not published. Ours have its sizes."
_APPENDIX = "The plan is that of 'ils', on a day of the size that Appendix A describes."
_MEANS = "A heuristic's figure is the mean over its seeds."
_RDP = "RDP is (best − objective) / |best|, where best is the best plan of any of these runs on the instance."
_NO_VALUES = "The paper's figure prints no values to put beside ours."
_FEW_SMALL = "Time limits are 1 to 4 s, not 25 minutes and 24 hours."
_FEW_LARGE = (
    "Three sizes are run, with one seed in place of ten. Time limits are 3 to 6 s, not 25 minutes and more."
)
_ONE_DAY = "The time limit is 3 s, not 25 minutes."
_METHODS = (
    "The solver runs 'paper'; the published one is Gurobi. G+SA is 'sa', and G+ILS is 'ils'. The paper has no "
    "counterpart of 'search' and 'exact'."
)
_SOLVER = (
    "The solver runs 'paper'; the published one is Gurobi. A gap is a ratio, as printed: 0.582 is 58.2%."
)
_by_size = partial(by, keys=("size",))
_appendix_run = partial(_solved, _APPENDIX_SIZE, "ils")


def _over_time(number: int, title: str, family: str, *, relative: bool) -> Study:
    return _study(
        f"helicopters-figure-{number}",
        title,
        runs=partial(_runs, family=family, methods=_HEURISTICS if relative else (*_HEURISTICS, "paper")),
        table=partial(_progress_table, relative=relative),
        figure=lambda _, table: figures.progress(table, "RDP" if relative else "objective"),
        left_out=_FEW_LARGE,
        notes=(_UNPUBLISHED, _MEANS, _RDP if relative else "'paper' is shown at its own limit.", _NO_VALUES),
        layouts=layouts.progress("RDP" if relative else "Objective"),
        findings=_sa_against_ils,
    )


STUDIES = (
    _study(
        "helicopters-6",
        "Time to the optimum on small days",
        runs=partial(_runs, family="S", methods=("paper", "exact", *_HEURISTICS)),
        table=partial(_by_size, row=_time_row),
        keys=("size",),
        left_out=_FEW_SMALL,
        layouts=layouts.TIMES,
        notes=(
            _UNPUBLISHED,
            _METHODS,
            "The solver and 'exact' are timed to their proof, and the heuristics to the best plan of any run. A "
            "method that did not get there has no time.",
        ),
    ),
    _study(
        "helicopters-7",
        "The optimal plans of the small days",
        runs=partial(_runs, family="S", methods=("exact",)),
        table=partial(_by_size, row=_terms_row),
        keys=("size",),
        left_out=_FEW_SMALL,
        notes=(_UNPUBLISHED, "The plans are those of 'exact'."),
        layouts=layouts.TERMS,
        findings=_changes,
    ),
    _study(
        "helicopters-8",
        "The solver on medium days",
        runs=partial(_runs, family="M", methods=("paper", "exact")),
        table=partial(_by_size, row=_size_row),
        keys=("size",),
        left_out=_FEW_LARGE,
        notes=(_UNPUBLISHED, _SOLVER),
        layouts=layouts.MEDIUM,
    ),
    _study(
        "helicopters-9",
        "The big days",
        runs=partial(_runs, family="B", methods=(*_HEURISTICS, "exact")),
        table=partial(_by_size, row=_size_row),
        keys=("size",),
        left_out=_FEW_LARGE,
        notes=(_UNPUBLISHED, _MEANS, "The paper's table gives sizes only; Gurobi found no plan in 24 hours."),
        layouts=layouts.BIG,
        findings=_sa_against_ils,
    ),
    _study(
        "helicopters-10",
        "Each helicopter's working times on a big day",
        runs=_appendix_run,
        table=_working_times,
        keys=("helicopter",),
        layouts=layouts.WORKING_TIMES,
        left_out=_ONE_DAY,
        notes=(_UNPUBLISHED, _APPENDIX),
    ),
    _over_time(8, "Objectives over time on medium days", "M", relative=False),
    _over_time(9, "Distance from the best plan on medium days", "M", relative=True),
    _over_time(10, "Distance from the best plan on big days", "B", relative=True),
    _study(
        "helicopters-figure-11",
        "The schedule of a big day",
        runs=_appendix_run,
        table=_circuits,
        layouts=layouts.CIRCUITS,
        figure=lambda runs, _: figures.schedule(
            generate("helicopters", size=_APPENDIX_SIZE), _plan_rows(_APPENDIX_SIZE, runs, "stops")
        ),
        left_out=_ONE_DAY,
        notes=(
            _UNPUBLISHED,
            _APPENDIX,
            "The table lists its circuits. The published times are in helicopters-10.",
        ),
    ),
)
