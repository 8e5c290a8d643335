"""fireopt resources"""

from typing import Annotated

import typer

from fireopt.cli import arguments as a
from fireopt.storage.inputs import protect, protecting_inputs


@protecting_inputs()
def command(
    instance: a.InstanceArgument,
    resources: Annotated[
        str, typer.Argument(metavar="RESOURCES", help="A JSON file with each resource's stock and needs.")
    ],
    method: Annotated[str, typer.Option(metavar="M", help="See `fireopt list`.")] = "exact",
    solver: a.Solver = "highs",
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For each resource.")] = 60,
    gap: a.Gap = 1e-6,
    as_json: a.AsJson = False,
    output: a.Output = None,
) -> None:
    """Share out several independent resources among a shortage's stations."""
    from fireopt.cli.output import print_json, require_outputs
    from fireopt.reports.progress import progress_of_slow_solves
    from fireopt.reports.shortage import print_resources
    from fireopt.shortage import load_shortage, solve_resources
    from fireopt.storage.files import write_json

    loaded = load_shortage(instance)
    protect(resources)
    require_outputs(output)
    with progress_of_slow_solves() as on_progress:
        results = solve_resources(
            loaded, resources, method, solver, time_limit=time_limit, gap=gap, on_progress=on_progress
        )
    data = {name: result.to_dict() for name, result in results.items()}
    try:
        if output:
            write_json(output, data)
    finally:
        if as_json:
            print_json(data)
        else:
            print_resources(loaded, results)
    if not results or any(result.solution is None for result in results.values()):
        raise typer.Exit(a.Exit.NO_PLAN)
