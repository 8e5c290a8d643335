"""fireopt replan"""

from pathlib import Path
from typing import Annotated

import typer

import fireopt
from fireopt.cli import arguments as a
from fireopt.storage.inputs import protecting_inputs


@protecting_inputs()
def command(
    instance: a.InstanceArgument,
    result: a.ResultArgument,
    at: Annotated[
        str, typer.Option(metavar="WHEN", help="The time (rescue), or interval or HH:MM (helicopters).")
    ],
    update: Annotated[
        Path | None, typer.Option(metavar="FILE", help="JSON with the new incidents or the new forecast.")
    ] = None,
    output: a.Output = None,
    format: a.Format = None,
) -> None:
    """Make the next instance, from a plan followed so far and what is new."""
    from fireopt.cli.output import emit_instance

    try:
        when: float | str = float(at)
    except ValueError:
        when = at
    emit_instance(fireopt.replan(fireopt.load(instance, format=format), result, when, update), output)
