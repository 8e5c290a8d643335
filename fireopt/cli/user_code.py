"""`FILE.py:NAME` on the command line: a heuristic, a formulation or constraints from a user's file."""

import re
import sys
from functools import cache, reduce
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from traceback import extract_tb
from types import ModuleType
from typing import Any

from fireopt.core.errors import InputError, shown, unknown
from fireopt.storage.inputs import protect

_REFERENCE = re.compile(r"(?P<file>.+\.py)(?::(?P<name>[\w.]+))?")
_FILES: set[str] = set()


def named_code(text: str | None) -> Any:
    """What `FILE.py:NAME` stands for; for `FILE.py`, the module. Any other text is returned as it is."""
    match = _REFERENCE.fullmatch(text.strip()) if text else None
    if match is None:
        return text
    if not Path(match["file"]).is_file():
        raise InputError(f"{match['file']}: no such file")
    protect(match["file"])
    module = _module(Path(match["file"]).resolve())
    # `model.py:build` can only mean the formulation that the file is.
    if match["name"] in (None, "build") and hasattr(module, "build"):
        return module
    if match["name"] is None:
        raise InputError(f"{text} has no build function; name what to use, as {text}:NAME")
    try:
        return reduce(getattr, match["name"].split("."), module)
    except AttributeError:
        names = [name for name in vars(module) if not name.startswith("_")]
        raise InputError(f"{match['file']}: {unknown('name', match['name'], names)}") from None


def named_methods(text: str | None) -> list[Any] | None:
    """A comma-separated list of methods."""
    return None if text is None else [named_code(name.strip()) for name in text.split(",") if name.strip()]


def named_constraints(texts: list[str] | None) -> list[Any] | None:
    for text in texts or ():
        if not _REFERENCE.fullmatch(text):
            raise InputError(f"constraints are given as FILE.py:NAME, got {shown(text)}")
    return [named_code(text) for text in texts] if texts else None


@cache
def _module(path: Path) -> ModuleType:
    """Import a file, which may import its neighbours. It never takes the place of a module of the same name."""
    name = path.stem.replace(".", "_")
    while name in sys.modules or name in sys.stdlib_module_names:
        if getattr(sys.modules.get(name), "__file__", None) == str(path):
            return sys.modules[name]
        name += "_"
    spec = spec_from_file_location(name, path)
    assert spec and spec.loader
    module = sys.modules[name] = module_from_spec(spec)
    sys.path.append(str(path.parent))
    _FILES.add(str(path))
    imported = set(sys.modules)
    try:
        spec.loader.exec_module(module)
    except Exception as error:  # The user's code may fail in any way.
        del sys.modules[name]
        raise InputError(
            f"{path.name} cannot be imported: {in_users_file(error) or _words(error)}"
        ) from error
    protect(*(getattr(sys.modules[other], "__file__", None) for other in sys.modules.keys() - imported))
    return module


def in_users_file(error: BaseException) -> str | None:
    """An exception, with the last line of a user's file that it passed through, if there is one."""
    frames = [frame for frame in extract_tb(error.__traceback__) if frame.filename in _FILES]
    return f"{_words(error)} ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else None


def _words(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"
