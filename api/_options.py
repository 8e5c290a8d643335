"""Checks a user's options against a function's keyword-only parameters."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, get_type_hints

from pydantic import TypeAdapter, ValidationError

from fireopt.instances.errors import InputError, unknown
from fireopt.instances.records import explain


def checked_options(function: Callable[..., Any], given: Mapping[str, Any], owner: str) -> dict[str, Any]:
    """The options, converted to their annotated types."""
    if not given:
        return {}
    parameters = inspect.signature(function).parameters.values()
    known = [parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY]
    types = get_type_hints(function, include_extras=True)
    options = {}
    for name, value in given.items():
        if name not in known:
            raise InputError(
                f"{owner}: {unknown('option', name, known)}" + ("" if known else "; it has none")
            )
        try:
            options[name] = TypeAdapter(types.get(name, Any)).validate_python(value)
        except ValidationError as error:
            raise InputError(f"{owner}: {name}: {explain(error, value)}") from None
    return options
