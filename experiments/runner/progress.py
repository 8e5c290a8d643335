"""Shows on standard error how many runs have ended: as a bar on a terminal, and elsewhere as a line for each."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Column

from fireopt.core.text import printable
from fireopt.experiments.runner.records import RecordListener, RunRecord
from fireopt.reports.terminal import console, say
from fireopt.reports.text import duration


@contextmanager
def progress_of_runs(count: int) -> Iterator[RecordListener]:
    """The listener for so many runs. The bar names the last that ended, and a failure stays above it."""
    errors = console(stderr=True)
    if not errors.is_terminal:
        yield print_line
        return
    names = TextColumn("{task.description}", markup=False, table_column=Column(ratio=1, no_wrap=True))
    columns = (BarColumn(16), MofNCompleteColumn(), TimeElapsedColumn(), names)
    with Progress(*columns, console=errors, transient=True, expand=True, redirect_stdout=False) as bar:
        task = bar.add_task("starting", total=count)

        def advance(record: RunRecord, ended: int, to_do: int) -> None:
            if record["ending"] != "done":
                errors.print(_described(record), markup=False)
            bar.update(task, completed=ended, description=_described(record), refresh=True)

        yield advance


def print_line(record: RunRecord, ended: int, to_do: int) -> None:
    say(f"[{ended}/{to_do}] {_described(record)}", stderr=True)


def _described(record: RunRecord) -> str:
    """How a run ended, under the names that the tables will give it."""
    named = record | record["labels"]
    result = record.get("result", {})
    if record["ending"] != "done":
        outcome = f"{record['ending'].replace('_', ' ')}: {record['error']}"
    else:
        seconds = result.get("seconds", record["wall_seconds"])
        outcome = f"{result.get('status', 'done')} in {duration(seconds)}"
        outcome += " (time limit)" if result.get("stop") == "time_limit" else ""
    seed = f", seed {record['seed']}" if record["seed"] else ""
    method = named.get("contender", named["method"])
    return printable(f"{named['instance']} {method}{seed}: {outcome}")
