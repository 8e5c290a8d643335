"""fireopt curve"""

import re
from collections.abc import Iterable
from itertools import chain
from typing import Annotated, Any

import typer

from fireopt.cli import arguments as a
from fireopt.core.errors import InputError, shown
from fireopt.storage.inputs import protecting_inputs

_STOCKS = re.compile(r"(\d{1,18})(?:-(\d{1,18})(?::([1-9]\d{0,17}))?)?")


@protecting_inputs()
def command(
    instance: a.InstanceArgument,
    stocks: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help="Such as 8,10,12 or 0-20, or 0-500:50 in steps. The default runs from none to ample.",
        ),
    ] = None,
    method: Annotated[str, typer.Option(metavar="M", help="See `fireopt list`.")] = "exact",
    solver: a.Solver = "highs",
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For each size of stock.")] = 60,
    gap: a.Gap = 1e-6,
    as_json: a.AsJson = False,
    output: a.Output = None,
) -> None:
    """Show a shortage's penalty against its stock: what the next unit buys."""
    from fireopt.cli.output import print_json, require_outputs
    from fireopt.reports.progress import progress_of_slow_solves
    from fireopt.reports.shortage import print_curve
    from fireopt.shortage import load_shortage, penalty_curve
    from fireopt.storage.files import write_json

    loaded = load_shortage(instance)
    require_outputs(output)
    chosen = None if stocks is None else chain(*map(_stocks_in, stocks.split(",")))
    with progress_of_slow_solves() as on_progress:
        curve = penalty_curve(
            loaded, chosen, method, solver, time_limit=time_limit, gap=gap, on_progress=on_progress
        )
    rows: list[Any] = curve.astype(object).where(curve.notna(), None).to_dict("records")
    try:
        if output:
            write_json(output, rows)
    finally:
        if as_json:
            print_json(rows)
        else:
            print_curve(loaded, rows)
    if curve["penalty"].isna().all():
        raise typer.Exit(a.Exit.NO_PLAN)


def _stocks_in(text: str) -> Iterable[int]:
    match = _STOCKS.fullmatch(text.strip())
    if not match or int(match[1]) > int(match[2] or match[1]):
        raise InputError(f"--stocks: expected a number, FIRST-LAST or FIRST-LAST:STEP, got {shown(text)}")
    return range(int(match[1]), int(match[2] or match[1]) + 1, int(match[3] or 1))
