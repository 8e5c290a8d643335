"""What the evaluators of counts share: one solution or a population in, checked and in the instance's order."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.core.errors import InputError
from fireopt.instances.labels import in_order, label_order

Axis = tuple[str, Sequence[str]]
# Above any feasible count, and safe to convert.
_HUGE = 2**62


def count_evaluator(
    noun: str, axes: Sequence[Axis], kernel: Callable[[Ints, Floats], None]
) -> Callable[[Any], Any]:
    """The function that a user calls, already compiled.

    `kernel(population, objectives)` fills in each member's objective. It gets a C-ordered array of the right shape,
    and must judge any integer in it, negative or huge.
    """
    shape = tuple(len(names) for _, names in axes)
    form = "".join(f"[{name}]" for name, _ in axes)
    expected = f"{noun} must be by {form}, in the shape {shape}, and a population has one more axis in front"

    def value(solutions: Any) -> Any:
        try:
            array = np.asarray(solutions if type(solutions) is np.ndarray else _unlabelled(solutions, axes))
        except InputError:
            raise
        except ValueError:
            raise InputError(f"{expected}; got rows of unequal length") from None
        if shape not in (array.shape, array.shape[1:]):
            raise InputError(f"{expected}; got the shape {array.shape}")
        population = _whole(array, noun).reshape(-1, *shape)
        objectives = np.empty(len(population))
        kernel(population, objectives)
        return float(objectives[0]) if array.shape == shape else objectives

    value(np.zeros(shape, dtype=np.int64))
    return value


def _whole(array: np.ndarray, noun: str) -> Ints:
    if array.dtype.kind == "f" and np.isfinite(array).all() and (array == array.round()).all():
        array = array.astype(np.float64).clip(-1, _HUGE)
    elif array.dtype.kind not in "iub":
        raise InputError(f"{noun} must hold whole numbers")
    # A copy, because a read-only or strided array would be compiled for anew.
    return np.array(array, dtype=np.int64, order="C")


def _unlabelled(values: Any, axes: Sequence[Axis]) -> Any:
    """Series, DataFrames and dicts are matched by name, at any depth."""
    is_population = _depth(values) > len(axes)
    if isinstance(values, list | tuple) and axes:
        return [_unlabelled(inner, axes if is_population else axes[1:]) for inner in values]
    if is_population and hasattr(values, "columns") and axes:
        noun, names = axes[0]
        return values.to_numpy()[:, label_order(values.columns, names, noun)]
    return in_order(values, *axes)


def _depth(values: Any) -> int:
    if isinstance(values, Mapping):
        values = list(values.values())
    if isinstance(values, list | tuple):
        return 1 + (_depth(values[0]) if values else 0)
    return int(getattr(values, "ndim", 0))
