"""Field types shared by every problem's data."""

from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from fireopt.core.errors import shown
from fireopt.core.immutable import FrozenDict
from fireopt.core.limits import MAX_COUNT, MAX_ITEMS, MAX_NUMBER
from fireopt.tabular.names import as_name
from fireopt.tabular.names import names_of as names_of

Item = TypeVar("Item")


def _integer(value: Any) -> Any:
    if isinstance(value, np.integer) or (isinstance(value, float | np.floating) and value.is_integer()):
        return int(value)
    return value


def _keyed_by_name(value: Any) -> Any:
    """A Series as a dict, and keys that are numbers as the names that they stand for."""
    if not hasattr(value, "items") or (isinstance(value, dict) and set(map(type, value)) <= {str}):
        return value
    # A DataFrame's rows are its outer keys, as in a matrix.
    pairs = value.iterrows() if hasattr(value, "iterrows") else value.items()
    if hasattr(value, "dropna") and value.ndim == 1:
        pairs = value.dropna().items()
    named = [(as_name(key), entry) for key, entry in pairs]
    _unique([key for key, _ in named if isinstance(key, str)])
    return dict(named)


def _listed(value: Any) -> Any:
    """An array, an index or a Series of names as a list. Tables have been read before this."""
    return list(map(as_name, value.tolist())) if getattr(value, "ndim", 0) == 1 else value


def _unique(items: Sequence[Any]) -> Sequence[Any]:
    for name, count in Counter(names_of(items)).items():
        if count > 1:
            raise ValueError(f"the name {shown(name)} is used {count} times")
    return items


# Strict, so that neither "3" nor true passes for a number.
Name = Annotated[str, Field(strict=True, min_length=1)]
Flag = Annotated[
    bool, Field(strict=True), BeforeValidator(lambda v: bool(v) if isinstance(v, np.bool_) else v)
]
Finite = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-MAX_NUMBER, le=MAX_NUMBER)]
NonNegative = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=MAX_NUMBER)]
Positive = Annotated[float, Field(strict=True, allow_inf_nan=False, gt=0, le=MAX_NUMBER)]
Share = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=1)]
Count = Annotated[int, Field(strict=True, ge=0, le=MAX_COUNT), BeforeValidator(_integer)]
PositiveCount = Annotated[int, Field(strict=True, ge=1, le=MAX_COUNT), BeforeValidator(_integer)]

# A list of names or named records, none repeated. `Named` must not be empty.
MaybeNamed = Annotated[
    tuple[Item, ...], Field(max_length=MAX_ITEMS), BeforeValidator(_listed), AfterValidator(_unique)
]
Named = Annotated[
    tuple[Item, ...],
    Field(min_length=1, max_length=MAX_ITEMS),
    BeforeValidator(_listed),
    AfterValidator(_unique),
]
ByName = Annotated[dict[Name, Item], BeforeValidator(_keyed_by_name), AfterValidator(FrozenDict)]
