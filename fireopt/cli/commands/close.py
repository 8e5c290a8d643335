"""fireopt close"""

from typing import Annotated

import typer

import fireopt
from fireopt.cli import arguments as a
from fireopt.storage.inputs import protecting_inputs


@protecting_inputs()
def command(
    instance: a.InstanceArgument,
    names: Annotated[
        list[str], typer.Argument(metavar="NAME...", help="Stations, units, depots, bases or water points.")
    ],
    output: a.Output = None,
    format: a.Format = None,
) -> None:
    """Make the instance in which some stations, or their like, are closed."""
    from fireopt.analysis.closing import closed
    from fireopt.cli.output import emit_instance

    emit_instance(closed(fireopt.load(instance, format=format), names), output)
