"""fireopt convert"""

from typing import Annotated

import typer

import fireopt
from fireopt.cli import arguments as a
from fireopt.cli.scenario_options import Level, Risk, with_risk
from fireopt.storage.inputs import protecting_inputs


@protecting_inputs()
def command(
    source: Annotated[
        str, typer.Argument(metavar="FROM", help="A .json file, a workbook, a folder, or an example's name.")
    ],
    target: Annotated[str, typer.Argument(metavar="TO", help="A .json or .xlsx file, or a folder.")],
    encoding: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The code page of CSV files that are not Unicode, such as cp1250."),
    ] = None,
    decimal: Annotated[
        str | None, typer.Option(metavar=".|,", help="The decimal mark, where 1,234 leaves it in doubt.")
    ] = None,
    format: a.Format = None,
    risk: Risk = None,
    level: Level = None,
) -> None:
    """Convert an instance between JSON, a workbook and a folder of CSV files. An example makes a template."""
    loaded = fireopt.load(source, encoding=encoding, decimal=decimal, format=format)
    fireopt.save(with_risk(loaded, risk, level), target)
