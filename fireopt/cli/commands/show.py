"""fireopt show"""

from typing import Annotated

import typer

import fireopt
from fireopt.cli import arguments as a
from fireopt.cli.scenario_options import Level, Risk, with_risk
from fireopt.cli.user_code import named_code, named_constraints


def command(
    instance: a.InstanceArgument,
    method: Annotated[
        str, typer.Option(metavar="M", help="The formulation, by name or as FILE.py:NAME.")
    ] = "tight",
    rows: Annotated[
        bool, typer.Option("--rows", help="List this instance's rows, with its own names.")
    ] = False,
    only: Annotated[
        str | None, typer.Option(metavar="CONSTRAINT", help="List the rows of one constraint.")
    ] = None,
    options: a.MethodOptions = None,
    constraints: a.Constraints = None,
    format: a.Format = None,
    risk: Risk = None,
    level: Level = None,
) -> None:
    """Print a formulation as mathematics, in Markdown with LaTeX, or list its rows."""
    from fireopt.reports.terminal import say

    loaded = with_risk(fireopt.load(instance, format=format), risk, level)
    shown = fireopt.show(
        loaded, named_code(method), options=a.pairs(options), constraints=named_constraints(constraints)
    )
    for line in shown.rows(only) if rows or only else str(shown).splitlines():
        say(line)
