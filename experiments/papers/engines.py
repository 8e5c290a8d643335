"""Tables II to VII and Figure 2 of the engines paper."""

import math
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from fireopt.experiments.papers.layouts import engines as layouts
from fireopt.experiments.papers.study import Origin, RowValues, Study, by, runs_on
from fireopt.experiments.runner.readings import mean, remarks, result_of
from fireopt.experiments.runner.specs import Generated, RunSpec
from fireopt.experiments.tables.figures import finish, panels, style
from fireopt.io.documents import load

_study = partial(Study, source="Wu, Chu, Che and Zhou, IEEE T-ITS 19(4), 2018")
_LIMIT = 600.0
_SIZE = ("fires", "engines")
_HUZHONG = (7, 40)
_BENCHMARKS = ((10, 48), (15, 72), (20, 90), (50, 250))
_FLEETS = {10: (40, 42, 45), 15: (68, 69, 70), 20: (86, 87, 89)}
_ALGORITHMS = ("greedy", "dp", "exact")
_INSTANCES = 5
_NONLINEAR = (
    "The published solver is LINGO. A solver that takes nonlinear models, as SCIP does, gets them as they stand, "
    "and any other their exact linearisation."
)
_ALGORITHM_NAMES = (
    "Heur. is 'greedy', the paper's heuristic, which starts afresh for each number of engines. DP is 'dp'. The "
    "paper has no counterpart of 'exact'."
)
_METHODS = f"{_ALGORITHM_NAMES} The solver runs 'paper'."
_MEANS = "Our cells are means over five instances of each size."
_COVERAGE = "Coverage is the share of the proven front's points, from 'exact', that a method finds."
_NOT_PRINTED = (
    "The benchmark instances are not printed, so ours have their n fires and m engines, "
    "and section VII-D's method."
)
_TRZ = "TRZ is not described in the paper, and is only quoted."


def _solved(
    size: tuple[int, int], limits: dict[str, float], number: int = 0, solver: str = "highs"
) -> list[RunSpec]:
    fires, engines = size
    # With one seed at every size, each instance would begin with the same fires, and share their luck.
    seed = _INSTANCES * fires + number
    instance = (
        "huzhong" if size == _HUZHONG else Generated("engines", fires=fires, engines=engines, seed=seed)
    )
    return runs_on(instance, limits, {"fires": fires, "engines": engines}, solver=solver)


def _by_algorithms(size: tuple[int, int], quick: bool) -> list[RunSpec]:
    limits = dict.fromkeys(_ALGORITHMS, 0.2 if quick else _LIMIT)
    return [
        run
        for number in range(1 if size == _HUZHONG else _INSTANCES)
        for run in _solved(size, limits, number)
    ]


def _by_model(size: tuple[int, int], quick: bool, method: str = "paper") -> list[RunSpec]:
    return _solved(size, {method: 4 if quick else _LIMIT}, solver="scip")


def _front(result: dict[str, Any]) -> dict[int, float]:
    return {point["engines"]: point["time"] for point in result.get("front") or ()}


def _points(runs: pd.DataFrame, method: str) -> float:
    results = runs.loc[runs["method"] == method, "result"]
    return float(
        pd.Series([len(_front(result)) if result else math.nan for result in results]).mean(skipna=False)
    )


def _coverage(runs: pd.DataFrame, method: str) -> float:
    shares = []
    for instance in runs.loc[runs["method"] == method, "instance"]:
        own = runs[runs["instance"] == instance]
        proof, result = result_of(own, "exact"), result_of(own, method)
        if proof.get("status") != "optimal" or not result:
            return math.nan
        front, found = _front(proof), _front(result)
        shares.append(
            sum(math.isclose(found.get(n, math.inf), time) for n, time in front.items()) / len(front)
        )
    return 100 * sum(shares) / len(shares)


def _model_runs(quick: bool) -> list[RunSpec]:
    sizes = (_HUZHONG, *_BENCHMARKS)
    return [
        run for size in sizes for method in ("paper-p0", "paper") for run in _by_model(size, quick, method)
    ]


def _model_row(runs: pd.DataFrame) -> RowValues:
    row: RowValues = {}
    for method in runs["method"]:
        row |= {f"{method} {name}": mean(runs, method, name) for name in ("variables", "constraints")}
        seconds = mean(runs, method, "seconds")
        row |= {
            f"{method} points": _points(runs, method),
            f"{method} seconds": seconds,
            f"{method} ms": 1000 * seconds,
        }
    return row


def _huzhong_table(runs: pd.DataFrame) -> pd.DataFrame:
    fronts = {method: _front(result_of(runs, method)) for method in runs["method"]}
    rows = [
        {"engines": engines} | {method: front.get(engines) for method, front in fronts.items()}
        for engines in load("huzhong").totals
    ]
    milliseconds = {method: 1000 * mean(runs, method, "seconds") for method in fronts}
    return pd.DataFrame([*rows, {"engines": "time in ms", **milliseconds}]).assign(remarks=remarks(runs))


def _algorithm_row(runs: pd.DataFrame) -> RowValues:
    methods = runs["method"].unique()
    return {
        "instances": runs["instance"].nunique(),
        "points": _points(runs, "exact"),
        **{f"{method} coverage %": _coverage(runs, method) for method in methods if method != "exact"},
        **{f"{method} ms": 1000 * mean(runs, method, "seconds") for method in methods},
    }


