"""fireopt schema"""

import json
from typing import Annotated

import typer

import fireopt
from fireopt.cli import arguments as a


def command(
    problem: Annotated[str, typer.Argument(metavar="PROBLEM", help="See `fireopt list`.")],
    result: Annotated[bool, typer.Option("--result", help="Of result files, not of instances.")] = False,
    output: a.Output = None,
) -> None:
    """Print the JSON Schema of a problem's files."""
    from fireopt.cli.output import require_outputs
    from fireopt.reports.terminal import print_verbatim
    from fireopt.storage.files import write_text

    require_outputs(output)
    text = json.dumps(fireopt.schema(problem, "result" if result else "instance"), indent=2)
    if output:
        write_text(output, f"{text}\n")
    else:
        print_verbatim(text)
