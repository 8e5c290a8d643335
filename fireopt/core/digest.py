"""Digests, by which a result knows the instance and the plan that its claims are about."""

import hashlib
import json
from typing import Any

import numpy as np
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from fireopt.core.records import Document

# These say nothing of the plans or their values.
_NOT_DATA = ("version", "description")


def digest_of(document: Document) -> str:
    """A hash of an instance's or a plan's data. Equal ones have the same, whichever form of file they came from.

    Fields at their default are left out, so that a release that adds an optional field changes no digest.
    """
    data = {name: value for name, value in _stated(document).items() if name not in _NOT_DATA}
    text = json.dumps([getattr(document, "problem", None), data], sort_keys=True, default=_plain)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _stated(record: BaseModel) -> dict[str, Any]:
    stated = {}
    for name, field in type(record).__pydantic_fields__.items():
        value = getattr(record, name)
        if isinstance(value, np.ndarray) or value != field.default:
            stated[name] = value
    return stated


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return _stated(value)
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        # Adding 0 turns -0.0 into 0.0, and `where` gives every NaN the same bits.
        numbers = np.ascontiguousarray(np.where(np.isnan(value), np.nan, value + 0.0), dtype="<f8")
        return [value.shape, hashlib.sha256(numbers.data).hexdigest()]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, frozenset):
        return sorted(value, key=repr)
    return to_jsonable_python(value)
