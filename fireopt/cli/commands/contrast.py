"""fireopt contrast"""

from pathlib import Path
from typing import Annotated

import typer

import fireopt
from fireopt.cli import arguments as a
from fireopt.cli.report import Report, require_report, save_report
from fireopt.storage.inputs import protecting_inputs

_SIDE = "A plan in any form, or the name of a method that is to find one. The default is exact."


@protecting_inputs()
def command(
    instance: a.InstanceArgument,
    before: Annotated[str | None, typer.Argument(metavar="[BEFORE]", help=_SIDE)] = None,
    after: Annotated[str | None, typer.Argument(metavar="[AFTER]", help=_SIDE)] = None,
    scenario: Annotated[
        str | None, typer.Option(metavar="INSTANCE", help="The instance of AFTER, if it has its own.")
    ] = None,
    close: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A station, or its like, that is closed for AFTER. Repeatable."),
    ] = None,
    within: Annotated[
        list[str] | None, typer.Option(metavar="T,T", help="The times for the share of calls reached.")
    ] = None,
    solver: a.Solver = "highs",
    time_limit: a.TimeLimit = 60,
    gap: a.Gap = 1e-6,
    threads: a.Threads = 1,
    seed: a.Seed = 0,
    as_json: a.AsJson = False,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="Save the tables as .json or .xlsx.")
    ] = None,
    report: Report = None,
    format: a.Format = None,
) -> None:
    """Set two plans or two scenarios side by side: what moves, and what it gains."""
    from fireopt.analysis.contrast import contrast_loaded
    from fireopt.cli.output import (
        print_json,
        protect_plans,
        require_outputs,
        require_tables_name,
        save_tables,
    )
    from fireopt.core.method import DEFAULT_METHOD
    from fireopt.reports.contrast_words import saved_tables
    from fireopt.reports.progress import progress_of_slow_solves
    from fireopt.reports.terminal import print_contrast

    loaded = fireopt.load(instance, format=format)
    require_tables_name(output)
    other = None if scenario is None else fireopt.load(scenario, format=format)
    before = before or DEFAULT_METHOD
    after = after or DEFAULT_METHOD
    protect_plans(loaded, before, after)
    require_report(report, output)
    require_outputs(output)
    with progress_of_slow_solves() as on_progress:
        found = contrast_loaded(
            loaded,
            before,
            after,
            scenario=other,
            scenario_name=Path(scenario).absolute().name if scenario else "",
            close=close or (),
            within=[time for times in within for time in times.split(",")] if within else None,
            solver=solver,
            time_limit=time_limit,
            gap=gap,
            threads=threads,
            seed=seed,
            on_progress=on_progress,
        )
    try:
        if output:
            save_tables(output, found.to_dict(), saved_tables(found), found.units)
        if report:
            save_report(instance, loaded, found, report)
    finally:
        if as_json:
            print_json(found.to_dict())
        else:
            print_contrast(found)