def _large_runs(quick: bool) -> list[RunSpec]:
    return [
        run
        for fires in range(100, 1001, 100)
        for number in range(1 if quick else _INSTANCES)
        for run in _solved(
            (fires, 5 * fires),
            {"greedy": 1 + fires // 100, "dp": 1 + fires // 60, "exact": 0.5}
            if quick
            else dict.fromkeys(_ALGORITHMS, _LIMIT),
            number,
        )
    ]


def _depot_runs(quick: bool, *, exact_only: bool = False) -> list[RunSpec]:
    runs = []
    for depots in (2, 3, 4):
        solved = partial(runs_on, f"huzhong-{depots}", labels={"depots": depots})
        if not exact_only:
            runs += solved({"paper": 6 if quick else _LIMIT}, solver="scip")
            runs += solved({"tight": 3 if quick else _LIMIT})
        runs += solved({"exact": 2 if quick else _LIMIT})
    return runs


def _depot_row(runs: pd.DataFrame) -> RowValues:
    row = {f"paper {name}": mean(runs, "paper", name) for name in ("variables", "constraints")}
    for method in runs["method"]:
        row |= {f"{method} points": _points(runs, method), f"{method} seconds": mean(runs, method, "seconds")}
    return row


def _fronts_table(runs: pd.DataFrame) -> pd.DataFrame:
    fronts = {f"hours with {run['depots']} depots": _front(run["result"]) for run in runs.to_dict("records")}
    table = pd.DataFrame(fronts, index=list(load("huzhong").totals), dtype=float)
    return table.rename_axis("engines").reset_index().assign(remarks=remarks(runs))


def _fronts_figure(runs: pd.DataFrame, table: pd.DataFrame) -> Figure:
    figure, (ax,) = panels(["Huzhong, with generated further depots"], size=(6, 3.8))
    for position, depots in enumerate(runs["depots"]):
        ax.plot(table["engines"], table[f"hours with {depots} depots"], **style(position))
    return finish(figure, "engines", "total rescue time (hours)", [f"{n} depots" for n in runs["depots"]])


_SHORTER = "Time limits are seconds, not 10 minutes."
_DEPOTS = (
    "The fires are Huzhong's. The further depots' distances are drawn as in the paper, which omits its own."
)
_by_size = partial(by, keys=_SIZE, row=_algorithm_row)

STUDIES = (
    _study(
        "engines-2",
        "Model P against model P0",
        origin=Origin.DRAWN,
        runs=_model_runs,
        table=partial(by, keys=_SIZE, row=_model_row),
        keys=_SIZE,
        layouts=layouts.MODELS,
        left_out=_SHORTER,
        notes=(
            "The first row is the paper's own Huzhong fire.",
            _NOT_PRINTED,
            _NONLINEAR,
            "P0 is 'paper-p0', and P is 'paper'. We count a two-sided constraint once, where the paper's "
            "figures for P0 count it twice.",
        ),
    ),
    _study(
        "engines-3",
        "The front of the Huzhong fire",
        origin=Origin.OWN,
        runs=lambda quick: _by_algorithms(_HUZHONG, quick) + _by_model(_HUZHONG, quick),
        table=_huzhong_table,
        keys=("engines",),
        layouts=layouts.FRONT,
        left_out=_SHORTER,
        notes=(
            "Cells are hours to put out all the fires, but for the last row, which is computing time.",
            _METHODS,
            _NONLINEAR,
            _TRZ,
        ),
    ),
    _study(
        "engines-4",
        "The algorithms on the benchmark sizes",
        origin=Origin.DRAWN,
        runs=lambda quick: [
            run for size in _BENCHMARKS for run in _by_algorithms(size, quick) + _by_model(size, quick)
        ],
        table=_by_size,
        keys=_SIZE,
        left_out=_SHORTER,
        layouts=layouts.BENCHMARKS,
        notes=(_NOT_PRINTED, f"{_MEANS} The solver gets the first.", _METHODS, _COVERAGE, _NONLINEAR, _TRZ),
    ),
    _study(
        "engines-5",
        "The algorithms with other numbers of engines",
        origin=Origin.DRAWN,
        runs=lambda quick: [
            run
            for fires, fleets in _FLEETS.items()
            for engines in fleets
            for run in _by_algorithms((fires, engines), quick)
        ],
        table=_by_size,
        keys=_SIZE,
        left_out=_SHORTER,
        layouts=layouts.BENCHMARKS,
        notes=(_NOT_PRINTED, _MEANS, _ALGORITHM_NAMES, _COVERAGE, _TRZ),
    ),
    _study(
        "engines-6",
        "The algorithms on up to 1000 fires",
        origin=Origin.DRAWN,
        runs=_large_runs,
        table=_by_size,
        keys=_SIZE,
        left_out=f"One instance of each size, not five. {_SHORTER}",
        layouts=layouts.LARGE,
        notes=(
            "Cells are means over the instances of n fires and m engines. No two sizes share a seed.",
            _ALGORITHM_NAMES,
            _COVERAGE,
            "The published points at 100 and 300 fires are probably misprints: the paper's method gives about 132 "
            "and 395 on average.",
        ),
    ),
    _study(
        "engines-7",
        "Huzhong with several depots",
        origin=Origin.DRAWN,
        runs=_depot_runs,
        table=partial(by, keys=("depots",), row=_depot_row),
        keys=("depots",),
        left_out=_SHORTER,
        layouts=layouts.DEPOTS,
        notes=(
            _DEPOTS,
            "Model PM is 'paper', with (21) multiplied out, which takes one more variable and constraint for each "
            "fire. The paper has no counterpart of 'tight' and 'exact'.",
            _NONLINEAR,
        ),
    ),
    _study(
        "engines-figure-2",
        "The fronts of Huzhong with several depots",
        origin=Origin.DRAWN,
        runs=partial(_depot_runs, exact_only=True),
        table=_fronts_table,
        figure=_fronts_figure,
        layouts=layouts.FRONTS,
        left_out=_SHORTER,
        notes=(
            _DEPOTS,
            "The fronts are those of 'exact'. The paper's figure prints no values to put beside them.",
        ),
    ),
)
