"""fireopt cells"""

from typing import Annotated

import typer

from fireopt.cli import arguments as a
from fireopt.storage.inputs import protect, protecting_inputs, require_no_input


@protecting_inputs()
def command(
    source: Annotated[
        str,
        typer.Argument(metavar="CALLS", help="A table or a layer of calls, or a location instance."),
    ],
    target: Annotated[
        str,
        typer.Argument(
            metavar="TO", help="A .csv, .geojson or .xlsx file; for an instance, any of its forms."
        ),
    ],
    km: Annotated[float, typer.Option(help="The side of a cell, in kilometres.")] = 0.5,
    periods: Annotated[
        float,
        typer.Option(help="How many periods, such as years, the calls span. It divides the frequencies."),
    ] = 1,
    column: a.Columns = None,
    crs: a.Crs = None,
    decimal: a.Decimal = None,
) -> None:
    """Merge nearby calls into cells, to serve as a location instance's incidents, and say how far they move."""
    from fireopt.io.merging import merge_calls

    protect(source)
    require_no_input(target)
    cells = merge_calls(source, km, periods=periods, columns=a.headings(column), crs=crs, decimal=decimal)
    cells.save(target)
    typer.echo(cells)
