"""fireopt check"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

import fireopt
from fireopt.cli import arguments as a
from fireopt.cli.report import Report, require_report, save_report
from fireopt.cli.scenario_options import Level, Risk, with_risk
from fireopt.storage.inputs import protecting_inputs


@protecting_inputs()
def command(
    instance: a.InstanceArgument,
    result: a.ResultArgument,
    within: Annotated[
        list[str] | None,
        typer.Option(metavar="T,T", help="Also give the share of calls reached within each of these times."),
    ] = None,
    as_json: a.AsJson = False,
    output: Annotated[
        str | None,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help="Save a feasible plan under another name, as .json, .xlsx, .csv, .geojson or a folder.",
        ),
    ] = None,
    report: Report = None,
    format: a.Format = None,
    risk: Risk = None,
    level: Level = None,
) -> None:
    """Judge anyone's plan: its objective, its terms and each broken rule."""
    from fireopt.analysis.thresholds import thresholds
    from fireopt.cli.output import print_json
    from fireopt.core.units import objective_name
    from fireopt.io.claims import checked_result
    from fireopt.io.plans import plan_of
    from fireopt.io.saving import require_result_output
    from fireopt.problems.registry import problem_named
    from fireopt.reports.coverage import coverage_of
    from fireopt.reports.terminal import print_coverage, print_reading, print_verdict, say

    loaded = with_risk(fireopt.load(instance, format=format), risk, level)
    plan = plan_of(loaded, result)
    times = thresholds(loaded, [time for text in within for time in text.split(",")]) if within else []
    require_report(report, output)
    if output is not None:
        require_result_output(loaded, output)
    print_reading(loaded, stderr=as_json)
    verdict = fireopt.check(loaded, plan)
    coverage = coverage_of(loaded, plan, times) if times and verdict.feasible else []
    if as_json:
        name = objective_name(problem_named(loaded.problem), loaded)
        facts = {"feasible": verdict.feasible} | asdict(verdict)
        if name:
            facts["objective_name"] = name
        if coverage:
            facts["coverage"] = {own.arrival: own.to_dict() for own in coverage}
        print_json(facts)
    else:
        print_verdict(loaded, verdict)
        print_coverage(loaded, coverage)
    if times and not coverage:
        cause = "there are no calls" if verdict.feasible else "the plan breaks a rule"
        say(f"No share of calls is given, since {cause}.", stderr=True)
    judged = checked_result(loaded, plan, Path(result).absolute().name) if verdict.feasible else None
    if output and judged:
        fireopt.save(judged, output, instance=loaded)
    elif output:
        say(f"{output} is not written, since the plan breaks a rule.", stderr=True)
    if report:
        save_report(instance, loaded, judged or verdict, report, within=times or None)
    if not verdict.feasible:
        raise typer.Exit(a.Exit.BROKEN_RULE)
