"""Digests of data and of users' functions, equal from one process to the next while the content is equal."""

import hashlib
import inspect
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping, Set
from functools import cache, partial
from numbers import Real
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import cloudpickle
import numpy as np
from pydantic import BaseModel

_LIBRARY_FOLDERS = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())


def digest(value: Any) -> str:
    hasher = hashlib.sha256()
    for piece in _pieces(value, set()):
        hasher.update(len(piece).to_bytes(8, "little") + piece)
    return hasher.hexdigest()[:24]


@cache
def is_users_module(name: str | None) -> bool:
    """Whether a module is the user's own: a script, a notebook or a file that is not an installed library."""
    if name is None or name.partition(".")[0] in ("fireopt", *sys.stdlib_module_names):
        return False
    file = getattr(sys.modules.get(name), "__file__", None)
    return file is None or not file.startswith(_LIBRARY_FOLDERS)


def _pieces(value: Any, open_ids: set[int]) -> Iterator[bytes]:
    if value is None or isinstance(value, str | bytes | bool | PurePath):
        yield repr(value).encode()
    elif isinstance(value, Real):
        # 60 and 60.0 are the same time limit.
        yield str(value).removesuffix(".0").encode()
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield f"{value.dtype}{value.shape}".encode()
        yield value.tobytes()
    elif id(value) in open_ids:
        yield b"recursion"
    else:
        open_ids.add(id(value))
        yield b"("
        for part in _parts(value):
            yield from _pieces(part, open_ids)
        yield b")"
        open_ids.remove(id(value))


def _parts(value: Any) -> list[Any]:
    """What a compound value is made of."""
    if isinstance(value, BaseModel):
        return [(name, getattr(value, name)) for name in type(value).model_fields]
    if isinstance(value, Mapping):
        return sorted(value.items(), key=lambda item: repr(item[0]))
    if isinstance(value, Set):
        return sorted(map(digest, value))
    if isinstance(value, list | tuple | np.ndarray):
        return list(value)
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, ModuleType):
        file = getattr(value, "__file__", None) if is_users_module(value.__name__) else None
        return [value.__name__, file and Path(file).read_bytes()]
    if isinstance(value, FunctionType | type):
        return _definition(value) if is_users_module(value.__module__) else _library_name(value)
    if inspect.isfunction(wrapped := getattr(value, "__wrapped__", None)):
        return [wrapped]
    if isinstance(value, property):
        return [value.fget]
    if is_users_module(type(value).__module__) and hasattr(value, "__dict__"):
        return [type(value), vars(value)]
    return [cloudpickle.dumps(value)]


def _definition(value: FunctionType | type) -> list[Any]:
    """A user's code, and all that it reaches: defaults, closures, and the globals that it names."""
    if isinstance(value, type):
        members = {
            name: member
            for name, member in vars(value).items()
            if not name.startswith("_") or isinstance(member, FunctionType)
        }
        return [value.__qualname__, value.__bases__, members]
    used = {name: value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__}
    return [value.__code__, value.__defaults__, value.__kwdefaults__, _closure(value), used]


def _library_name(value: FunctionType | type) -> list[Any]:
    """A library's function is known by its name, and by the user's function that it may wrap."""
    package = sys.modules.get(value.__module__.partition(".")[0])
    version = str(getattr(package, "__version__", ""))
    return [value.__module__, value.__qualname__, version, getattr(value, "__wrapped__", None)]


def _closure(function: FunctionType) -> list[Any]:
    return [cell.cell_contents for cell in function.__closure__ or ()]


def _names(code: CodeType) -> set[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)
