"""What the commands that do many runs say before and after them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import typer

from fireopt.experiments.papers.catalogue import all_studies
from fireopt.experiments.papers.reproduction import Reproduced, Reproduction
from fireopt.experiments.tables.grid import Cell, footnote_marks
from fireopt.experiments.tables.table import Table
from fireopt.reports.terminal import print_table, say

_INTERRUPTED = 130
# `print_table` would leave out the middle of a longer table.
_ROWS_AT_A_TIME = 60


@contextmanager
def resumable() -> Iterator[None]:
    """A block of runs that Ctrl-C ends with advice."""
    try:
        yield
    except KeyboardInterrupt:
        say(
            "Interrupted. The finished runs are kept: add --resume to the same command to go on.", stderr=True
        )
        raise typer.Exit(_INTERRUPTED) from None


def announce(reproduction: Reproduction, processes: int | None) -> None:
    """How long the runs may take, on so many local processes or on a cluster, and what is left out."""
    limits = reproduction.time_limits()
    text = f"{len(limits):,} runs, whose time limits add up to {_span(sum(limits))}"
    if processes and processes > 1:
        text += f": about {_span(max(sum(limits) / processes, *limits))} at most with {processes} jobs"
    say(f"{text}. Many end early, and those with a record are not run again.", stderr=True)
    if reproduction.quick:
        say("The quick scale differs from --scale paper as follows.", stderr=True)
        studies = all_studies()
        alike: dict[str, list[str]] = {}
        for name in reproduction.specs:
            alike.setdefault(studies[name].left_out, []).append(name)
        for left_out, names in alike.items():
            say(f"  {', '.join(names)}: {left_out}", stderr=True)


def _span(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.3g} s"


def print_tables(tables: Iterable[Table]) -> None:
    """Print tables as their files lay them out, with their footnotes."""
    for table in tables:
        marks = footnote_marks(table.grids)
        for grid in table.grids:
            # Trailing spaces keep apart the columns that have one heading.
            headings = [" ".join(column.heading) for column in grid.columns]
            headings = [name + " " * headings[:at].count(name) for at, name in enumerate(headings)]
            numeric = [name for name, column in zip(headings, grid.columns, strict=True) if column.numeric]
            for section in dict.fromkeys(row.section for row in grid.rows):
                cells = [
                    [_marked(cell, marks) for cell in row.cells]
                    for row in grid.rows
                    if row.section == section
                ]
                rows = [dict(zip(headings, own, strict=True)) for own in cells]
                title = f"{table.title}. {section}" if section else table.title
                for first in range(0, len(rows), _ROWS_AT_A_TIME):
                    print_table(rows[first : first + _ROWS_AT_A_TIME], "" if first else title, numeric)
        for remark, mark in marks.items():
            say(f"[{mark}] {remark}")
        for note in filter(None, table.notes):
            say(note)


def _marked(cell: Cell, marks: dict[str, str]) -> str:
    return f"{cell.text} [{marks[cell.remark]}]" if cell.remark else cell.text


def announce_outcome(reproduced: Reproduced) -> None:
    print_tables(reproduced.tables)
    runs = reproduced.runs
    failed = runs.loc[runs["ending"] != "done", "ending"].value_counts()
    counts = [f"{(runs['stop'] == 'time_limit').sum()} reached their time limit"]
    counts += [f"{count} {str(ending).replace('_', ' ')}" for ending, count in failed.items()]
    say("")
    say(f"Of {len(runs):,} runs, {', '.join(counts)}.")
    say(f"The tables and figures are in {reproduced.index}")
