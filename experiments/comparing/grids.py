"""A comparison's frames as people read them, with the best of each kind in bold."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fireopt.core.errors import InputError, unknown
from fireopt.experiments.comparing.scores import remark_on
from fireopt.experiments.runner.readings import for_model_only, maximises, rows_of
from fireopt.experiments.runner.records import COUNTER, counters_in
from fireopt.experiments.tables.grid import Cell, Column, Entry, Grid, Heading, decimals_for, text_of
from fireopt.experiments.tables.latex import fitting_cost


class _Statistic(NamedTuple):
    """`decimals` is None in the objective's unit. `sign` is 1 where less is better, and 0 where none is best."""

    heading: tuple[str, ...]
    decimals: int | None
    sign: int = 1

    def short(self) -> str:
        if self.decimals is None:
            return self.heading[-1]
        return " ".join([self.heading[0], *map(str.lower, self.heading[1:])])


_MEASURES = {
    "runs": _Statistic(("Runs", "All"), 0, 0),
    "plans": _Statistic(("Runs", "With a plan"), 0, 0),
    "reached best": _Statistic(("Runs", "At the best"), 0, -1),
    "proven": _Statistic(("Runs", "Proven"), 0, -1),
    "best": _Statistic(("Objective", "Best"), None),
    "objective": _Statistic(("Objective", "Mean"), None),
    "deviation": _Statistic(("Objective", "SD"), None, 0),
    "score": _Statistic(("Score",), None),
    "infeasible %": _Statistic(("Infeasible (%)",), 2),
    "off best %": _Statistic(("Gap (%)", "To best"), 2),
    "gap to best known %": _Statistic(("Gap (%)", "To known"), 2),
    "gap to best bound %": _Statistic(("Gap (%)", "To bound"), 2),
    "final gap %": _Statistic(("Gap (%)", "Final"), 2),
    "root gap %": _Statistic(("Gap (%)", "At the root"), 2),
    "bound": _Statistic(("Bound",), None, 0),
    "LP bound": _Statistic(("LP bound",), None, 0),
    "nodes": _Statistic(("Nodes",), 0, 0),
    **{name: _Statistic((name.title(),), 0, 0) for name in ("variables", "constraints", "nonzeros")},
    "primal integral": _Statistic(("Primal integral",), 3),
    "seconds": _Statistic(("Time (s)",), 3),
    "seconds to proof": _Statistic(("Time to proof (s)",), 3),
    "sgm seconds": _Statistic(("SGM time (s)", "In all"), 3),
    "sgm seconds to best": _Statistic(("SGM time (s)", "To best"), 3),
}
_TO_BOUND = "gap to best bound %"
_GAPS = ("off best %", "gap to best known %", _TO_BOUND)
_TIMES = ("seconds", "seconds to proof", "sgm seconds", "sgm seconds to best")
_OF_THE_MODEL = ("variables", "constraints", "nonzeros", "LP bound", "root gap %")
_CLOCK_RESOLUTION = 5e-4
_SIGNIFICANT_DIGITS = 7
# The headings of the table of formulations, which must be narrow for its columns to fit across a page.
FORMULATION_HEADINGS = {
    "variables": ("Size", "Cols"),
    "constraints": ("Size", "Rows"),
    "nonzeros": ("Size", "Nonz."),
    "LP bound": ("LP", "Bound"),
    "root gap %": ("LP", "Gap (%)"),
    "bound": ("Final bound",),
    "nodes": ("Nodes",),
    "seconds to proof": ("Proof (s)",),
}


def _statistic(name: str) -> _Statistic:
    """A measure of ours, or a method's own counter, of which no value is known to be best."""
    return _MEASURES.get(name) or _Statistic((name.removeprefix(COUNTER),), 0, 0)


def chosen_measures(measures: Sequence[str] | None, seeds: int, has_best_known: bool) -> list[str]:
    """What stands under each method's name when the methods are in columns."""
    if measures is None:
        objectives = ["best", "objective", "deviation"] if seeds > 1 else ["objective"]
        gaps = ["gap to best known %"] if has_best_known else []
        return [*objectives, *gaps] if seeds > 1 else [*objectives, *gaps, "seconds"]
    names = [measures] if isinstance(measures, str) else list(dict.fromkeys(measures))
    for name in names or [""]:
        if name not in _MEASURES and not str(name).startswith(COUNTER):
            raise InputError(
                f"{unknown('measure', name, _MEASURES)} (a method's own counter is {COUNTER}NAME)"
            )
        if name == "gap to best known %" and not has_best_known:
            raise InputError(f"the measure {name!r} needs best known values")
    return names


