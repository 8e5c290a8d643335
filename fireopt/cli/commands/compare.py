"""fireopt compare"""

from typing import Annotated

import typer

import fireopt
from fireopt.cli import arguments as a
from fireopt.cli import folder_comparison as many
from fireopt.cli.report import Report, require_report, save_report
from fireopt.cli.scenario_options import Level, Risk, with_risk
from fireopt.cli.user_code import named_code, named_constraints, named_methods
from fireopt.storage.inputs import protecting_inputs


@protecting_inputs()
def command(
    instance: a.InstanceArgument,
    methods: Annotated[
        str | None, typer.Option(metavar="A,B", help="Names, or FILE.py:NAME. The default is every method.")
    ] = None,
    solvers: Annotated[str, typer.Option(metavar="A,B", help="One solver or several.")] = "highs",
    time_limit: a.TimeLimit = 60,
    gap: a.Gap = 1e-6,
    threads: a.Threads = 1,
    seed: a.Seed = 0,
    iterations: a.Iterations = None,
    warm_start: a.WarmStart = None,
    solver_options: a.SolverOptions = None,
    risk: Risk = None,
    level: Level = None,
    as_json: a.AsJson = False,
    output: a.Output = None,
    report: Report = None,
    log: a.Log = False,
    constraints: a.Constraints = None,
    format: a.Format = None,
    assess_on: Annotated[
        str | None,
        typer.Option(
            metavar="SCENARIOS|N",
            help="Score the plans on these scenarios, or on N fresh ones if INSTANCE is a sample.",
        ),
    ] = None,
    out: many.Out = None,
    seeds: many.Seeds = None,
    contenders: many.Contenders = None,
    best_known: many.BestKnown = None,
    measures: many.Measures = None,
    jobs: many.Jobs = None,
    scheduler: many.Scheduler = None,
    memory_limit: many.MemoryLimit = None,
    retry_failed: many.RetryFailed = False,
    resume: many.Resume = False,
    by: many.By = None,
    control: many.Control = None,
    formulations: many.Formulations = False,
    caption: many.Caption = "",
    label: many.Label = "",
) -> None:
    """Run several methods on an instance, or on a folder of instances, and show them side by side."""
    scenarios = int(assess_on) if assess_on and assess_on.isdecimal() else assess_on
    for_many = (out, seeds, contenders, best_known, measures, jobs, scheduler, memory_limit, retry_failed)
    for_tables = (by, control, formulations, caption, label)
    if any(for_many) or resume or any(for_tables) or many.is_folder_of_instances(instance, format):
        if output or report or log:
            raise fireopt.InputError(
                "-o, --report and --log are for one instance and seed; give --out FOLDER"
            )
        many.compare_folder(
            instance,
            out=out,
            format=format,
            risk=risk,
            level=level,
            methods=methods,
            solvers=solvers,
            contenders=contenders,
            seeds=seeds or str(seed),
            best_known=best_known,
            measures=measures,
            assess_on=scenarios,
            as_json=as_json,
            jobs=jobs,
            scheduler=scheduler,
            memory_limit=memory_limit,
            retry_failed=retry_failed,
            resume=resume,
            by=by,
            control=control,
            formulations=formulations,
            caption=caption,
            label=label,
            time_limit=time_limit,
            gap=gap,
            threads=threads,
            iterations=iterations,
            warm_start=named_code(warm_start),
            constraints=named_constraints(constraints),
            solver_options=a.pairs(solver_options),
        )
        return
    from fireopt.analysis.side_by_side import entries, frame_of, named, scored
    from fireopt.cli.output import exit_unless_planned, print_json, protect_plans, require_outputs
    from fireopt.reports.progress import progress_display
    from fireopt.reports.terminal import print_comparison
    from fireopt.storage.files import write_json

    loaded = with_risk(fireopt.load(instance, format=format), risk, level)
    fresh = None
    if scenarios is not None:
        from fireopt.analysis.uncertainty.scoring import scenarios_for

        fresh = scenarios_for(loaded, scenarios)
    protect_plans(loaded, warm_start)
    require_report(report, output)
    require_outputs(output)
    if output and output.suffix.lower() in (".xlsx", ".csv"):
        raise fireopt.InputError(f"{output}: a comparison is saved as JSON; end the name in .json")
    with progress_display(as_lines=log) as on_progress:
        compared = list(
            entries(
                loaded,
                named_methods(methods),
                solvers,
                time_limit=time_limit,
                gap=gap,
                threads=threads,
                seed=seed,
                iterations=iterations,
                warm_start=named_code(warm_start),
                constraints=named_constraints(constraints),
                solver_options=a.pairs(solver_options),
                log=log,
                on_progress=on_progress,
            )
        )
    results = [entry.result for entry in compared if entry.result]
    if not results:
        raise fireopt.InputError(compared[0].reason)
    data = [entry.result.to_dict() if entry.result else entry.row() for entry in compared]
    scores = None if fresh is None else scored(compared, fresh)
    if scores:
        data = [
            row | {"assessment": scores.to_dict(name)}
            for row, name in zip(data, named(compared), strict=True)
        ]
    try:
        if output:
            write_json(output, data)
        if report:
            save_report(instance, loaded, frame_of(compared, scores) if scores else compared, report)
    finally:
        if as_json:
            print_json(data)
        elif any(result.status != "infeasible" for result in results):
            print_comparison(compared)
            if scores:
                from fireopt.reports.terminal_uncertainty import print_scores

                print_scores(scores)
    exit_unless_planned(results)
