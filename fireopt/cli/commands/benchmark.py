"""fireopt benchmark"""

import tempfile
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

from fireopt.cli import arguments as a
from fireopt.cli.folder_comparison import Resume
from fireopt.storage.inputs import protecting_inputs


@protecting_inputs()
def command(
    subjects: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[PROBLEM|FOLDER|FILE]...",
            help="Problems, `evaluators`, `assess` and `simulation`, by default all; "
            "or public benchmark files, and folders of them.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Keep the records and tables. A rerun resumes here.")
    ] = None,
    files: Annotated[
        list[str] | None,
        typer.Option("--instance", metavar="INSTANCE", help="Also time exact on this. Repeatable."),
    ] = None,
    format: a.Format = None,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For exact on each file.")] = 300,
    threads: Annotated[int, typer.Option(metavar="N", help="For each run on a file.")] = 1,
    groups: Annotated[
        list[str] | None,
        typer.Option(
            "--group", metavar="TEXT", help="Only the groups of runs whose names hold this. Repeatable."
        ),
    ] = None,
    jobs: Annotated[int, typer.Option(metavar="N", help="Runs at a time; one on T threads counts as T.")] = 1,
    seed: Annotated[
        int, typer.Option(metavar="N", min=0, help="The first seed of the synthetic instances.")
    ] = 0,
    resume: Resume = False,
) -> None:
    """Measure speed, gaps and memory, beside the papers' models, CP-SAT and published optima."""
    from fireopt.cli.announcing import print_tables, resumable
    from fireopt.experiments.benchmark.measure import TIMINGS, measure, planned_runs
    from fireopt.reports.terminal import say

    everything = not (subjects or files)
    named = [subject for subject in subjects or [] if subject not in TIMINGS]
    settings: dict[str, Any] = {
        "format": format,
        "seconds": time_limit,
        "threads": threads,
        "groups": groups or [],
    }
    specs = planned_runs(named, seed, files or [], **settings) if everything or named or files else []
    hours = sum(spec.time_limit or 0 for spec in specs) / 3600
    if specs:
        say(f"{len(specs)} runs, whose limits add up to {hours:.1f} h. Keep the machine idle.", stderr=True)

    timings = [subject for subject in TIMINGS if subject in (subjects or []) or (everything and not groups)]
    with resumable(), nullcontext(out) if out else tempfile.TemporaryDirectory() as folder:
        tables = measure(specs, folder, jobs, timings, seed, resume=resume)
    print_tables(tables)
