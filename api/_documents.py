"""Loading and saving instances, results and plans."""

import difflib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fireopt._forms import RESULT_FILE, form_to_read, form_to_write
from fireopt._methods import PROBLEMS, problem_named
from fireopt._problem import Problem
from fireopt._result import Result, plan_from
from fireopt.instances.errors import InputError, shown, unknown
from fireopt.instances.files import PathLike, naming, read_json, write_json
from fireopt.instances.records import FORMAT_VERSION, Instance, Plan, require_known_version

Source = Instance | PathLike | Mapping[str, Any]


def load(source: Source, *, encoding: str | None = None, decimal: str | None = None) -> Any:
    """An instance, from a bundled example's name, a .json or .xlsx file, a folder of CSV files, or a dict.

    `encoding` is the code page of CSV files that are not Unicode. `decimal`, "." or ",", settles numbers such
    as 1,234 where the tables themselves do not.
    """
    if isinstance(source, Instance):
        return source
    if isinstance(source, Mapping):
        return _instance_from({"version": FORMAT_VERSION, **source})
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected an instance, a file or an example's name, got {shown(source)}")
    with naming(source):
        path = _locate(source)
        if form_to_read(path) == "json":
            return _instance_from(read_json(path))
        from fireopt._instance_tables import read_tables

        return read_tables(path, encoding, decimal)


def _locate(source: PathLike) -> Path:
    path = Path(source)
    examples = {name: file for problem in PROBLEMS.values() for name, file in problem.examples.items()}
    if not os.fspath(source):
        raise InputError("the instance's name is empty")
    # A folder that merely shares an example's name, such as one of results, does not hide the example.
    if source in examples and not (path.is_file() or (path / "settings.csv").is_file()):
        return examples[str(source)]
    if not path.exists():
        hint = "".join(
            f"; did you mean {name!r}?" for name in difflib.get_close_matches(str(source), examples, 1)
        )
        raise InputError(f"no such file or bundled example{hint or ' (see `fireopt list`)'}")
    return path


def _instance_from(data: Mapping[str, Any]) -> Any:
    for field in ("problem", "version"):
        if field not in data:
            near = difflib.get_close_matches(field, map(str, data), 1, cutoff=0.7)
            raise InputError(unknown("field", near[0], [field]) if near else f"{field}: is missing")
    problem = problem_named(data["problem"])
    require_known_version(data["version"])
    if problem.plan_field in data:
        raise InputError("this is a result, not an instance")
    return problem.instance_type.from_dict(data)


def load_result(path: PathLike) -> Result:
    """A result that `Result.save` or `fireopt solve -o` wrote."""
    with naming(path):
        return Result.from_dict(_read_result(path))


def _read_result(path: PathLike) -> dict[str, Any]:
    if (Path(path) / RESULT_FILE).is_file():
        return read_json(Path(path) / RESULT_FILE)
    if Path(path).suffix.lower() in (".xlsx", ".csv"):
        raise InputError("a plan's tables cannot be read back; save the result as .json or as a folder")
    return read_json(path)


def load_plan(problem: Problem, source: Any) -> Plan:
    """A plan from a plan, a `Result`, a result file or its content. Only `problem` and the plan are needed."""
    if isinstance(source, str | os.PathLike):
        with naming(source):
            data = _read_result(source)
            if "problem" not in data:
                raise InputError("problem: is missing")
            return load_plan(problem, data)
    if isinstance(source, Result):
        source = {"problem": source.problem, problem.plan_field: source.solution}
    if isinstance(source, Mapping) and "problem" in source:
        if source["problem"] != problem.name:
            raise InputError(
                f"the plan is for problem {shown(source['problem'])}, the instance for {problem.name!r}"
            )
        require_known_version(source.get("version", FORMAT_VERSION))
        source = source.get(problem.plan_field)
    if source is None:
        raise InputError(f"{problem.plan_field}: is missing, so there is no plan")
    return plan_from(problem, source)


def save(document: Instance | Result, path: PathLike, *, instance: Source | None = None) -> None:
    """Write an instance or a result, whole or not at all, in the form that the name calls for.

    The name ends in .json or .xlsx, or is a folder's. A result may also go to a .csv file. Its forms other
    than JSON hold the plan's tables, for which the `instance` is needed.
    """
    if not isinstance(document, Instance | Result):
        raise InputError(f"expected an instance or a result, got {shown(document)}")
    if form_to_write(path) == "json":
        write_json(path, document.to_dict())
    elif isinstance(document, Instance):
        from fireopt._instance_tables import write_tables

        write_tables(document, path)
    elif instance is None:
        raise InputError(f"{path}: a plan's tables need its instance; give instance=...")
    else:
        from fireopt._plan_tables import write_plan

        write_plan(load(instance), document, path)
