"""Two plans side by side, in the words and tables that the terminal and the report share."""

from collections.abc import Mapping, Sequence
from typing import Any

from fireopt.analysis.contrast import Contrast
from fireopt.analysis.differences import Side, is_reweighted
from fireopt.core.units import amount, heading
from fireopt.core.verdict import Row, Tables
from fireopt.problems.registry import problem_named
from fireopt.reports.results import front_of, is_model_only, status_text
from fireopt.reports.text import cell, percent, with_units

Rows = Sequence[Mapping[str, Any]]
FIGURES = ("before", "after", "change", "gain")
_ARRIVALS = {"all": "all that is sent", "first": "the first to come"}


def caption(side: Side) -> str:
    """Its name, and what is proven of it."""
    result = side.result
    if result.status == "optimal":
        return f"{side.name} (proven {status_text(result)})"
    if not side.is_solved:
        return f"{side.name} (a feasible plan, as given)"
    if result.gap is None or is_model_only(result) or front_of(result):
        return f"{side.name} (feasible, not proven optimal)"
    return f"{side.name} (at most {percent(result.gap)} from the best)"


def headline(contrast: Contrast) -> str:
    name = contrast.objective_name
    if front_of(contrast.before.result):
        subject = f"The {name} at the front's last point" if name else "The front's last point"
    else:
        subject = f"The {name or 'objective'}"
    if not contrast.gain:
        return f"{subject} is as good after as before"
    was = abs(contrast.before.result.objective or 0)
    share = f" ({percent(abs(contrast.gain) / was)})" if was else ""
    size = amount(cell(abs(contrast.gain)), contrast.units.get("objective"))
    return f"{subject} is {'better' if contrast.gain > 0 else 'worse'} by {size}{share}"


def remarks(contrast: Contrast) -> list[str]:
    """What a reader must know to understand the figures."""
    sides = {"before": contrast.before, "after": contrast.after}
    said = [f"Withdrawn {label}: {text}" for label, side in sides.items() for text in side.result.withdrawn]
    if is_reweighted(problem_named(contrast.before.instance.problem), contrast.before, contrast.after):
        said.append(
            "Both plans are valued with the weights of the first instance. With the scenario's own weights, for "
            f"which any proof holds, the objective after is {cell(contrast.after.result.objective)}."
        )
    return said


def _signed(change: Any) -> str:
    return f"{'+' if change and change > 0 else ''}{cell(change)}"


def term_rows(contrast: Contrast) -> Rows:
    units = contrast.units
    return [
        row
        | {"term": heading(str(row["term"]).replace("_", " "), units.get(str(row["term"])))}
        | {column: _signed(row[column]) for column in ("change", "gain")}
        for row in contrast.terms
    ]


def reached_rows(contrast: Contrast) -> Rows:
    unit = contrast.before.instance.unit_of_time or contrast.after.instance.unit_of_time
    reached: Rows = contrast.reached
    return [
        {
            "reached by": _ARRIVALS[row["arrived"]],
            heading("within", unit): row["within"],
            "before": f"{row['before']:.1%}",
            "after": f"{row['after']:.1%}",
            "change": f"{100 * row['change']:+.1f} points" if row["change"] else "0",
        }
        for row in reached
    ]


def move_tables(contrast: Contrast) -> dict[str, Rows]:
    units = contrast.units
    return {
        name: with_units(
            [
                {column: _signed(v) if column.endswith(" change") else v for column, v in row.items()}
                for row in rows
            ],
            units,
        )
        for name, rows in contrast.moves.items()
        if rows
    }


def nothing_moves(contrast: Contrast) -> str:
    """What to say where no table of moves has a row."""
    before, after = (
        problem_named(side.instance.problem).plan_tables(side.instance, side.result.solution)
        for side in (contrast.before, contrast.after)
    )
    return "The two plans are the same." if before == after else "The two plans differ only in their details."


def change_columns(rows: Rows) -> list[str]:
    return [column for column in rows[0] if " change" in column]


def saved_tables(contrast: Contrast) -> Tables:
    """The tables for a workbook, whose figures stay numbers."""
    units = contrast.units
    time = contrast.before.instance.unit_of_time
    sides: list[Row] = [
        {"side": "before", "plan": caption(contrast.before)},
        {"side": "after", "plan": caption(contrast.after)},
    ]
    terms = [row | {"term": heading(str(row["term"]), units.get(str(row["term"])))} for row in contrast.terms]
    reached = [
        {heading(k, time) if k == "within" else k: v for k, v in row.items()} for row in contrast.reached
    ]
    notes: list[Row] = [{"note": text} for text in (f"{headline(contrast)}.", *remarks(contrast))]
    tables = {"sides": sides, "terms": terms, "reached": reached, **contrast.moves, "notes": notes}
    return {name: rows for name, rows in tables.items() if rows}
