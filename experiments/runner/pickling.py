"""Packs a user's code for a worker, so that the worker sees it as the caller does.

A module that defines a method is pickled by value, because a worker may be unable to import it. The worker
imports the user's other modules, and then gives them the caller's values and function bodies.
"""

import io
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from enum import EnumType
from functools import lru_cache, partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

_LIBRARY_FOLDERS = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
# The names that lead from a module to one of its values, and that value.
Attribute = tuple[tuple[str, ...], Any]


def is_users_module(name: Any) -> bool:
    """Whether a module is imported, and is a Python file that belongs to no installed library."""
    if not isinstance(name, str) or name.partition(".")[0] in ("fireopt", "__main__"):
        return False
    file = getattr(sys.modules.get(name), "__file__", None) or ""
    return file.endswith(".py") and not file.startswith(_LIBRARY_FOLDERS)


def pack(value: Any, code: Iterable[Any] = (), modules: Iterable[str] = ()) -> bytes:
    """Pickle `value`, and then the state of each user's module that it reaches. `worker.unpack` reads this.

    The modules that define any of `code` are pickled by value. `modules` count as reached.
    """
    homes = {name for item in code for name in _defining_modules(item) if is_users_module(name)}
    registered = [sys.modules[name] for name in homes - cloudpickle.list_registry_pickle_by_value()]
    for module in registered:
        cloudpickle.register_pickle_by_value(module)
    packed = io.BytesIO()
    pickler = _Pickler(packed, homes)
    pickler.reached += filter(is_users_module, modules)
    try:
        pickler.dump(value)
        # The list grows while it is read, as one module leads to another.
        for name in pickler.reached:
            pickler.dump((name, list(_attributes(sys.modules[name], name))))
        pickler.dump(None)
    finally:
        for module in registered:
            cloudpickle.unregister_pickle_by_value(module)
    return packed.getvalue()


def _defining_modules(code: Any) -> list[Any]:
    if isinstance(code, partial):
        return _defining_modules(code.func)
    if isinstance(code, list | tuple):
        return [name for item in code for name in _defining_modules(item)]
    if isinstance(code, ModuleType):
        return [code.__name__]
    parts = (code, getattr(code, "build", None), getattr(code, "read_plan", None))
    return [getattr(part, "__module__", None) for part in parts]


def _attributes(owner: Any, module: str, path: tuple[str, ...] = ()) -> Iterator[Attribute]:
    """The values in a module or in one of its classes. What cannot be pickled, such as a lock, is left out."""
    is_class = isinstance(owner, type)
    for name, value in list(vars(owner).items()):
        own = (*path, name)
        is_defined_here = (
            callable(value)
            and getattr(value, "__module__", None) == module
            and getattr(value, "__qualname__", None) == ".".join(own)
        )
        if is_defined_here and isinstance(value, FunctionType) and not value.__closure__:
            parts = [
                ((*own, part), getattr(value, part))
                for part in ("__code__", "__defaults__", "__kwdefaults__")
            ]
            yield from filter(_can_be_pickled, parts)
        elif is_defined_here:
            if isinstance(value, type) and not isinstance(value, EnumType):
                yield from _attributes(value, module, own)
        elif name.startswith("__") or (is_class and hasattr(value, "__get__") and not callable(value)):
            continue
        elif _can_be_pickled(value):
            yield own, value


def _can_be_pickled(value: Any) -> bool:
    try:
        cloudpickle.dumps(value)
    except Exception:  # An object's own `__reduce__` may fail in any way.
        return False
    return True


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Lists the user's modules that the pickled objects refer to, or that their code may import."""

    def __init__(self, file: io.BytesIO, homes: set[str]) -> None:
        super().__init__(file)
        self.reached: list[str] = []
        self._homes = homes

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            # An import statement names its module among the former, and `import_module` among the latter.
            names = {*value.co_names, *(text for text in value.co_consts if isinstance(text, str))}
        elif isinstance(value, ModuleType):
            names = {value.__name__} - self._homes
        elif callable(value):
            names = {str(getattr(value, "__module__", ""))} - self._homes
        else:
            names = set()
        self.reached += [name for name in sorted(names) if is_users_module(name) and name not in self.reached]
        # cloudpickle would send a function under `@cache` by its name alone.
        if isinstance(value, type(lru_cache(abs))) and self._is_sent_by_value(value.__module__):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)

    def _is_sent_by_value(self, module: str) -> bool:
        return module in ("__main__", *self._homes) or module not in sys.modules


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)
