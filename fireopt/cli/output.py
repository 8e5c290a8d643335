"""What commands print and save."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import typer

import fireopt
from fireopt.cli.arguments import Exit
from fireopt.core.errors import InfeasibleError
from fireopt.core.records import Instance
from fireopt.core.verdict import Tables
from fireopt.storage.files import json_text, write_json


def print_json(data: Any) -> None:
    from fireopt.reports.terminal import print_verbatim

    print_verbatim(json_text(data))


def emit_instance(instance: Instance, path: Path | None) -> None:
    if path is None:
        print_json(instance.to_dict())
    else:
        fireopt.save(instance, path)


def require_outputs(*paths: Path | None) -> None:
    """Refuse, before any work, an output that cannot be written, is an input, or belongs to an instance."""
    from fireopt.io.outputs import require_output

    for path in filter(None, paths):
        require_output(path)


def protect_plans(instance: Instance, *sources: Any) -> None:
    """Count as inputs the plans that will be read later. A method's name is no file, even if one has that name."""
    from fireopt.io.plans import protect_plan
    from fireopt.problems.registry import problem_named

    methods = [method.name for method in problem_named(instance.problem).methods]
    for source in sources:
        if isinstance(source, str) and source not in methods:
            protect_plan(Path(source))


def save_result(instance: Instance, result: "fireopt.Result", path: str) -> None:
    """If the result cannot be saved after all, it is kept as JSON in the temporary folder."""
    try:
        fireopt.save(result, path, instance=instance)
    except fireopt.InputError as error:
        try:
            with tempfile.NamedTemporaryFile("wb", prefix="fireopt-", suffix=".json", delete=False) as spare:
                spare.write(f"{json_text(result.to_dict())}\n".encode())
        except OSError:
            raise error from None
        raise fireopt.InputError(f"{error}. The result is saved in {spare.name} instead") from None


def require_tables_name(path: Path | None) -> None:
    if path and path.suffix.lower() not in (".json", ".xlsx"):
        raise fireopt.InputError(f"{path}: end the name in .json or .xlsx")


def save_tables(path: Path, data: Any, tables: Tables, units: dict[str, str]) -> None:
    """The `data` as JSON, or the `tables` as the sheets of a workbook."""
    from fireopt.io.plan_tables import sheet_rows
    from fireopt.io.saved_plans.layout import spilled
    from fireopt.io.tables.saving import write_workbook

    if path.suffix.lower() == ".json":
        write_json(path, data)
    else:
        write_workbook(
            path, {name: list(map(spilled, sheet_rows(rows, units))) for name, rows in tables.items()}
        )


def exit_unless_planned(results: "Sequence[fireopt.Result]") -> None:
    if any(result.solution is not None for result in results):
        return
    refuted = [result for result in results if result.status == "infeasible"]
    for result in refuted:
        if result.bound_scope == "problem":
            raise InfeasibleError(result.reason)
    # That a user's model has no solution says nothing of the methods that ran out of time.
    if refuted and len(refuted) == len(results):
        raise InfeasibleError(f"{refuted[0].reason} (this holds for that model only, not for the problem)")
    raise typer.Exit(Exit.NO_PLAN)
