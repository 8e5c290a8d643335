"""Saving an instance, a result or a plan."""

from pathlib import Path

from fireopt.core.errors import InputError, listed, shown
from fireopt.core.features import further_fields
from fireopt.core.records import Instance, Plan
from fireopt.io.claims import checked_result, result_on
from fireopt.io.documents import Source, load
from fireopt.io.forms import form_to_write
from fireopt.io.outputs import require_no_part, require_output
from fireopt.io.plan_geojson import features_of, write_geojson
from fireopt.io.plans import is_geojson, plan_of
from fireopt.problems.registry import problem_named
from fireopt.results.result import Result
from fireopt.storage.files import PathLike, require_writable, write_json
from fireopt.storage.folders import require_writable_folder
from fireopt.storage.inputs import protecting_inputs


@protecting_inputs()
def save(document: Instance | Result | Plan, path: PathLike, *, instance: Source | None = None) -> None:
    """Write an instance, a result or a feasible plan, whole or not at all, in the form that the name calls for.

    A result or a plan never replaces a file of an instance.

    Args:
        document: What to write.
        path: A name that ends in .json or .xlsx, or a folder's. For a result or a plan, also .csv or .geojson.
        instance: The plan's instance, which for a result must be the one that was solved. Only a result that
            is saved as .json can do without it.
    """
    if not isinstance(document, Instance | Result | Plan):
        raise InputError(f"expected an instance, a result or a plan, got {shown(document)}")
    if isinstance(document, Instance):
        _save_instance(document, path)
    elif instance is not None:
        _save_plan(load(instance), document, path)
    elif isinstance(document, Result) and _is_json(path):
        require_output(path)
        document.save(path)
    else:
        raise InputError(f"{path}: a plan's tables need its instance; give instance=...")


def require_result_output(instance: Instance, path: PathLike) -> None:
    """Refuse a name under which a result could not be saved, or only at the cost of other data."""
    if is_geojson(path):
        require_output(path)
        features_of(instance, None, path)
    elif _is_json(path):
        require_output(path)
    else:
        from fireopt.io.plan_tables import require_tables_output

        require_tables_output(path)


def _is_json(path: PathLike) -> bool:
    return not is_geojson(path) and form_to_write(path) == "json"


def _save_instance(instance: Instance, path: PathLike) -> None:
    if added := further_fields(instance, problem_named(instance.problem).instance_type):
        raise InputError(
            f"{path}: {listed(sorted(added))} could not be read back, since {instance.problem!r} has no such "
            "field; register your class as a problem of its own"
        )
    if form_to_write(path) == "folder":
        require_writable_folder(path)
    else:
        require_writable(path)
        require_no_part(Path(path))
    if _is_json(path):
        write_json(path, instance.to_dict())
    else:
        from fireopt.io.instance_tables import write_tables

        write_tables(instance, path)


def _save_plan(instance: Instance, document: Result | Plan, path: PathLike) -> None:
    require_result_output(instance, path)
    whole = (
        document if isinstance(document, Result) else checked_result(instance, plan_of(instance, document))
    )
    result = result_on(instance, whole) if whole is document else whole
    if is_geojson(path):
        write_geojson(instance, result.solution, path)
    elif _is_json(path):
        whole.save(path)
    else:
        from fireopt.io.plan_tables import write_plan

        write_plan(instance, result, path, whole)
