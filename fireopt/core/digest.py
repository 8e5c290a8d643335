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
_KEPT_AS = "_digest"
# An array is hashed in pieces that stay in the processor's cache.
_PIECE = 2**15


def digest_of(document: Document) -> str:
    """A hash of an instance's or a plan's data. Equal ones have the same, whichever form of file they came from.

    Fields at their default are left out, so that a release that adds an optional field changes no digest.
    """
    # It is kept as a cached property is, which no copy or pickle carries over.
    if _KEPT_AS not in vars(document):
        # A sample of scenarios does not hold its numbers, and says itself what stands for them.
        stated = document._digested() if hasattr(document, "_digested") else _stated(document)
        data = {name: value for name, value in stated.items() if name not in _NOT_DATA}
        text = json.dumps([getattr(document, "problem", None), data], sort_keys=True, default=_plain)
        vars(document)[_KEPT_AS] = hashlib.sha256(text.encode()).hexdigest()[:32]
    return str(vars(document)[_KEPT_AS])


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
        return [value.shape, _array_digest(value)]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, frozenset):
        return sorted(value, key=repr)
    return to_jsonable_python(value)


def _array_digest(array: np.ndarray[Any, Any]) -> str:
    digest = hashlib.sha256()
    numbers = array.reshape(-1)
    for begin in range(0, len(numbers), _PIECE):
        # Adding 0 turns -0.0 into 0.0, and every NaN gets the same bits.
        piece = numbers[begin : begin + _PIECE].astype("<f8") + 0.0
        piece[np.isnan(piece)] = np.nan
        digest.update(piece.data)
    return digest.hexdigest()
