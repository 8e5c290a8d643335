"""fireopt assess"""

from pathlib import Path
from typing import Annotated

import typer

import fireopt
from fireopt.cli import arguments as a
from fireopt.cli.report import Report, require_report, save_report
from fireopt.cli.scenario_options import Level
from fireopt.storage.inputs import protecting_inputs


@protecting_inputs()
def command(
    scenarios: a.ScenariosArgument,
    plan: a.ResultArgument,
    other: Annotated[
        str | None, typer.Argument(metavar="[OTHER]", help="A second plan, to set beside the first.")
    ] = None,
    fresh: Annotated[
        int | None, typer.Option(metavar="N", help="Use N new scenarios, drawn as those of SCENARIOS were.")
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(metavar="N", help="For --fresh. The default is the one after the sample's own."),
    ] = None,
    point: Annotated[
        int | None,
        typer.Option(metavar="N", help="Of a front, the point with N engines. The default is the last."),
    ] = None,
    level: Level = None,
    confidence: a.Confidence = 0.95,
    as_sample: Annotated[
        bool, typer.Option("--as-sample", help="The given cases are independent draws, so give intervals.")
    ] = False,
    as_json: a.AsJson = False,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="Save the tables as .json or .xlsx.")
    ] = None,
    report: Report = None,
) -> None:
    """Value a plan in each scenario: the mean with its interval, quantiles, CVaR, and how often it fails."""
    from fireopt.analysis.uncertainty.inputs import fresh_sample, scenarios_from
    from fireopt.cli.output import print_json, require_outputs, require_tables_name, save_tables
    from fireopt.io.plans import protect_plan
    from fireopt.reports.terminal import print_reading
    from fireopt.reports.terminal_uncertainty import print_assessments
    from fireopt.reports.uncertainty_words import as_json_data, saved_tables

    if seed is not None and fresh is None:
        raise fireopt.InputError("--seed is for the scenarios that --fresh N draws")
    if plan == other:
        raise fireopt.InputError("both plans are the same file")
    many = scenarios_from(scenarios)
    sources = [plan] if other is None else [plan, other]
    for source in sources:
        protect_plan(Path(source))
    require_tables_name(output)
    require_report(report, output)
    require_outputs(output)
    print_reading(many, stderr=as_json)
    if fresh is not None:
        many = fresh_sample(many, fresh, seed)
    if level is not None:
        many = many.replace(level=level)
    assessments = {
        source: fireopt.assess(many, source, point=point, confidence=confidence, as_sample=as_sample)
        for source in sources
    }
    try:
        if output:
            save_tables(output, as_json_data(assessments), saved_tables(assessments), {})
        if report:
            save_report(scenarios, many, assessments, report)
    finally:
        if as_json:
            print_json(as_json_data(assessments))
        else:
            print_assessments(assessments)
    if any(assessment.infeasible == 1 for assessment in assessments.values()):
        raise typer.Exit(a.Exit.BROKEN_RULE)
