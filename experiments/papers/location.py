"""Tables 3 and 5 to 9, and Figures 4 and 6, of the location paper."""

import math
from functools import partial
from typing import Any

import pandas as pd

from fireopt.experiments.papers import location_figures as figures
from fireopt.experiments.papers.layouts import location as layouts
from fireopt.experiments.papers.study import HOUR, PUBLISHED, Origin, RowValues, Study, by, runs_on
from fireopt.experiments.runner.readings import best_bound, mean, percent_off, remarks, result_of, value_at
from fireopt.experiments.runner.specs import Generated, RunSpec

_study = partial(Study, source="Liu, Soleimaniamiri, Li and Xie, CACAIE 37, 2022")
_SI = "stingy-interchange"
_METHODS = ("paper", _SI, "exact")
_QUICK_GRID_LIMITS = {"paper": 6.0, _SI: 3.0, "exact": 8.0}
# In so short a time, 'exact' has a poorer plan than 'search', and a bound that says little.
_QUICK_CITY_LIMITS = {_SI: 4.0, "search": 4.0}
# Scenario and number of vehicle types.
_SETTINGS = ((1, 3), (1, 4), (1, 5), (2, 3))
# For a unit of distance: as the paper's section 2.2 has it, and as the objectives of its Table 3 suggest.
_STATED_TRAVEL_COST, _FITTED_TRAVEL_COST = 1.0, 0.1
_GRID_KEYS = ("scenario", "types", "grid")
# Table 5 has eight time limits, in steps of half an hour, and Figure 4 has six.
_CITY_STEPS, _GRID_STEPS = 8, 6
_TERMS = {name: name for name in ("damage", "travel", "installation", "vehicles")} | {
    "response time": "mean_response_time"
}
_CITY_DEFAULTS = {"demand_growth": 1, "travel_rate": 1, "onset": 5, "steepness": 0.25}


def _grid_runs(
    quick: bool, settings: tuple[tuple[int, int], ...], limit: float, travel_cost: float = _STATED_TRAVEL_COST
) -> list[RunSpec]:
    runs = []
    for scenario, types in settings:
        quick_sizes = (7, 9, 12) if (scenario, types) == _SETTINGS[0] else (7,)
        for size in quick_sizes if quick else range(7, 13):
            runs += runs_on(
                Generated(
                    "location", size=size, scenario=scenario, vehicle_types=types, travel_cost=travel_cost
                ),
                _QUICK_GRID_LIMITS if quick else dict.fromkeys(_METHODS, limit),
                {"scenario": scenario, "types": types, "grid": f"{size}×{size}"},
            )
    return runs


def _fitted_runs(quick: bool) -> list[RunSpec]:
    runs = _grid_runs(quick, _SETTINGS[:1] if quick else _SETTINGS, HOUR, _FITTED_TRAVEL_COST)
    return runs[: len(_METHODS)] if quick else runs


def _gap(runs: pd.DataFrame, method: str, instance_runs: pd.DataFrame) -> float:
    """In percent. A heuristic has no bound, and borrows the best of the instance's other runs."""
    bound = mean(runs, method, "bound") if method in ("paper", "exact") else best_bound(instance_runs)
    return percent_off(bound, mean(runs, method, "objective"))


def _grid_row(runs: pd.DataFrame) -> RowValues:
    row: RowValues = {}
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
            row: RowValues = {"grid": grid, "share of limit": f"{step}/{_GRID_STEPS}"}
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
    def row(own: pd.DataFrame) -> RowValues:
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
    limits = {
        m: _QUICK_CITY_LIMITS[m] if quick else HOUR for m in methods if m in _QUICK_CITY_LIMITS or not quick
    }
    return [
        run
        for value in values
        for run in runs_on(_city(**{keyword: value}), limits, {keyword.replace("_", " "): value})
    ]


def _trend(_: pd.DataFrame, table: pd.DataFrame, key: str, published: str) -> str:
    steps = table.groupby(key, sort=False)["objective"].min().diff().iloc[1:]
    if ((steps > 0) if published == "rises" else (steps < 0)).all():
        return f"The objective of our best plan {published} at every step, as the published one does."
    return f"The published objective {published} at every step. That of our best plans does not: give them more time."


