"""A comparison's tables, with the notes that define their figures."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from fireopt.core.errors import listed
from fireopt.core.progress import OPTIMALITY_GAP
from fireopt.experiments.comparing import grids as layouts
from fireopt.experiments.comparing.paired_tests import LEVEL, paired_tests, unit_of
from fireopt.experiments.comparing.scores import by_class, by_instance, by_method
from fireopt.experiments.runner.readings import best_bound, maximises, run_remark, withdrawals
from fireopt.experiments.runner.records import COUNTER
from fireopt.experiments.tables.table import Table

_MOST_FAILURES = 10
_LONGEST_REASON = 300
_BOLD = "Each run counts with what it had at its time limit. The best figures are in bold."
_PLANLESS = (
    "A run without a plan is charged the instance's longest time limit, and leaves its method with no mean "
    "objective or gap."
)
_GAPS = (
    "Gaps are means: to the best plan of any run on the instance, and to the best bound that holds for the whole "
    "problem."
)
_ROOT = "The root gap is the distance of a formulation's LP bound from the best plan of any run."
_SCORE = "A score is the plans' mean or CVaR on common scenarios. The table of those has its interval."
_FORMULATIONS = (
    "The size is the model's columns, rows and nonzeros before presolve. Like the LP bound, it is without lazy "
    "rows and cuts. The LP gap is that bound's distance from the best plan of any run. "
    "A method has a time to proof only if all its runs ended in one."
)
_KNOWN = (
    "The gap to the best known value is over the instances that have one, and is negative where it is beaten."
)
_INTEGRAL = (
    "The primal integral is in seconds: the relative gap to the best plan known, or 1 without a plan, integrated up "
    "to the time limit."
)


@dataclass(frozen=True)
class Presentation:
    """A user's choices. `legend` spells out the instances' names, and `by` names their classes."""

    tolerance: float
    shift: float
    measures: Sequence[str]
    legend: str = ""
    caption: str = ""
    label: str = ""
    by: str = ""
    class_measures: Sequence[str] = ()
    control: str | None = None
    formulations: bool = False
    assessment: Table | None = None

    def tables(self, runs: pd.DataFrame) -> dict[str, Table]:
        """From scored runs: `summary`, `methods`, `tests`, `comparison`, and those asked for."""
        table = by_instance(runs, self.shift)
        summary = by_method(runs, self.shift)
        tests = paired_tests(runs, self.tolerance, self.control)
        seeds = runs["seed"].nunique()
        gaps = f"{_GAPS} {_KNOWN}" if "best known" in runs else _GAPS
        over = f"Best, mean and sample standard deviation (SD) are over {seeds} seeds. " if seeds > 1 else ""
        common = [f"{_BOLD} {_PLANLESS}", self.legend, _doubtful_values(runs), *withdrawals(runs)]
        means = (
            f"A plan within {100 * self.tolerance:g}% is at the best. {gaps} {_INTEGRAL} SGM is the geometric mean "
            f"with a shift of {self.shift:g} s; a run that never reaches the best is charged the time limit. "
            + _hopeless(runs)
        )
        tables = [
            Table(
                "summary",
                "By method",
                summary,
                [means, *common, *_failures(runs)],
                layout=layouts.summary_grids(summary, runs, self.tolerance),
            ),
            self._side_by_side("methods", table, runs, "instance", self.measures, [over, *common]),
            Table("tests", "Paired tests", tests, [_about_tests(runs)], layout=[layouts.tests_grid(tests)]),
            Table(
                "comparison",
                "By instance",
                table,
                [f"{over}{gaps} {_INTEGRAL}", *common],
                layout=[layouts.by_instance_grid(table, runs, self.tolerance)],
            ),
        ]
        if self.assessment is not None:
            tables.append(replace(self.assessment, notes=[*self.assessment.notes, self.legend]))
        if self.formulations:
            rows = table[table["method"].isin(with_bounds(runs)["method"])]
            grid = layouts.formulations_grid(rows, runs, self.tolerance)
            notes = [_FORMULATIONS + (f" Figures are means over {seeds} seeds." if seeds > 1 else ""), _BOLD]
            notes += [self.legend, *withdrawals(runs)]
            frame = rows.filter(["instance", "method", *layouts.FORMULATION_HEADINGS, "remarks"])
            tables.append(Table("formulations", "Formulations and bounds", frame, notes, layout=[grid]))
        if self.by:
            # A class takes an instance's place in the layout.
            classes = by_class(runs, self.shift).assign(instance=lambda rows: rows["class"].map(str))
            members = runs.assign(instance=runs["class"].map(str))
            notes = ["Counts are totals, and other figures are means over a class's runs.", *common]
            tables.append(
                self._side_by_side("classes", classes, members, self.by, self.class_measures, notes)
            )
        return {own.name: self._captioned(own) for own in tables}

    def _side_by_side(
        self,
        name: str,
        rows: pd.DataFrame,
        runs: pd.DataFrame,
        by: str,
        measures: Sequence[str],
        notes: list[str],
    ) -> Table:
        wide = rows.set_index(["instance", "method"])[list(measures)].unstack(sort=False)
        columns = {f"{method}: {own}": wide[own, method] for method in rows["method"] for own in measures}
        grid = layouts.in_columns_grid(rows, runs, measures, self.tolerance, by[0].upper() + by[1:])
        frame = pd.DataFrame(columns).rename_axis(by).reset_index()
        unseen = [own for own in measures if own.startswith(COUNTER) and runs[own].isna().all()]
        root = _ROOT if "root gap %" in measures else ""
        score = _SCORE if "score" in measures else ""
        notes = [root, score, *notes, f"No run recorded {listed(unseen)}." if unseen else ""]
        return Table(name, f"The methods side by side, by {by}", frame, notes, layout=[grid])

    def _captioned(self, table: Table) -> Table:
        title = f"{self.caption}: {table.title[0].lower()}{table.title[1:]}" if self.caption else table.title
        return replace(table, title=title, label=f"{self.label}-{table.name}" if self.label else "")


def _about_tests(runs: pd.DataFrame) -> str:
    paired = (
        "instances, by their means over the seeds"
        if unit_of(runs) == "instance"
        else "seeds of the one instance"
    )
    return (
        f"Exact two-sided Wilcoxon signed-rank tests on the {paired}, without the ties. Holm's correction is over each "
        f"measure's pairs of methods. Bold marks a difference at the level {LEVEL:g}, and the side that it favours; "
        "that takes at least six pairs that differ. A run without a plan has the worst gap, 1, and is charged the "
        "time limit. The effect is the rank-biserial correlation: 1 if the method wins every pair that differs, and "
        "-1 if it loses them all."
    )


def with_bounds(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs of the methods that have a model, a bound or a proof on any instance."""
    claims = runs.filter(["variables", "LP bound", "bound", "seconds to proof"]).notna().any(axis=1)
    return runs[(claims | (runs["withdrawn"] != "")).groupby(runs["method"]).transform("any")]


def _hopeless(runs: pd.DataFrame) -> str:
    names = [name for name, own in runs.groupby("instance", sort=False) if not own["objective"].count()]
    return f"No run has a plan for {listed(names)}, which the measures of quality leave out." if names else ""


def _doubtful_values(runs: pd.DataFrame) -> str:
    names = []
    for name, own in runs.groupby("instance", sort=False) if "best known" in runs else ():
        known, sign = own["best known"].iloc[0], -1 if maximises(own) else 1
        # A published value is often rounded.
        if sign * (best_bound(own) - known) > 100 * OPTIMALITY_GAP * abs(known):
            names.append(name)
    return (
        f"The best known value of {listed(names)} is better than a proven bound: check it." if names else ""
    )


def _failures(runs: pd.DataFrame) -> list[str]:
    failures = runs[runs["ending"] != "done"].drop_duplicates(["method", "reason"]).head(_MOST_FAILURES)
    return [
        f"Run of {run['method']} on {run['instance']}, {run_remark(run)}: {run['reason'][:_LONGEST_REASON]}"
        for run in failures.to_dict("records")
    ]
