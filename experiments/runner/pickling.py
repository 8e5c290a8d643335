"""Packs a user's function for a worker, which may be unable to import the script or notebook that defines it."""

import io
import sys
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import cloudpickle

from fireopt.experiments.runner.fingerprints import is_users_module


def pickled(value: Any, method: Any) -> bytes:
    """Pickle `value`, with whatever it needs of the module that defines `method`."""
    while isinstance(method, partial):
        method = method.func
    home = getattr(method, "__module__", None) or "builtins"
    module = sys.modules.get(home)
    by_value = module and is_users_module(home) and home not in cloudpickle.list_registry_pickle_by_value()
    if by_value:
        cloudpickle.register_pickle_by_value(module)
    try:
        _Pickler(packed := io.BytesIO()).dump(value)
    finally:
        if by_value:
            cloudpickle.unregister_pickle_by_value(module)
    return packed.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        # cloudpickle would send a function under `@cache` by its name alone.
        if isinstance(value, type(lru_cache(abs))) and is_users_module(value.__module__):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)
