"""fireopt sample"""

from typing import Annotated

import typer

import fireopt
from fireopt.cli import arguments as a
from fireopt.cli import scenario_options as s
from fireopt.storage.inputs import protecting_inputs


@protecting_inputs()
def command(
    instance: a.InstanceArgument,
    vary: s.Vary = None,
    shared: s.Shared = None,
    count: Annotated[int, typer.Option(metavar="N", help="The number of scenarios.")] = 100,
    seed: Annotated[int, typer.Option(metavar="N", help="Seeds the draws.")] = 0,
    risk: s.Risk = None,
    level: s.Level = None,
    output: Annotated[
        str | None,
        typer.Option("-o", "--output", metavar="FILE", help="Save them as .json, .xlsx or a folder."),
    ] = None,
    format: a.Format = None,
) -> None:
    """Make a set of scenarios, in which random draws multiply some of an instance's fields."""
    from fireopt.cli.output import print_json

    base = fireopt.load(instance, format=format)
    many = fireopt.Scenarios.sample(base, s.distributions(vary), count, seed, shared=shared or False)
    many = s.with_risk(many, risk, level)
    if output is None:
        print_json(many.to_dict())
    else:
        fireopt.save(many, output)
