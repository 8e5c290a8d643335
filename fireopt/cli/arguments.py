"""The arguments, options and exit statuses that commands share. Nothing heavy is imported here."""

import json
from enum import IntEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from fireopt.core.errors import InputError, shown


class Exit(IntEnum):
    BROKEN_RULE = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    NO_PLAN = 4


InstanceArgument = Annotated[
    str,
    typer.Argument(
        metavar="INSTANCE", help="A .json, an .xlsx, a folder of CSV files, or an example's name."
    ),
]
Format = Annotated[
    str | None,
    typer.Option(
        "--format",
        metavar="FORMAT",
        help="INSTANCE is a public benchmark file: tsplib, tsplib-pmed:P, orlib-uflp, orlib-pmed, "
        "koerkel-ghosh, upmsp, berths or orlib-wt:N.",
    ),
]
ResultArgument = Annotated[
    str,
    typer.Argument(
        metavar="RESULT", help="A result, a plan in JSON, or its tables: a workbook, a folder or a .csv."
    ),
]
ScenariosArgument = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIOS", help="A set of scenarios: a .json, an .xlsx or a folder of CSV files."
    ),
]
Method = Annotated[
    str | None,
    typer.Option(metavar="M", help="A name from `fireopt list`, by default exact, or FILE.py:NAME."),
]
TotalTimeLimit = Annotated[float, typer.Option(metavar="SECONDS", help="For all the solves together.")]
Confidence = Annotated[float, typer.Option(metavar="C", help="That of the intervals; 0.95 is 95%.")]
Solver = Annotated[
    str, typer.Option(metavar="NAME", help="highs, scip, or another that `fireopt list` shows.")
]
TimeLimit = Annotated[
    float, typer.Option(metavar="SECONDS", help="For a whole solve, model building included.")
]
Gap = Annotated[float, typer.Option(metavar="G", help="Stop at this relative gap; 0.01 is 1%.")]
Threads = Annotated[int, typer.Option(metavar="N", help="The most threads to use.")]
Seed = Annotated[int, typer.Option(metavar="N", help="Seeds the heuristics and the solver.")]
Iterations = Annotated[
    int | None,
    typer.Option(metavar="N", help="A heuristic's iteration budget. With it, a seed repeats its plan."),
]
WarmStart = Annotated[
    str | None,
    typer.Option(
        metavar="METHOD|FILE|none",
        help="Where to start. Otherwise exact finds its own, and formulations start cold.",
    ),
]
Constraints = Annotated[
    list[str] | None,
    typer.Option(metavar="FILE.py:NAME", help="A function(model, instance) that adds rows. Repeatable."),
]
MethodOptions = Annotated[
    list[str] | None,
    typer.Option("--option", metavar="NAME=VALUE", help="An option of the method. Repeatable."),
]
SolverOptions = Annotated[
    list[str] | None,
    typer.Option("--solver-option", metavar="NAME=VALUE", help="A native option of the solver. Repeatable."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, to standard output.")]
Output = Annotated[Path | None, typer.Option("-o", "--output", metavar="FILE", help="Write to this file.")]
Log = Annotated[bool, typer.Option("--log", help="Print the solver's log to standard error.")]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column", metavar="OURS=THEIRS", help="A heading in place of one of ours, such as latitude=Y."
    ),
]
Crs = Annotated[
    str | None,
    typer.Option("--crs", help="The calls' coordinate system, if they state none, such as EPSG:27700."),
]
Decimal = Annotated[
    str | None, typer.Option("--decimal", help="The decimal mark, if a number such as 1,234 is in doubt.")
]


def headings(texts: list[str] | None) -> dict[str, str]:
    """The `--column` options, as the user's heading for each of ours."""
    columns = {}
    for text in texts or ():
        ours, _, theirs = text.partition("=")
        if not (ours and theirs):
            raise InputError(f"--column must be OURS=THEIRS, such as latitude=Y, got {shown(text)}")
        columns[ours] = theirs
    return columns


def pairs(texts: list[str] | None) -> dict[str, Any]:
    """NAME=VALUE options. A value that reads as a number or as true or false becomes one."""
    options = {}
    for text in texts or []:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"expected NAME=VALUE, got {shown(text)}")
        try:
            options[name] = json.loads(value.lower() if value in ("True", "False") else value)
        except (ValueError, RecursionError):
            options[name] = value
    return options