def _fleet_table(runs: pd.DataFrame) -> pd.DataFrame:
    def row(own: pd.DataFrame) -> RowValues:
        result = result_of(own, "search")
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
    "The solver runs 'paper'; the published one is Gurobi. The paper has no counterpart of 'exact'.",
    "SI is 'stingy-interchange'. Its gap is to the best bound of any run on the instance; the paper's is to Gurobi's.",
)
_STATED = (
    "The travel cost is the distance, as in the paper's section 2.2. The published objectives are too low for that: "
    "they fit a tenth of the distance, which location-3-fitted uses."
)
_CITY = (
    "The Harbin data is not public. Our synthetic city has its size and its vehicle prices, in thousands of dollars. "
    "The published costs have no stated unit, so compare trends, fleets and response times.",
    "A heuristic's gap is to the best bound of any run on the instance.",
)
_ONSETS = (5, 10, 15, 20)


def _sensitivity(number: int, keyword: str, values: tuple[float, ...], what: str, trend: str) -> Study:
    key = keyword.replace("_", " ")
    return _study(
        f"location-{number}",
        f"The effect of {what}",
        origin=Origin.SYNTHETIC,
        runs=partial(_varied_runs, keyword=keyword, values=values, methods=(_SI, "search", "exact")),
        table=partial(_city_table, key=key),
        keys=(key, "method"),
        layouts=layouts.sensitivity(key),
        findings=partial(_trend, key=key, published=trend),
        left_out="Time limits are 4 s, not an hour, and 'exact' is not run, so there are no gaps.",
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
        layouts=layouts.GRIDS,
        left_out="Six of the 24 rows are run. Time limits are at most 8 s, not an hour.",
        notes=(_STATED, *_GRIDS),
    ),
    _study(
        "location-3-fitted",
        "The same grids, with the travel cost that fits the published objectives",
        origin=Origin.DRAWN,
        runs=_fitted_runs,
        table=partial(by, keys=_GRID_KEYS, row=_grid_row),
        keys=_GRID_KEYS,
        published_file=PUBLISHED / "location-3.csv",
        layouts=layouts.GRIDS,
        left_out="Only the first row is run. Time limits are at most 8 s, not an hour.",
        notes=(
            "The travel cost is a tenth of the distance, which is our choice and not the paper's.",
            *_GRIDS,
        ),
    ),
    _study(
        "location-5",
        "The city under growing time limits",
        origin=Origin.SYNTHETIC,
        runs=_city_runs,
        table=partial(_city_table, key="share of limit"),
        keys=("share of limit", "method"),
        left_out="Two of the eight time limits are run, and the longest is 16 s, not 4 hours.",
        layouts=layouts.CITY,
        notes=(*_CITY, "Under 'paper' stand the published figures of Gurobi."),
    ),
    _sensitivity(6, "demand_growth", (1, 2, 3, 4), "demand growth", "rises"),
    _sensitivity(7, "travel_rate", (0, 0.5, 1, 1.5, 2), "the travel cost", "rises"),
    _sensitivity(8, "onset", _ONSETS, "the damage curve's onset, T0", "falls"),
    _sensitivity(9, "steepness", (0.05, 0.15, 0.25, 0.35, 0.45), "the damage curve's steepness, A", "falls"),
    _study(
        "location-figure-4",
        "Gaps by grid and time",
        origin=Origin.DRAWN,
        runs=partial(_grid_runs, settings=_SETTINGS[:1], limit=3 * HOUR),
        table=_gaps_over_time,
        keys=("grid", "share of limit"),
        figure=figures.gap_maps,
        layouts=layouts.GAPS,
        left_out="Three of the six grids are run. Time limits are at most 8 s, not 3 hours.",
        notes=(
            _STATED,
            *_GRIDS,
            "Each gap is read from one run's history. The paper's text quotes only two of its values.",
        ),
    ),
    _study(
        "location-figure-6",
        "Where the vehicles stand, by the damage curve's onset",
        origin=Origin.SYNTHETIC,
        runs=partial(_varied_runs, keyword="onset", values=_ONSETS, methods=("search",)),
        table=_fleet_table,
        layouts=layouts.FLEETS,
        figure=lambda runs, _: figures.fleet_maps(_city(), runs),
        left_out="The time limit is 4 s, not an hour.",
        notes=(_CITY[0], "The plans are those of 'search'. The published vehicle counts are in location-8."),
    ),
)
