"""fireopt reproduce"""

from pathlib import Path
from typing import Annotated

import typer

from fireopt.cli.folder_comparison import Resume


def command(
    out: Annotated[
        Path, typer.Option(metavar="FOLDER", help="For the records, tables, figures and index.html.")
    ],
    studies: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[STUDY]...", help="From `fireopt list`, or a problem's name. The default is all."
        ),
    ] = None,
    scale: Annotated[
        str, typer.Option(metavar="quick|paper", help="Minutes in all, or the papers' sizes and time limits.")
    ] = "quick",
    solver: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="For every formulation, such as gurobi. The default is each study's own."
        ),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="The cores to use. The default is all.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Send the runs to this Dask scheduler instead.")
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Cap every run's time limit.")
    ] = None,
    memory_limit: Annotated[
        float | None,
        typer.Option(metavar="MIB", help="For each run. The default is its share of the free memory."),
    ] = None,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Repeat the runs whose records hold no result.")
    ] = False,
    resume: Resume = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say how long it may take.")] = False,
) -> None:
    """Regenerate the papers' tables and figures. Run it again to resume."""
    from fireopt.cli.announcing import announce, announce_outcome, resumable
    from fireopt.experiments.papers.reproduction import Reproduction
    from fireopt.experiments.runner.execute import cores, require_resources

    reproduction = Reproduction.of(studies or (), scale, time_limit, solver)
    require_resources(jobs, scheduler, memory_limit)
    announce(reproduction, None if scheduler else jobs or cores())
    if dry_run:
        return
    with resumable():
        reproduced = reproduction.run(
            out,
            jobs=jobs,
            scheduler=scheduler,
            memory_limit=memory_limit,
            retry_failed=retry_failed,
            resume=resume,
        )
    announce_outcome(reproduced)
