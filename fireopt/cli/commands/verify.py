"""fireopt verify"""

from pathlib import Path
from typing import Annotated

import typer

import fireopt
from fireopt.cli import arguments as a
from fireopt.cli.user_code import named_code
from fireopt.storage.inputs import protect, protecting_inputs


@protecting_inputs()
def command(
    method: Annotated[str, typer.Argument(metavar="FILE.py[:NAME]", help="A formulation or a heuristic.")],
    instances: Annotated[
        list[str],
        typer.Argument(
            metavar="PROBLEM|INSTANCE...", help="A problem's name stands for generated instances."
        ),
    ],
    solver: a.Solver = "highs",
    seed: a.Seed = 0,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="For each run: 30 for a formulation, 0.5 for a heuristic."),
    ] = None,
    iterations: a.Iterations = None,
    options: a.MethodOptions = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="Save the instance on which it is wrong."),
    ] = None,
) -> None:
    """Try a formulation or a heuristic on small instances, against proven optima."""
    from fireopt.reports.terminal import say
    from fireopt.storage.files import require_writable

    code = named_code(method)
    protect(*instances)
    if output:
        require_writable(output)
    found = fireopt.verify(
        code,
        instances,
        solver,
        seed=seed,
        time_limit=time_limit,
        iterations=iterations,
        options=a.pairs(options),
    )
    say(found.message)
    if found.instance is not None:
        if output:
            fireopt.save(found.instance, output)
        raise typer.Exit(a.Exit.BROKEN_RULE)
