"""A plan as DataFrames, CSV files or a workbook."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fireopt.core.errors import InputError, shown
from fireopt.core.records import Instance
from fireopt.core.units import column_heading, objective_name, units_of
from fireopt.core.verdict import Row
from fireopt.io.claims import checked_result
from fireopt.io.documents import Source, load
from fireopt.io.forms import RESULT_FILE, form_to_write
from fireopt.io.outputs import require_no_instance, require_output
from fireopt.io.plans import plan_of
from fireopt.io.saved_plans.files import listed_tables, main_file, table_files
from fireopt.io.saved_plans.layout import (
    SUMMARY,
    SUMMARY_HEADER,
    checksum,
    columns_of,
    figures_of,
    pieces,
    saved_tables,
    spilled,
)
from fireopt.io.saved_plans.snapshot import SNAPSHOT, Snapshot
from fireopt.io.tables.saving import write_csv, write_workbook
from fireopt.problems.registry import problem_named
from fireopt.results.result import Result
from fireopt.storage.files import PathLike, naming
from fireopt.storage.folders import replacing_files, require_writable_folder
from fireopt.storage.inputs import require_no_input
from fireopt.tabular.names import keyword

if TYPE_CHECKING:
    import pandas as pd

# What can be a sheet's name, the middle part of a file's, and an item of the summary's list.
_TABLE_NAME = re.compile(r"[^\\/.:;*?\[\]]+")
_SUMMARY_FIELDS = ("problem", "method", "solver", "status", "reason", "objective", "bound", "gap", "seconds")


def tables(instance: Source, plan: Any) -> "dict[str, pd.DataFrame]":
    """A feasible plan's tables by name, the main one first. `check` takes them back, edits and all.

    Each has its columns' units in `attrs["units"]`, as far as the instance states them.

    Args:
        instance: Anything that `load` takes.
        plan: Anything that `check` takes.
    """
    import pandas as pd

    loaded = load(instance)
    units = units_of(problem_named(loaded.problem), loaded)
    cells = _cells_of(loaded, plan)
    snapshot = cells.to_text()
    frames = {name: pd.DataFrame(rows) for name, rows in cells.tables.items()}
    for frame in frames.values():
        frame.attrs[SNAPSHOT] = snapshot
        frame.attrs["units"] = {column: units[column] for column in frame.columns if column in units}
    return frames


def _cells_of(instance: Instance, source: Any) -> Snapshot:
    plan = plan_of(instance, source)
    judged = checked_result(instance, plan)
    found = saved_tables(problem_named(instance.problem), instance, plan)
    return Snapshot(found, figures_of(judged.objective, judged.terms))


def require_tables_output(path: PathLike) -> None:
    """Refuse a name under which a plan's tables could not be saved, or only at the cost of other data."""
    form = form_to_write(path)
    target = Path(path)
    if form == "xlsx":
        require_output(path)
        return
    if form == "csv":
        require_output(path)
        if (main := main_file(target)) != target:
            raise InputError(f"{path}: that is a table of the plan {main.name}; use another name")
    else:
        require_writable_folder(path)
        if target.is_dir() and not listed_tables(target / f"{SUMMARY}.csv"):
            with naming(path):
                _require_no_tables(target)
    for file in _earlier_files(path):
        require_no_input(file)
        require_no_instance(file)


def _require_no_tables(folder: Path) -> None:
    if files := [*folder.glob(RESULT_FILE), *(file for _, file in table_files(folder))]:
        raise InputError(f"holds {files[0].name}, which is no part of a saved plan; use another folder")


def _place_of(path: PathLike) -> tuple[Path, str, str]:
    """The folder of a plan's files, the name of its main file, and what the others' names begin with."""
    target = Path(path)
    if form_to_write(path) == "folder":
        return target, RESULT_FILE, ""
    return target.parent, target.name, f"{target.stem}."


def _earlier_files(path: PathLike) -> list[Path]:
    """The files of a plan that was saved under this name before. A new plan replaces them all."""
    folder, main, prefix = _place_of(path)
    names = {main, *(f"{prefix}{name}.csv" for name in listed_tables(folder / f"{prefix}{SUMMARY}.csv"))}
    with naming(path):
        return [file for file in folder.iterdir() if file.name in names] if folder.is_dir() else []


def write_plan(instance: Instance, result: Result, path: PathLike, whole: Result) -> None:
    """Write the tables of `result`. A folder also gets `whole`, which is the result as it was solved.

    `plan.csv` gets the main table, and the others go beside it, as `plan.summary.csv` does.
    """
    cells = Snapshot({}, {}) if result.solution is None else _cells_of(instance, result)
    for name in cells.tables:
        if keyword(name) == SUMMARY or not _TABLE_NAME.fullmatch(name):
            raise InputError(
                f"{path}: a plan's table cannot be saved under the name {shown(name)}; rename it"
            )
    units = units_of(problem_named(instance.problem), instance)
    sheets = {name: sheet_rows(rows, units) for name, rows in cells.tables.items()}
    sheets[SUMMARY] = _summary(instance, result, cells)
    form = form_to_write(path)
    if form == "xlsx":
        write_workbook(path, {name: list(map(spilled, rows)) for name, rows in sheets.items()})
        return
    folder, main, prefix = _place_of(path)
    with replacing_files(folder, _earlier_files(path)) as scratch:
        if form == "folder":
            whole.save(scratch / main)
        else:
            write_csv(
                scratch / main, sheets.pop(next(iter(cells.tables))) if cells.tables else [], any_length=True
            )
        for name, rows in sheets.items():
            write_csv(scratch / f"{prefix}{name}.csv", rows, any_length=True)


def sheet_rows(records: Sequence[Row], units: Mapping[str, str]) -> list[list[Any]]:
    columns = columns_of(records)
    header = [column_heading(column, units) for column in columns]
    return [header, *([_plain(record.get(column)) for column in columns] for record in records)]


def _plain(value: Any) -> Any:
    return None if value == "" else value


def _summary(instance: Instance, result: Result, cells: Snapshot) -> list[list[Any]]:
    problem = problem_named(instance.problem)
    units = units_of(problem, instance)
    facts = {field: getattr(result, field) for field in _SUMMARY_FIELDS}
    if result.bound_scope == "model":
        facts["bound_scope"] = result.bound_scope
    if problem_named(result.problem).has_scenarios:
        # By these `assess` knows the scenarios that the plan was made for. As text, a seed keeps all its digits.
        facts |= {
            name: str(result.counters[name])
            for name in ("scenarios", "sample_seed")
            if name in result.counters
        }
    if result.withdrawn:
        facts["withdrawn"] = " ".join(result.withdrawn)
    if name := objective_name(problem, instance):
        facts["objective_name"] = name
    facts |= cells.figures
    facts |= {f"units.{name}": units[name] for name in ("objective", *result.terms) if name in units}
    facts["tables"] = "; ".join(cells.tables)
    if cells.tables:
        facts["checksum"] = checksum(*cells)
        facts |= {f"{SNAPSHOT}.{number}": text for number, text in enumerate(pieces(cells.to_text()), 1)}
    return [SUMMARY_HEADER, *([name, _plain(value)] for name, value in facts.items())]
