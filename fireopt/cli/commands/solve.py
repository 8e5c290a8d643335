"""fireopt solve"""

from typing import Annotated

import typer

import fireopt
from fireopt.cli import arguments as a
from fireopt.cli.report import Report, require_report, save_report
from fireopt.cli.scenario_options import Level, Risk, with_risk
from fireopt.cli.user_code import named_code, named_constraints
from fireopt.storage.inputs import protecting_inputs


@protecting_inputs()
def command(
    instance: a.InstanceArgument,
    method: Annotated[
        str | None,
        typer.Option(metavar="M", help="A name from `fireopt list`, by default exact, or FILE.py:NAME."),
    ] = None,
    solver: a.Solver = "highs",
    time_limit: a.TimeLimit = 60,
    gap: a.Gap = 1e-6,
    threads: a.Threads = 1,
    seed: a.Seed = 0,
    iterations: a.Iterations = None,
    warm_start: a.WarmStart = None,
    options: a.MethodOptions = None,
    solver_options: a.SolverOptions = None,
    as_json: a.AsJson = False,
    output: Annotated[
        str | None,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help="Save the result as .json, or the plan as .xlsx, .csv, .geojson or a folder.",
        ),
    ] = None,
    report: Report = None,
    log: a.Log = False,
    constraints: a.Constraints = None,
    format: a.Format = None,
    risk: Risk = None,
    level: Level = None,
) -> None:
    """Solve an instance with one method."""
    from fireopt.cli.output import exit_unless_planned, print_json, protect_plans, save_result
    from fireopt.core.method import DEFAULT_METHOD
    from fireopt.io.saving import require_result_output
    from fireopt.reports.progress import progress_display
    from fireopt.reports.terminal import print_reading, print_result

    loaded = with_risk(fireopt.load(instance, format=format), risk, level)
    chosen = DEFAULT_METHOD if method is None else named_code(method)
    start = named_code(warm_start)
    rows = named_constraints(constraints)
    protect_plans(loaded, start)
    require_report(report, output)
    if output is not None:
        require_result_output(loaded, output)
    print_reading(loaded, stderr=as_json)
    with progress_display(as_lines=log) as on_progress:
        result = fireopt.solve(
            loaded,
            chosen,
            solver,
            time_limit=time_limit,
            gap=gap,
            threads=threads,
            seed=seed,
            iterations=iterations,
            warm_start=start,
            constraints=rows,
            options=a.pairs(options),
            solver_options=a.pairs(solver_options),
            log=log,
            on_progress=on_progress,
        )
    # Saved first, so that a closed pipe cannot lose the result; printed even if saving fails.
    try:
        if output:
            save_result(loaded, result, output)
        if report:
            save_report(instance, loaded, result, report)
    finally:
        if as_json:
            print_json(result.to_dict())
        elif result.status != "infeasible":
            print_result(loaded, result)
            if isinstance(loaded, fireopt.Scenarios) and result.solution is not None:
                # That module loads scipy, which a plain solve does without.
                from fireopt.reports.terminal_uncertainty import print_outcomes

                print_outcomes(loaded, result)
    exit_unless_planned([result])
