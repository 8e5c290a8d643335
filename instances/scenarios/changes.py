"""What differs from the base instance in each scenario."""

import hashlib
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.core.immutable import frozen
from fireopt.core.records import Instance
from fireopt.instances.scenarios.fields import UncertainField, uncertain_fields

# One scenario: the values of each field that differs from the base's, by the field's name.
Change = Mapping[str, Floats]
# Scenarios are handled in blocks of about this many numbers, which stay in the processor's cache.
BLOCK_NUMBERS = 2**17


class Changes(Sequence[Change]):
    """Each scenario's `Change`. Subclasses hold the numbers, or draw them when they are asked for."""

    def __init__(self, base: Instance) -> None:
        self.base = base

    @property
    @abstractmethod
    def shapes(self) -> Mapping[str, tuple[int, ...]]:
        """The shape of one scenario's values of each field that varies."""

    @abstractmethod
    def block(self, name: str, start: int, stop: int, entries: Ints | None = None) -> Floats:
        """A varying field's values in those scenarios, stacked. `entries` are positions in the flattened field."""

    def blocks(self) -> Iterator[tuple[int, int]]:
        """The start and stop of each of a series of blocks that covers the scenarios."""
        numbers = sum(int(np.prod(shape)) for shape in self.shapes.values())
        step = max(1, BLOCK_NUMBERS // max(numbers, 1))
        return ((start, min(start + step, len(self))) for start in range(0, len(self), step))

    @cached_property
    def digest(self) -> str:
        """A hash of the numbers, which is the same whether they are held or drawn."""
        digest = hashlib.sha256()
        for change in self:
            digest.update(b"scenario")
            for name in sorted(change):
                # Adding 0 turns -0.0 into 0.0, and no valid value is -1.
                numbers = np.where(np.isnan(change[name]), -1.0, change[name] + 0.0)
                digest.update(f"{name}{numbers.shape}".encode() + numbers.astype("<f8").tobytes())
        return digest.hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Changes) and len(self) == len(other) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<{len(self):,} changes of {', '.join(self.shapes) or 'nothing'}>"


class Listed(Changes):
    """Changes that are held in memory."""

    def __init__(self, base: Instance, changes: Iterable[Change]) -> None:
        super().__init__(base)
        self._changes = tuple(frozen(dict(change)) for change in changes)

    def __reduce__(self) -> tuple[Any, ...]:
        return Listed, (self.base, self._changes)

    def __len__(self) -> int:
        return len(self._changes)

    def __getitem__(self, position: Any) -> Any:
        return self._changes[position]

    @cached_property
    def shapes(self) -> Mapping[str, tuple[int, ...]]:
        shapes = {}
        for name in uncertain_fields(self.base):
            if own := {change[name].shape for change in self._changes if name in change}:
                shapes[name] = max(own, key=len)
        return shapes

    def block(self, name: str, start: int, stop: int, entries: Ints | None = None) -> Floats:
        field = uncertain_fields(self.base)[name]
        shape = self.shapes[name]
        unchanged = field.widened(self.base, field.of(self.base), len(shape))
        block = np.empty((stop - start, *(shape if entries is None else entries.shape)))
        for row, change in enumerate(self._changes[start:stop]):
            values = field.widened(self.base, change.get(name, unchanged), len(shape))
            block[row] = values if entries is None else values.take(entries)
        return block


def differing(base: Instance, values: Mapping[str, Floats]) -> Change:
    """Those of one scenario's fields that differ from the base's, each in the base's form if it fits that."""
    change = {}
    for name, field in uncertain_fields(base).items():
        if name in values:
            own = field.of(base)
            entries = _in_form(base, field, values[name], own.ndim)
            # A time is missing only where its unit cannot help, and then no value there means anything.
            if np.isnan(own).any() or np.isnan(entries).any():
                entries = np.where(np.isnan(own) | np.isnan(entries), own, entries)
            if not np.array_equal(entries, own, equal_nan=True):
                change[name] = np.array(entries, dtype=np.float64, order="C")
    return change


def _in_form(base: Instance, field: UncertainField, values: Floats, ndim: int) -> Floats:
    if values.ndim <= ndim:
        return field.widened(base, values, ndim)
    first: Floats = np.moveaxis(values, field.further_axis, 0)[0]
    return first if (np.expand_dims(first, field.further_axis) == values).all() else values
