"""The `--report` option that several commands have."""

from pathlib import Path
from typing import Annotated, Any

import typer

from fireopt.core.errors import InputError

Report = Annotated[
    Path | None,
    typer.Option(metavar="FILE.html", help="Write one page with the plan in words and pictures."),
]


def require_report(report: Path | None, output: str | Path | None) -> None:
    """Refuse, before any work, a report that cannot be written or that would replace another file of the run."""
    from fireopt.cli.output import require_outputs

    if report is None:
        return
    if report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{report}: a report's name must end in .html")
    if output is not None and str(Path(output).resolve()).casefold() == str(report.resolve()).casefold():
        raise InputError(f"{report}: --report and -o must name different files")
    require_outputs(report)


def save_report(
    source: str, instance: Any, results: Any, report: Path, within: list[float] | None = None
) -> None:
    from fireopt.reports.html import write_report

    write_report(instance, results, report, title=Path(source).absolute().name, within=within)
