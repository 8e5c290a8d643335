"""fireopt generate"""

import inspect
import re
from pathlib import Path
from typing import Annotated, Any

import typer

import fireopt
from fireopt.cli import arguments as a

# Each problem's flags are its generator's keywords, so they are parsed once the problem is known.
SETTINGS = {"context_settings": {"allow_extra_args": True, "allow_interspersed_args": False}}


def command(
    context: typer.Context,
    problem: Annotated[str, typer.Argument(metavar="PROBLEM", help="See `fireopt list`.")],
) -> None:
    """Make a synthetic instance. `fireopt generate PROBLEM --help` lists its sizes."""
    from fireopt.cli.output import emit_instance
    from fireopt.solving.operations import generator_of

    generator = generator_of(problem)

    def generate(output: Path | None, **sizes: Any) -> None:
        emit_instance(fireopt.generate(problem, **sizes), output)

    output = inspect.Parameter("output", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=a.Output)
    description, _, arguments = (inspect.getdoc(generator) or "").partition("Args:\n")
    meanings = dict(re.findall(r"(?m)^    (\w+): (.+(?:\n {8}.+)*)", arguments))
    parameters = [
        parameter.replace(annotation=Annotated[parameter.annotation, typer.Option(help=meanings.get(name))])
        for name, parameter in inspect.signature(generator, eval_str=True).parameters.items()
    ]
    parameters.append(output)
    generate.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    generate.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    application = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    application.command(help=description)(generate)
    application(context.args, prog_name=f"fireopt generate {problem}")
