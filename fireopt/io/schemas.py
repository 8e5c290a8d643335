"""A JSON Schema for each problem's instances and results."""

from typing import Any, Literal

from fireopt.core.errors import InputError, unknown
from fireopt.core.problem import AnyProblem
from fireopt.core.records import FORMAT_VERSION
from fireopt.problems.registry import problem_named
from fireopt.results.result import Result

_DIALECT = "https://json-schema.org/draft/2020-12/schema"


def schema(problem: str, kind: Literal["instance", "result"] = "instance") -> dict[str, Any]:
    """The JSON Schema of a problem's instance or result files.

    It covers fields, types and ranges. Only `load` checks what ties fields together, such as a matrix's size.

    Args:
        problem: The problem's name.
        kind: Which of its files.
    """
    if kind not in ("instance", "result"):
        raise InputError(unknown("kind of file", kind, ["instance", "result"]))
    found = problem_named(problem)
    body = found.instance_type.model_json_schema() if kind == "instance" else _result_schema(found)
    if found.has_scenarios and found.base and kind == "instance":
        _add_base(body, found.base)
    body["properties"] |= {"problem": {"const": found.name}, "version": {"const": FORMAT_VERSION}}
    body["required"] = list(dict.fromkeys(["problem", "version", *body["required"]]))
    body["title"] = f"fireopt {found.name} {kind}, version {FORMAT_VERSION}"
    return {"$schema": _DIALECT} | dict(sorted(body.items(), key=lambda item: item[0] != "title"))


def _add_base(body: dict[str, Any], base: AnyProblem) -> None:
    """Say what a set of scenarios holds as its `base` and its `changes`, which depends on the base problem."""
    own = base.instance_type.model_json_schema()
    own["required"] = ["problem", *(name for name in own["required"] if name != "problem")]
    body["$defs"] |= own.pop("$defs", {})
    body["properties"]["base"] = own | {"description": body["properties"]["base"]["description"]}
    body["properties"]["changes"] |= {"type": "array", "minItems": 1, "items": {"type": "object"}}
    # The class's own is written for Python.
    body["description"] = base.instance_type.__name__ + " in several scenarios."


def _result_schema(problem: AnyProblem) -> dict[str, Any]:
    """A `Result`, with the problem's own plan in place of the general one."""
    result, plan = Result.model_json_schema(), problem.plan_type.model_json_schema()
    del result["properties"]["solution"]
    result["$defs"] |= plan.pop("$defs", {})
    field = problem.files.field
    result["properties"][field] = {
        "anyOf": [plan if field == "solution" else plan["properties"][field], {"type": "null"}]
    }
    return result
