"""fireopt export"""

from pathlib import Path
from typing import Annotated

import typer

import fireopt
from fireopt.cli import arguments as a
from fireopt.cli.scenario_options import Level, Risk, with_risk
from fireopt.cli.user_code import named_code, named_constraints
from fireopt.storage.inputs import protecting_inputs


@protecting_inputs()
def command(
    instance: a.InstanceArgument,
    file: Annotated[Path, typer.Argument(metavar="FILE.lp|FILE.mps")],
    method: Annotated[
        str, typer.Option(metavar="M", help="The formulation, by name or as FILE.py:NAME.")
    ] = "tight",
    options: a.MethodOptions = None,
    constraints: a.Constraints = None,
    format: a.Format = None,
    risk: Risk = None,
    level: Level = None,
) -> None:
    """Write a formulation for Gurobi, CPLEX and other solvers."""
    from fireopt.cli.output import require_outputs

    loaded = with_risk(fireopt.load(instance, format=format), risk, level)
    formulation = named_code(method)
    rows = named_constraints(constraints)
    require_outputs(file)
    fireopt.export(loaded, file, formulation, options=a.pairs(options), constraints=rows)
