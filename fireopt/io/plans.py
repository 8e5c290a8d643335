"""Loading results and plans."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fireopt.core.digest import digest_of
from fireopt.core.errors import InputError
from fireopt.core.problem import AnyProblem
from fireopt.core.records import FORMAT_VERSION, Instance, Plan, require_known_version
from fireopt.io.claims import (
    checked_result,
    is_edited,
    is_same_figure,
    require_family,
    require_figures_unedited,
    result_on,
)
from fireopt.io.forms import LAYER_SUFFIX, RESULT_FILE, WORKBOOK_SUFFIXES
from fireopt.problems.registry import problem_named
from fireopt.results.result import Result, plan_from
from fireopt.storage.files import PathLike, naming, read_json
from fireopt.storage.inputs import protect

_TABLE_SUFFIXES = (".csv", ".tsv", *WORKBOOK_SUFFIXES)


def is_geojson(path: PathLike) -> bool:
    return os.fspath(path).lower().endswith(LAYER_SUFFIX)


def load_result(path: PathLike) -> Result:
    """A result as it was solved.

    Args:
        path: A .json file or a folder that `fireopt.save` or `fireopt solve -o` wrote. One whose plan has been
            edited is refused, since its claims no longer hold: `fireopt.check` judges those.
    """
    with naming(path):
        if not Path(path).is_dir():
            if _holds_tables(Path(path)):
                raise InputError("holds a plan's tables and no whole result; `fireopt.check` reads those")
            return Result.from_dict(read_json(path))
        from fireopt.io.saved_plans.reading import has_other_tables

        with naming(RESULT_FILE):
            result = Result.from_dict(read_json(Path(path) / RESULT_FILE))
        if has_other_tables(Path(path), result):
            raise InputError(
                "its tables have been edited; `fireopt.check` judges those, and the result as it was solved "
                f"is in its {RESULT_FILE}"
            )
    return result


def plan_of(instance: Instance, source: Any) -> Plan:
    """The plan in a plan, a `Result`, a file, a folder, or the same data in dicts or DataFrames."""
    problem = problem_named(instance.problem)
    if isinstance(source, str | os.PathLike):
        return _plan_at(problem, instance, Path(source))
    if isinstance(source, Result):
        require_family(problem, source.problem)
        source = source.solution
    frames = source.values() if isinstance(source, Mapping) else [source]
    if len(frames) and all(hasattr(frame, "itertuples") for frame in frames):
        from fireopt.io.saved_plans import book, reading

        return reading.read_plan(problem, instance, book.PlanBook.of_frames(source))
    if not isinstance(source, Mapping) or "problem" not in source:
        return _completed(problem, instance, source)
    plan = _completed(problem, instance, _plan_in_result(problem, source))
    _require_edit_counts(problem, instance, plan, source)
    require_figures_unedited(instance, plan, source)
    return plan


def _completed(problem: AnyProblem, instance: Instance, data: Any) -> Plan:
    if data is None:
        raise InputError(f"{problem.files.field}: is missing, so there is no plan")
    if isinstance(data, Mapping) and (complete := problem.files.complete):
        data = complete(instance, data)
    plan: Plan = problem.files.restate(instance, plan_from(problem, data))
    return plan


def _plan_in_result(problem: AnyProblem, data: Mapping[str, Any]) -> Any:
    require_family(problem, data["problem"])
    require_known_version(data.get("version", FORMAT_VERSION))
    fields = {name: value for name, value in data.items() if name not in ("problem", "version")}
    of_plan = problem.plan_type.model_fields.keys() - {problem.files.field}
    if fields and fields.keys() <= of_plan:
        return fields
    misplaced = sorted(fields.keys() & (of_plan - Result.model_fields.keys()))
    if misplaced and problem.files.field in fields:
        raise InputError(f"{misplaced[0]}: would not be read here; put it within {problem.files.field!r}")
    return data.get(problem.files.field)


def _require_edit_counts(
    problem: AnyProblem, instance: Instance, plan: Plan, data: Mapping[str, Any]
) -> None:
    """Refuse a result's data in which one part of a feasible plan has been edited and another left behind."""
    terms = data.get("terms")
    if not isinstance(terms, Mapping):
        return
    saved = {name: value for name, value in terms.items() if isinstance(value, int | float)}
    verdict = problem.check(instance, plan)
    if data.get("plan_digest"):
        is_changed = is_edited(data, plan)
    else:
        is_changed = not all(is_same_figure(saved.get(name), value) for name, value in verdict.terms.items())
    if is_changed and verdict.feasible and (outdated := problem.files.outdated_part(instance, plan, saved)):
        raise InputError(outdated)


def _plan_at(problem: AnyProblem, instance: Instance, path: Path) -> Plan:
    protect_plan(path)
    with naming(path):
        if is_geojson(path):
            raise InputError("a plan is not read from GeoJSON; give its .json, its workbook or its CSV files")
        if not _holds_tables(path):
            data = read_json(path / RESULT_FILE if path.is_dir() else path)
            has_plan_field = "problem" not in data and problem.files.field in data
            return plan_of(instance, data | {"problem": problem.name} if has_plan_field else data)
    from fireopt.io.saved_plans.reading import read_plan_at

    return read_plan_at(problem, instance, path)


def protect_plan(path: Path) -> None:
    """Count all the files of a saved plan as inputs, whether or not they will be read."""
    protect(path, path / RESULT_FILE)
    if path.exists() and _holds_tables(path):
        from fireopt.io.saved_plans.files import table_files

        with naming(path):
            protect(*(file for _, file in table_files(path)))


def _holds_tables(path: Path) -> bool:
    if not path.is_dir():
        return path.suffix.lower() in _TABLE_SUFFIXES
    return not (path / RESULT_FILE).is_file() or any(
        file.suffix.lower() in _TABLE_SUFFIXES for file in path.iterdir()
    )


def result_of(instance: Instance, source: Any) -> Result:
    """A `Result` for any feasible plan. It keeps a solve's claims only for the instance and the plan solved."""
    if isinstance(source, Result):
        return result_on(instance, source)
    if not isinstance(source, str | os.PathLike):
        return checked_result(instance, plan_of(instance, source))
    path = Path(source)
    protect_plan(path)
    with naming(source):
        solved = _result_in(path)
        if solved and (solved.solution is None or not path.is_dir()):
            return result_on(instance, solved)
    plan = plan_of(instance, source)
    with naming(source):
        given = checked_result(instance, plan, path.absolute().name)
        if solved and solved.instance_digest == digest_of(instance):
            tables = problem_named(instance.problem).plan_tables
            is_same = solved.objective == given.objective and solved.terms == given.terms
            if is_same and tables(instance, solved.solution) == tables(instance, plan):
                return solved
    return given


def _result_in(path: Path) -> Result | None:
    file = path / RESULT_FILE if path.is_dir() else path
    if not file.is_file() or _holds_tables(file):
        return None
    data = read_json(file)
    return Result.from_dict(data) if "status" in data else None
