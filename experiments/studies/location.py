"""Tables 3 and 5 to 9, and Figures 4 and 6, of the location paper."""

import math
from functools import partial
from typing import Any

import pandas as pd

from fireopt.experiments.readings import best_bound, mean, percent_off, remarks, result_of, value_at
from fireopt.experiments.runner.specs import Generated, RunSpec
from fireopt.experiments.studies import location_figures as figures
from fireopt.experiments.studies.study import HOUR, Origin, Row, Study, by, runs_on

_study = partial(Study, source="Liu, Soleimaniamiri, Li and Xie, CACAIE 37, 2022")
_SI = "stingy-interchange"
_METHODS = ("paper", _SI, "exact")
_QUICK_GRID_LIMITS = {"paper": 6.0, _SI: 3.0, "exact": 8.0}
_QUICK_CITY_LIMITS = {_SI: 2.0, "exact": 6.0}
# Scenario and number of vehicle types.
_SETTINGS = ((1, 3), (1, 4), (1, 5), (2, 3))
_GRID_KEYS = ("scenario", "types", "grid")
# Table 5 has eight time limits, in steps of half an hour, and Figure 4 has six.
_CITY_STEPS, _GRID_STEPS = 8, 6
_TERMS = {name: name for name in ("damage", "travel", "installation", "vehicles")} | {
    "response time": "mean_response_time"
}
_CITY_DEFAULTS = {"demand_growth": 1, "travel_rate": 1, "onset": 5, "steepness": 0.25}


def _grid_runs(quick: bool, settings: tuple[tuple[int, int], ...], limit: float) -> list[RunSpec]:
    runs = []
    for scenario, types in settings:
        quick_sizes = (7, 9, 12) if (scenario, types) == _SETTINGS[0] else (7,)
        for size in quick_sizes if quick else range(7, 13):
            runs += runs_on(
                Generated("location", size=size, scenario=scenario, vehicle_types=types),
                _QUICK_GRID_LIMITS if quick else dict.fromkeys(_METHODS, limit),
                {"scenario": scenario, "types": types, "grid": f"{size}×{size}"},
            )
    return runs


def _gap(runs: pd.DataFrame, method: str, instance_runs: pd.DataFrame) -> float:
    """In percent. A heuristic has no bound, and borrows the best of the instance's other runs."""
    bound = mean(runs, method, "bound") if method in ("paper", "exact") else best_bound(instance_runs)
    return percent_off(bound, mean(runs, method, "objective"))


def _grid_row(runs: pd.DataFrame) -> Row:
    row: Row = {}
    for method in _METHODS:
        name = "SI" if method == _SI else method
        row[f"{name} objective"] = mean(runs, method, "objective")
        row[f"{name} gap %"] = _gap(runs, method, runs)
        row[f"{name} seconds"] = mean(runs, method, "seconds")
    return row


