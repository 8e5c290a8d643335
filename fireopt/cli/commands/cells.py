"""fireopt cells"""

from typing import Annotated

import typer

from fireopt.core.errors import InputError, shown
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
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="OURS=THEIRS", help="A heading in place of one of ours, such as latitude=Y."),
    ] = None,
    crs: Annotated[
        str | None, typer.Option(help="The calls' coordinate system, if they state none, such as EPSG:27700.")
    ] = None,
    decimal: Annotated[
        str | None, typer.Option(help="The decimal mark, if a number such as 1,234 is in doubt.")
    ] = None,
) -> None:
    """Merge nearby calls into cells, to serve as a location instance's incidents, and say how far they move."""
    from fireopt.io.merging import merge_calls

    protect(source)
    require_no_input(target)
    columns = {}
    for pair in column or ():
        ours, _, theirs = pair.partition("=")
        if not (ours and theirs):
            raise InputError(f"--column must be OURS=THEIRS, such as latitude=Y, got {shown(pair)}")
        columns[ours] = theirs
    cells = merge_calls(source, km, periods=periods, columns=columns, crs=crs, decimal=decimal)
    cells.save(target)
    typer.echo(cells)
