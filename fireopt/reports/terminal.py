"""Results as terminal tables. Users' text is never read as markup."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fireopt.analysis.contrast import Contrast
from fireopt.analysis.side_by_side import Entry
from fireopt.core.records import Instance
from fireopt.core.units import amount, heading, objective_name, units_of
from fireopt.core.verdict import Verdict
from fireopt.problems.registry import problem_named
from fireopt.reports import contrast_words
from fireopt.reports.coverage import Coverage, coverage_rows
from fireopt.reports.results import (
    bound_text,
    front_of,
    front_points,
    method_row,
    run_name,
    status_text,
    value_name,
)
from fireopt.reports.text import cell, duration, percent, printable, with_units
from fireopt.results.result import Result

_MOST_ROWS = 60
# The status that a shell gives a program whose reader has gone, as with `| head`.
_CLOSED_PIPE = 141


class _Console(Console):
    def on_broken_pipe(self) -> None:
        # Rich would exit with 1, which from `check` means a broken rule.
        self.quiet = True
        raise SystemExit(_CLOSED_PIPE)


def console(*, stderr: bool = False) -> Console:
    made = _Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not made.is_terminal:
        # A file or a pipe has no edge to wrap at.
        made.width = 200
    return made


def say(text: str, *, stderr: bool = False) -> None:
    """Print a line. One that standard error does not take is dropped, so that it cannot end a solve."""
    line = Text(printable(text))
    if stderr:
        with suppress(OSError, SystemExit):
            console(stderr=True).print(line, soft_wrap=True)
    else:
        console().print(line, soft_wrap=True)


def print_verbatim(text: str) -> None:
    """Print text that a program will read, such as JSON."""
    try:
        print(text, flush=True)
    except BrokenPipeError:
        raise SystemExit(_CLOSED_PIPE) from None


def print_table(rows: Sequence[Mapping[str, Any]], title: str = "", numeric: Iterable[str] = ()) -> None:
    """Print rows of column name to value. The middle of a long table is left out."""
    if not rows:
        return
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    columns = list(dict.fromkeys(column for row in rows for column in row))
    for column in columns:
        is_number = column in numeric or any(isinstance(row.get(column), int | float) for row in rows)
        table.add_column(Text(printable(column)), justify="right" if is_number else "left", overflow="fold")
    hidden = len(rows) - _MOST_ROWS
    for position, row in enumerate(
        rows if hidden <= 0 else [*rows[: _MOST_ROWS // 2], *rows[-_MOST_ROWS // 2 :]]
    ):
        if hidden > 0 and position == _MOST_ROWS // 2:
            table.add_row(*"…" * len(columns))
        table.add_row(*(Text(cell(row.get(column))) for column in columns))
    output = console()
    output.print()
    if title:
        output.print(Text(printable(title), style="bold"))
    for line in output.render_lines(table, pad=False):
        text = Text.assemble(*((segment.text, segment.style or "") for segment in line))
        text.rstrip()
        output.print(text)
    if hidden > 0:
        say(f"{hidden} rows are not shown; -o FILE saves them all.")


def print_reading(instance: Instance, *, stderr: bool) -> None:
    """How the instance's tables were mapped or converted. What went unread was a warning as it was loaded."""
    for remark in instance.reading_remarks:
        if remark.kind != "unread":
            say(f"input: {remark.text}", stderr=stderr)


def print_result(instance: Instance, result: Result) -> None:
    problem = problem_named(result.problem)
    units = units_of(problem, instance)
    say(f"{result.problem}, method {run_name(result)}: {status_text(result)} ({result.reason})")
    for sentence in result.withdrawn:
        say(f"withdrawn: {sentence}")
    say(
        f"{_objective(instance, result.objective)}   bound {bound_text(result)}   "
        f"gap {percent(result.gap)}   time {duration(result.seconds)}"
    )
    if result.terms:
        say(f"terms: {_terms(result.terms, units)}")
    if result.started_from:
        say(f"started from {result.started_from}" + (f" ({result.warm_start})" if result.warm_start else ""))
    for note in result.notes:
        say(note)
    if result.solution is not None:
        say("")
        say(problem.views.summarise(instance, result.solution))
        for title, rows in problem.plan_tables(instance, result.solution).items():
            print_table(with_units(rows, units), title)


def print_comparison(entries: Sequence[Entry]) -> None:
    rows = list(map(method_row, entries))
    for row, entry in zip(rows, entries, strict=True):
        if entry.result and entry.result.stop == "finished" and entry.result.solution is not None:
            row["note"] = ""
    print_table(rows, "Methods", numeric=("bound", "gap", "time"))
    for entry in entries:
        for sentence in entry.result.withdrawn if entry.result else ():
            say(f"withdrawn from {entry.method}: {sentence}")
    results = [entry.result for entry in entries if entry.result and front_of(entry.result)]
    if results and (front := front_of(results[0])):
        names = [f"{result.method} {result.solver or ''}".strip() for result in results]
        values = [{size: f"{value:.2f}" for size, value in front_points(result)} for result in results]
        print_table(
            [
                {front.resource: size}
                | {name: own.get(size) for name, own in zip(names, values, strict=True)}
                for size in sorted(set().union(*values))
            ],
            f"Pareto front: {value_name(results[0], front)} by number of {front.resource}",
            numeric=names,
        )


def print_contrast(contrast: Contrast) -> None:
    say(f"before: {contrast_words.caption(contrast.before)}")
    say(f"after: {contrast_words.caption(contrast.after)}")
    say(f"{contrast_words.headline(contrast)}.")
    for remark in contrast_words.remarks(contrast):
        say(remark)
    print_table(contrast_words.term_rows(contrast), "What each term gains", contrast_words.FIGURES)
    print_table(contrast_words.reached_rows(contrast), "Calls reached in time", contrast_words.FIGURES)
    moves = contrast_words.move_tables(contrast)
    for title, rows in moves.items():
        print_table(rows, f"What moves: {title}", contrast_words.change_columns(rows))
    if not moves:
        say("")
        say(contrast_words.nothing_moves(contrast))


def print_verdict(instance: Instance, verdict: Verdict) -> None:
    say(verdict.headline)
    for violation in verdict.violations:
        say(f"  {violation}")
    if verdict.objective is not None:
        say(_objective(instance, verdict.objective))
        say(f"terms: {_terms(verdict.terms, units_of(problem_named(instance.problem), instance))}")


def print_coverage(instance: Instance, coverage: Sequence[Coverage]) -> None:
    if rows := coverage_rows(coverage, instance.unit_of_time):
        print_table(rows, "Calls reached", numeric=list(rows[0])[1:])


def _objective(instance: Instance, value: float | None) -> str:
    problem = problem_named(instance.problem)
    figure = _figure("objective", value, units_of(problem, instance))
    return heading(f"objective {figure}", objective_name(problem, instance))


def _figure(name: str, value: float | None, units: Mapping[str, str]) -> str:
    return amount(cell(value), None if value is None else units.get(name))


def _terms(terms: Mapping[str, float], units: Mapping[str, str]) -> str:
    return ", ".join(f"{name} {_figure(name, value, units)}" for name, value in terms.items())