def summary_grids(summary: pd.DataFrame, runs: pd.DataFrame, tolerance: float) -> list[Grid]:
    counts = ["runs", "plans", "reached best", "proven"]
    return [
        Grid.of(
            ["Method"],
            (
                Entry((method,), Column(_statistic(name).heading), cell)
                for method, name, cell in _cells(summary, runs, names, tolerance, names[0] == "runs")
            ),
        )
        for names in (
            [*counts, *_bounded(_GAPS, summary)],
            ["primal integral", "seconds", "sgm seconds", "sgm seconds to best"],
            _present(["final gap %", *counters_in(summary)], summary) if _has_own_figures(runs) else [],
        )
        if names
    ]


def by_instance_grid(table: pd.DataFrame, runs: pd.DataFrame, tolerance: float) -> Grid:
    """A section for each instance, and in it a row for each method."""
    objectives = ["best", "objective", "deviation"] if runs["seed"].nunique() > 1 else ["objective"]
    gaps = _bounded(["gap to best known %" if "best known" in table else "off best %", _TO_BOUND], table)
    bounds = _present(["final gap %", "bound"], table) if _has_own_figures(runs) else []
    names = [*objectives, *gaps, *bounds, "primal integral", "seconds"]
    headings = {name: _heading(name, objectives) for name in names}
    return _in_sections(table, runs, headings, tolerance)


def formulations_grid(table: pd.DataFrame, runs: pd.DataFrame, tolerance: float) -> Grid:
    """The size, the bounds and the effort of each method on each instance."""
    return _in_sections(table, runs, FORMULATION_HEADINGS, tolerance)


def _in_sections(
    table: pd.DataFrame, runs: pd.DataFrame, headings: Mapping[str, Heading], tolerance: float
) -> Grid:
    entries = (
        Entry((method,), Column(headings[name]), cell, instance)
        for instance, rows, own in _instances(table, runs)
        for method, name, cell in _cells(rows, own, list(headings), tolerance)
    )
    return Grid.of(["Method"], entries)


def in_columns_grid(
    table: pd.DataFrame, runs: pd.DataFrame, names: Sequence[str], tolerance: float, stub: str = "Instance"
) -> Grid:
    """A row for each instance, and a group of columns for each method.

    Where a page is too narrow for that, each instance gets a row for each measure, or else for each method.
    """
    has_known = "best known" in table
    headings = {name: _statistic(name).short() for name in names}
    headings |= {"objective": "Objective"} if runs["seed"].nunique() == 1 else {}
    wide, by_measure, by_method = [], [], []
    for instance, rows, own in _instances(table, runs):
        known = [text_of(rows["best known"].iloc[0], _decimals(rows, "best known"))] if has_known else []
        for method, name, cell in _cells(rows, own, names, tolerance):
            wide.append(Entry((instance, *known), Column((method, headings[name])), cell))
            by_measure.append(Entry((instance, *known, headings[name]), Column((method,)), cell))
            by_method.append(Entry((instance, *known, method), Column((headings[name],)), cell))
    stubs = [stub, "Best known"] if has_known else [stub]
    grids = Grid.of(stubs, wide), Grid.of([*stubs, ""], by_measure), Grid.of([*stubs, "Method"], by_method)
    return min(grids, key=fitting_cost)


def tests_grid(tests: pd.DataFrame) -> Grid:
    def entries(row: Mapping[Any, Any]) -> Iterator[tuple[Column, Cell]]:
        for name in ("wins", "ties", "losses"):
            is_better = row["better"] == {"wins": row["method"], "losses": row["against"]}.get(name)
            yield Column((name.title(),)), Cell(str(row[name]), bold=bool(row["better"]) and is_better)
        for heading, p in (("Raw", row["p"]), ("Holm", row["adjusted p"])):
            is_significant = heading == "Holm" and bool(row["better"])
            yield (
                Column(("p-value", heading)),
                Cell("<0.0001" if p < 1e-4 else f"{p:.4f}", bold=is_significant),
            )
        yield Column(("Effect",)), Cell(text_of(row["effect"], 2))

    return Grid.of(
        ["Method", "Against"],
        (
            Entry((row["method"], row["against"]), column, cell, row["measure"].capitalize())
            for row in tests.to_dict("records")
            for column, cell in entries(row)
        ),
    )