def _gaps_over_time(runs: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for grid, own in runs.groupby("grid", sort=False):
        for step in range(1, _GRID_STEPS + 1):
            row: Row = {"grid": grid, "share of limit": f"{step}/{_GRID_STEPS}"}
            for method in _METHODS:
                result = result_of(own, method)
                seconds = (
                    mean(own, method, "time_limit") * step / _GRID_STEPS if step < _GRID_STEPS else math.inf
                )
                bound = best_bound(own) if method == _SI else value_at(result, seconds, "bound")
                row[f"{'SI' if method == _SI else method} gap %"] = percent_off(
                    bound, value_at(result, seconds)
                )
            rows.append(row | {"remarks": remarks(own)})
    return pd.DataFrame(rows)


def _city(**changes: Any) -> Generated:
    return Generated("location", layout="city", **_CITY_DEFAULTS | changes)


def _city_runs(quick: bool) -> list[RunSpec]:
    step_seconds = 2 if quick else HOUR / 2
    return [
        run
        for step in ((2, 8) if quick else range(1, _CITY_STEPS + 1))
        for run in runs_on(
            _city(), dict.fromkeys(_METHODS, step * step_seconds), {"share of limit": f"{step}/{_CITY_STEPS}"}
        )
    ]


def _city_table(runs: pd.DataFrame, key: str) -> pd.DataFrame:
    def row(own: pd.DataFrame) -> Row:
        run = own.iloc[0]
        terms = run["result"].get("terms", {})
        return {
            "time limit": run["time_limit"],
            "objective": run["objective"],
            "gap %": _gap(own, run["method"], runs[runs["instance"] == run["instance"]]),
            "seconds": run["seconds"],
            **{column: terms.get(term) for column, term in _TERMS.items()},
        }

    return by(runs, (key, "method"), row)


def _varied_runs(
    quick: bool, keyword: str, values: tuple[float, ...], methods: tuple[str, ...]
) -> list[RunSpec]:
    limits = {method: _QUICK_CITY_LIMITS[method] if quick else HOUR for method in methods}
    return [
        run
        for value in values
        for run in runs_on(_city(**{keyword: value}), limits, {keyword.replace("_", " "): value})
    ]


def _layout_table(runs: pd.DataFrame) -> pd.DataFrame:
    def row(own: pd.DataFrame) -> Row:
        result = result_of(own, "exact")
        if not result.get("solution"):
            return dict.fromkeys(("objective", "vehicles", "stations in use"))
        in_use = sum(any(counts.values()) for counts in result["solution"]["vehicles"].values())
        return {
            "objective": result["objective"],
            "vehicles": result["terms"]["vehicles"],
            "stations in use": in_use,
        }

    return by(runs, ("onset",), row)


_GRIDS = (
    "The paper gives no travel cost. Ours is 0.1 for a unit of distance. HiGHS takes the place of Gurobi.",
    "SI is 'stingy-interchange'. Its gap is to the best bound of any run on the instance; the paper's is to Gurobi's.",
)
_CITY = (
    "The Harbin data is not public. Our synthetic city has its size and its vehicle prices, in thousands of dollars. "
    "The published costs have no stated unit, so compare trends, fleets and response times.",
    "The gap of 'stingy-interchange' is to the best bound of any run on the instance.",
)
_ONSETS = (5, 10, 15, 20)


def _sensitivity(number: int, keyword: str, values: tuple[float, ...], what: str) -> Study:
    key = keyword.replace("_", " ")
    return _study(
        f"location-{number}",
        f"The effect of {what}",
        origin=Origin.SYNTHETIC,
        runs=partial(_varied_runs, keyword=keyword, values=values, methods=(_SI, "exact")),
        table=partial(_city_table, key=key),
        keys=(key, "method"),
        left_out="Time limits are at most 6 s, not an hour.",
        notes=_CITY,
    )


STUDIES = (
    _study(
        "location-3",
        "The solver against the heuristic on grids",
        origin=Origin.DRAWN,
        runs=partial(_grid_runs, settings=_SETTINGS, limit=HOUR),
        table=partial(by, keys=_GRID_KEYS, row=_grid_row),
        keys=_GRID_KEYS,
        left_out="Six of the 24 rows are run. Time limits are at most 8 s, not an hour.",
        notes=_GRIDS,
    ),
    _study(
        "location-5",
        "The city under growing time limits",
        origin=Origin.SYNTHETIC,
        runs=_city_runs,
        table=partial(_city_table, key="share of limit"),
        keys=("share of limit", "method"),
        left_out="Two of the eight time limits are run, and the longest is 16 s, not 4 hours.",
        notes=(*_CITY, "Beside 'paper', which HiGHS solves, stand the published figures of Gurobi."),
    ),
    _sensitivity(6, "demand_growth", (1, 2, 3, 4), "demand growth"),
    _sensitivity(7, "travel_rate", (0, 0.5, 1, 1.5, 2), "the travel cost"),
    _sensitivity(8, "onset", _ONSETS, "the damage curve's onset, T0"),
    _sensitivity(9, "steepness", (0.05, 0.15, 0.25, 0.35, 0.45), "the damage curve's steepness, A"),
    _study(
        "location-figure-4",
        "Gaps by grid and time",
        origin=Origin.DRAWN,
        runs=partial(_grid_runs, settings=_SETTINGS[:1], limit=3 * HOUR),
        table=_gaps_over_time,
        keys=("grid", "share of limit"),
        figure=figures.gap_maps,
        left_out="Three of the six grids are run. Time limits are at most 8 s, not 3 hours.",
        notes=(
            *_GRIDS,
            "Each gap is read from one run's history. The paper's text quotes only two of its values.",
        ),
    ),
    _study(
        "location-figure-6",
        "Where the vehicles stand, by the damage curve's onset",
        origin=Origin.SYNTHETIC,
        runs=partial(_varied_runs, keyword="onset", values=_ONSETS, methods=("exact",)),
        table=_layout_table,
        figure=lambda runs, _: figures.layouts(_city(), runs),
        left_out="Time limits are at most 6 s, not an hour.",
        notes=(_CITY[0], "The plans are those of 'exact'. The published vehicle counts are in location-8."),
    ),
)
