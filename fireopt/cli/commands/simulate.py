"""fireopt simulate"""

import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

import fireopt
from fireopt.cli import arguments as a
from fireopt.cli.report import Report, require_report, save_report
from fireopt.storage.inputs import protect, protecting_inputs


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


@protecting_inputs()
def command(
    instance: a.InstanceArgument,
    fleet: Annotated[str, typer.Argument(metavar="FLEET", help="A plan of location, in any form.")],
    other: Annotated[
        str | None, typer.Argument(metavar="[OTHER]", help="A second fleet, to run through the same calls.")
    ] = None,
    period: Annotated[
        str | None,
        _option("TIME", "The time in which an incident has `frequency` calls; by default 365 days."),
    ] = None,
    busy: Annotated[
        str | None,
        _option(
            "TIME",
            "The time on scene, or a distribution such as 'lognorm(0.5, scale=40)'; by default 40 min.",
        ),
    ] = None,
    repeats: Annotated[int, _option("N", "How many independent runs there are.")] = 20,
    seed: Annotated[int, _option("N", "The same seed gives the same calls.")] = 0,
    length: Annotated[str | None, _option("TIME", "How long each run is; by default one period.")] = None,
    within: Annotated[list[str] | None, _option("T,T", "The times for the shares of calls reached.")] = None,
    time_unit: Annotated[
        str | None,
        _option("UNIT", "What the instance's times count, if it does not say; by default minutes."),
    ] = None,
    calls: Annotated[str | None, _option("FILE", "A log to replay, in place of random calls.")] = None,
    column: a.Columns = None,
    date_order: Annotated[
        str | None, _option("dmy|mdy|ymd", "How to read a date such as 01/02/2024.")
    ] = None,
    time_zone: Annotated[
        str | None, _option("ZONE", "The zone of the log's times, such as Europe/London.")
    ] = None,
    crs: a.Crs = None,
    decimal: a.Decimal = None,
    as_json: a.AsJson = False,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="Save the figures as .json or .xlsx."),
    ] = None,
    report: Report = None,
) -> None:
    """Run a fleet, or two, through random calls or a log, to see what happens when vehicles are busy."""
    from fireopt.cli.output import (
        print_json,
        protect_plans,
        require_outputs,
        require_tables_name,
        save_tables,
    )
    from fireopt.reports.simulation_words import saved_tables
    from fireopt.reports.terminal import print_reading
    from fireopt.reports.terminal_simulation import print_simulation

    loaded = fireopt.load(instance)
    require_tables_name(output)
    protect(calls)
    protect_plans(loaded, fleet, other)
    require_report(report, output)
    require_outputs(output)
    print_reading(loaded, stderr=True)
    with warnings.catch_warnings():
        # The headline says it.
        warnings.filterwarnings("ignore", ".* is overloaded", fireopt.InputWarning)
        simulated = fireopt.simulate(
            loaded,
            fleet,
            other,
            period=period,
            busy=busy,
            repeats=repeats,
            seed=seed,
            length=length,
            within=[time for times in within for time in times.split(",")] if within else None,
            time_unit=time_unit,
            calls=calls,
            columns=a.headings(column),
            date_order=date_order,
            time_zone=time_zone,
            crs=crs,
            decimal=decimal,
        )
    try:
        if output:
            save_tables(output, simulated.to_dict(), saved_tables(simulated), {})
        if report:
            save_report(instance, loaded, simulated, report)
    finally:
        if as_json:
            print_json(simulated.to_dict())
        else:
            print_simulation(simulated)
