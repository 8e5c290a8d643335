"""Read-only forms of arrays and containers. All that an instance hands out goes through `frozen`."""

from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any, NoReturn, TypeVar

import numpy as np
from pydantic import BaseModel

Value = TypeVar("Value")
_SCALARS = frozenset({str, int, float, bool, type(None)})


def _refuse(*args: Any, **kwargs: Any) -> NoReturn:
    raise TypeError("instances and plans cannot be changed; use .replace()")


class FrozenDict(dict[str, Any]):
    """A dict that cannot be changed. Its copies, by `dict(...)` or `.copy()`, can."""

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[str, Any]]]:
        return FrozenDict, (dict(self),)


class FrozenList(list[Any]):
    """A list that cannot be changed. A tuple would not do, since numpy takes one as an index to several axes."""

    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse
    append = clear = extend = insert = pop = remove = reverse = sort = _refuse

    def __reduce__(self) -> tuple[type, tuple[list[Any]]]:
        return FrozenList, (list(self),)


def frozen(value: Any) -> Any:
    """The value, read-only at every depth. Arrays are not copied, so they must belong to nobody else."""
    if type(value) in _SCALARS:
        return value
    if isinstance(value, np.ndarray):
        return _frozen_array(value)
    if isinstance(value, BaseModel):
        freeze_fields(value)
    elif isinstance(value, dict):
        return FrozenDict({key: frozen(item) for key, item in value.items()})
    elif isinstance(value, list):
        return FrozenList(map(frozen, value))
    elif isinstance(value, set):
        return frozenset(value)
    elif isinstance(value, tuple):
        make = getattr(value, "_make", tuple)  # A named tuple keeps its class.
        return make(map(frozen, value))
    elif hasattr(value, "indptr"):  # A sparse matrix is three arrays.
        value.sum_duplicates()
        for part in ("data", "indices", "indptr"):
            setattr(value, part, _frozen_array(getattr(value, part)))
    return value


def freeze_fields(record: BaseModel) -> None:
    fields = vars(record)
    for name, value in fields.items():
        if type(value) not in _SCALARS:
            fields[name] = frozen(value)


def _frozen_array(array: np.ndarray[Any, Any]) -> np.ndarray[Any, Any]:
    """A view of a read-only array, because numpy lets anyone make an array that owns its data writable again."""
    if isinstance(array.base, np.ndarray):
        array.base.flags.writeable = False
    array.flags.writeable = False
    return array.view()


def derived(compute: Callable[[Any], Value]) -> cached_property[Value]:
    """Decorates a property that follows from a record's fields. It is computed once, and is read-only."""

    @wraps(compute)
    def read_only(record: Any) -> Value:
        value: Value = frozen(compute(record))
        return value

    return cached_property(read_only)