def _bounded(gaps: Sequence[str], frame: pd.DataFrame) -> list[str]:
    """The gaps, without that to the bound if no method gave one."""
    return [name for name in gaps if name != _TO_BOUND or frame[name].notna().any()]


def _has_own_figures(runs: pd.DataFrame) -> bool:
    """Whether a method has counters, or a bound that the gaps to the best bound leave out."""
    return bool(counters_in(runs)) or any(for_model_only(run) for run in rows_of(runs))


def _present(names: Sequence[str], frame: pd.DataFrame) -> list[str]:
    return [name for name in names if frame[name].notna().any()]


def _heading(name: str, objectives: Sequence[str]) -> tuple[str, ...]:
    return ("Objective",) if [name] == objectives else _MEASURES[name].heading


def _instances(table: pd.DataFrame, runs: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame]]:
    runs_on = dict(iter(runs.groupby("instance")))
    return ((str(name), rows, runs_on[name]) for name, rows in table.groupby("instance", sort=False))


def _decimals(rows: pd.DataFrame, name: str) -> int:
    """Enough for one instance's objectives, whose unit may be of any size."""
    if name.startswith(COUNTER) or name == "nodes":
        return decimals_for(rows[name].dropna().tolist(), least=1)
    if (decimals := _MEASURES.get(name, _MEASURES["best"]).decimals) is not None:
        return decimals
    values = rows.filter(["best", "objective", "best known"]).to_numpy(float)
    largest = max(abs(values[~np.isnan(values)]), default=0)
    if not largest or (rows[name].dropna() % 1 == 0).all():
        return 0
    digits = math.floor(math.log10(largest)) + 1
    return max(0, min(_SIGNIFICANT_DIGITS - digits, max(2, 5 - digits)))


def _cells(
    rows: pd.DataFrame, runs: pd.DataFrame, names: Sequence[str], tolerance: float, remarked: bool = True
) -> Iterator[tuple[str, str, Cell]]:
    """Each method's cell for each measure. Its remarks are on the first that tells of the run."""
    own = {str(method): its for method, its in runs.groupby("method")}
    records = rows_of(rows)
    names = [name for name in names if name in rows]
    first = next((name for name in names if name not in _OF_THE_MODEL), names[0])
    bold = {name: _winners(records, own, name, tolerance) for name in names}
    for row in records:
        for name in names:
            remark = remark_on(own[row["method"]]) if remarked and name == first else ""
            text = text_of(row[name], _decimals(rows, name))
            yield row["method"], name, Cell(text, row["method"] in bold[name], remark=remark)


def _winners(
    rows: list[dict[Any, Any]], runs: Mapping[str, pd.DataFrame], name: str, tolerance: float
) -> set[str]:
    """The methods whose figure is the best of all, and was earned."""
    measure = _statistic(name)
    is_reversed = measure.decimals is None and maximises(runs[rows[0]["method"]])
    sign = -measure.sign if is_reversed else measure.sign
    values = {row["method"]: sign * row[name] for row in rows if pd.notna(row[name])}
    if not sign or len(rows) < 2 or not values:
        return set()
    best = min(values.values())
    if name in _TIMES or name == "primal integral":
        slack = _CLOCK_RESOLUTION
    else:
        slack = 100 * tolerance if name.endswith("%") else tolerance * abs(best)
    most_plans = max(row["plans"] for row in rows)

    def is_earned(row: Mapping[Any, Any]) -> bool:
        own = runs[row["method"]]
        # A method is not best by the runs that went well, nor with a count of none.
        if not 0 < row["plans"] == most_plans or (measure.sign < 0 and not row[name]):
            return False
        if name == "sgm seconds to best":
            return bool(row["reached best"])
        # Nor is it quick if it always ran out of time, or if it ended on a claim that another plan refutes.
        is_refuted = own["beaten optimum"].any() or (own["withdrawn"] != "").any()
        return name not in _TIMES or not (is_refuted or (own["stop"] == "time_limit").all())

    return {
        row["method"]
        for row in rows
        if values.get(row["method"], math.inf) <= best + slack and is_earned(row)
    }
