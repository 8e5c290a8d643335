"""A plan from its tables, such that no edit of them goes unnoticed."""

import json
from contextlib import suppress
from pathlib import Path

from fireopt.core.errors import InputError, shown, warn
from fireopt.core.problem import AnyProblem
from fireopt.core.records import Instance, Plan
from fireopt.core.verdict import Row
from fireopt.instances.scenarios.instance import Scenarios
from fireopt.io.claims import DERIVED, is_edited, require_family, require_figures_unedited
from fireopt.io.forms import RESULT_FILE
from fireopt.io.saved_plans import audit
from fireopt.io.saved_plans.book import PlanBook
from fireopt.io.saved_plans.files import book_at, snapshots_beside
from fireopt.io.saved_plans.layout import (
    FIELDS,
    FIELDS_HEADER,
    SUMMARY_HEADER,
    checksum,
    checksum_of_cells,
    figures_of,
    saved_tables,
)
from fireopt.io.saved_plans.snapshot import Snapshot
from fireopt.problems.registry import problem_named
from fireopt.results.result import Result, plan_from
from fireopt.storage.files import naming, read_json
from fireopt.tabular.cells import text_of

_OTHER_PLAN = f"{RESULT_FILE} holds another plan than the tables"


def read_plan_at(problem: AnyProblem, instance: Instance, path: Path) -> Plan:
    try:
        return read_plan(problem, instance, book_at(path), path)
    except (InputError, OSError) as error:
        raise InputError(_about(path, getattr(error, "strerror", None) or str(error))) from None


def _about(path: Path, message: str) -> str:
    """A place in a lone CSV file begins with the file's name already."""
    is_named = path.is_file() and message.startswith((f"{path.name},", f"{path.name}:"))
    return f"{path}{message.removeprefix(path.name)}" if is_named else f"{path}: {message}"


def read_plan(problem: AnyProblem, instance: Instance, book: PlanBook, path: Path | None = None) -> Plan:
    """The plan that the deciding columns give. If it is feasible, all else in the book must agree or be named."""
    if isinstance(instance, Scenarios) and problem.base and book.stated("problem") == problem.base.name:
        # The derived cells of a plan that was saved for the base are those of the base.
        restated: Plan = problem.files.restate(instance, read_plan(problem.base, instance.base, book, path))
        return restated
    book.with_units = problem.views.quantities
    require_family(problem, book.stated("problem") or problem.name)
    if book.stated("status") in ("infeasible", "no_solution") and not book.stated("tables"):
        raise InputError(f"holds no plan: the status of its solve is {book.stated('status')}")
    read = problem.files.read_tables
    plan: Plan = problem.files.restate(
        instance, read(instance, book) if read else _from_fields(problem, book)
    )
    cells = cells_of(problem, instance, plan)
    saved_checksum = checksum(*book.snapshot) if book.snapshot else book.stated("checksum")
    is_unchanged = cells is not None and checksum(*cells) == saved_checksum
    if not is_unchanged:
        outdated = problem.files.outdated_part(instance, plan, _saved_terms(book))
        if outdated and cells is not None:
            raise InputError(outdated)
        if outdated:
            book.warnings.append(outdated)
    if cells is not None:
        _audit(problem, instance, book, path, cells, is_unchanged)
    for message in dict.fromkeys(book.warnings):
        warn(_about(path, message) if path else message)
    return plan


def cells_of(problem: AnyProblem, instance: Instance, plan: Plan) -> Snapshot | None:
    """The cells that a plan is saved with, or None if it breaks a rule."""
    verdict = problem.check(instance, plan)
    if not verdict.feasible:
        return None
    return Snapshot(saved_tables(problem, instance, plan), figures_of(verdict.objective, verdict.terms))


def _saved_figures(book: PlanBook) -> Row:
    """The objective and its terms, as they were saved or else as the summary has them."""
    figures = dict(book.snapshot.figures) if book.snapshot else {}
    for fact, row in book.summary.items():
        if fact == "objective" or fact.startswith("terms."):
            with suppress(InputError):
                figures.setdefault(fact, row.number(SUMMARY_HEADER[1]))
    return figures


def _saved_terms(book: PlanBook) -> dict[str, float]:
    return {
        fact.removeprefix("terms."): value
        for fact, value in _saved_figures(book).items()
        if fact.startswith("terms.") and isinstance(value, int | float)
    }


