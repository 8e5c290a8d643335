"""A subroutine that is always inlined, for the innermost loop of the annealing."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


def inlined(function: Function) -> Function:
    """Like `subroutine`. A call would copy every field of `Data` and `Fleet`, at a third of a small move's time."""
    return cast(Function, register_jitable(_nrt=False, no_cfunc_wrapper=True, forceinline=True)(function))