def _audit(
    problem: AnyProblem,
    instance: Instance,
    book: PlanBook,
    path: Path | None,
    cells: Snapshot,
    is_unchanged: bool,
) -> None:
    """Refuse a derived cell that may have been edited, and name those that an edit of the plan has left behind."""
    records = [book.snapshot] if book.snapshot else []
    if path and (path / RESULT_FILE).is_file():
        records += _cells_of_result(problem, instance, book, path / RESULT_FILE, checksum(*cells))
    found = audit.mismatches(book, cells, records[0] if records else Snapshot({}, {}))
    if not found:
        return
    if not records and not is_unchanged and not _is_as_saved(book, _saved_figures(book)):
        # This may be an edited copy of a plan that was saved beside it.
        copied = (audit.mismatches(book, cells, saved) for saved in snapshots_beside(path, problem.name))
        if not any(all(mismatch.is_saved for mismatch in own) for own in copied):
            stale = ", ".join(dict.fromkeys(f"{own.column or 'the rows'} of {own.table}" for own in found))
            cause = (
                "No record shows whether that was typed, which would change nothing, or is only out of date"
            )
            raise InputError(f"{found[0].text}. {cause}: delete {stale}. {book.advice}".rstrip())
    for mismatch in found:
        if is_unchanged or (records and not mismatch.is_saved):
            raise InputError(f"{mismatch.text}. {DERIVED} {book.advice}".rstrip())
    if problem_named(book.stated("problem") or problem.name).has_scenarios and not problem.has_scenarios:
        # The cells were derived in the mean scenario, so it is no news that they differ in this instance.
        return
    first_in_column: dict[tuple[str, str], str] = {}
    for mismatch in found:
        first_in_column.setdefault((mismatch.table, mismatch.column), mismatch.text)
    opening = f"derived cells are out of date ({len(found):,}), and were not read."
    examples = f"The first in each column: {'; '.join(first_in_column.values())}"
    book.warnings.append(" ".join(filter(None, (opening, book.advice, examples))))


def _cells_of_result(
    problem: AnyProblem, instance: Instance, book: PlanBook, file: Path, own: str
) -> list[Snapshot]:
    """The cells of a folder's result, if they are those that were saved. `own` is the checksum of the tables' plan."""
    with naming(file.name):
        data = read_json(file)
        given = data.get(problem.files.field)
        plan = None if given is None else plan_from(problem, given)
        if plan is not None:
            require_figures_unedited(instance, plan, data)
    cells = None if plan is None else cells_of(problem, instance, plan)
    if cells and checksum(*cells) == book.stated("checksum"):
        return [cells]
    if not cells or checksum(*cells) != own:
        if plan is None or is_edited(data, plan) or own == book.stated("checksum"):
            raise InputError(f"{_OTHER_PLAN}; to judge that one, name the file itself")
        book.warnings.append(f"{_OTHER_PLAN}, and it is the tables that were read")
    return [cells] if cells and not book.stated("checksum") else []


def _from_fields(problem: AnyProblem, book: PlanBook) -> Plan:
    book.advise(f"The plan is read from the table {FIELDS!r}.")
    field, value = FIELDS_HEADER
    data = {}
    for row in book.table(FIELDS, FIELDS_HEADER, main=not book.has(FIELDS)).rows({}, unique=[field]):
        text = row.text(value)
        try:
            data[row.text(field)] = json.loads(text.lower() if text in ("TRUE", "FALSE") else text)
        except (ValueError, RecursionError):
            raise row.error(value, f"must be JSON, got {shown(text)}") from None
    return plan_from(problem, data)


def _is_as_saved(book: PlanBook, figures: Row) -> bool:
    """Whether the cells have the checksum that was saved with them."""
    try:
        tables = [book.table(name, ()) for name in book.stated("tables").split("; ")]
    except InputError:
        return False
    rows = [
        [text_of(own.cells(at)[row.position]) for at in own.headings] for own in tables for row in own.body
    ]
    return checksum_of_cells([*rows, figures.values()]) == book.stated("checksum")


def has_other_tables(folder: Path, result: Result) -> bool:
    """Whether the tables in a folder are known to differ from those that were saved with its result."""
    try:
        book = book_at(folder)
        return bool(book.stated("checksum")) and not _is_as_saved(
            book, figures_of(result.objective, result.terms)
        )
    except InputError:
        return True
