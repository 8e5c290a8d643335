"""Scenarios that are drawn when they are asked for, so that a sample of any size takes no memory.

A draw is F⁻¹(u), where F is the field's distribution and u is uniform on (0, 1). The u of entry e in scenario s is
number s · entries + e of a SplitMix64 sequence (Steele, Lea and Flood, 2014), whose start follows from the seed and
the field's name. Any number of that sequence can be computed by itself. So an entry has the same value in whichever
block it is asked for, and a sample is the beginning of each larger one with the same seed.
"""

import hashlib
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.core.errors import InputError, shown
from fireopt.core.immutable import frozen
from fireopt.core.records import Instance, Record
from fireopt.instances.fields import ByName, MaybeNamed, Name
from fireopt.instances.scenarios.changes import BLOCK_NUMBERS, Change, Changes, differing
from fireopt.instances.scenarios.fields import uncertain_fields

_INCREMENT, _FIRST_MULTIPLIER, _SECOND_MULTIPLIER = map(
    np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
)
# No u is nearer than this to 0 or to 1.
_LEAST_UNIFORM = 2.0**-53


class Sampling(Record):
    """How a sample was drawn. A file holds the numbers too, so they never depend on this."""

    seed: int
    """The random seed."""
    distributions: ByName[Name]
    """Each field's distribution, as scipy.stats names it, or `other` for one that has no such name."""
    shared: MaybeNamed[Name] = ()
    """The fields that got one draw in each scenario, for all their entries."""


class Sampled(Changes):
    """The base's values, multiplied by draws. Counts are then rounded to the nearest integer."""

    def __init__(
        self, base: Instance, distributions: Mapping[str, Any], shared: Collection[str], count: int, seed: int
    ) -> None:
        super().__init__(base)
        self.distributions = frozen(dict(distributions))
        self._shared = frozenset(shared)
        self._count = count
        self._seed = seed

    def __reduce__(self) -> tuple[Any, ...]:
        return Sampled, (self.base, self.distributions, self._shared, self._count, self._seed)

    def on(self, base: Instance) -> "Sampled":
        """The same draws, on another base."""
        return Sampled(base, self.distributions, self._shared, self._count, self._seed)

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, position: Any) -> Any:
        chosen = range(self._count)[position]
        if isinstance(chosen, range):
            return tuple(self[one] for one in chosen)
        return next(self._changes(chosen, chosen + 1))

    def __iter__(self) -> Iterator[Change]:
        for start, stop in self.blocks():
            yield from self._changes(start, stop)

    def _changes(self, start: int, stop: int) -> Iterator[Change]:
        blocks = {name: self.block(name, start, stop) for name in self.shapes}
        for row in range(stop - start):
            yield frozen(differing(self.base, {name: block[row] for name, block in blocks.items()}))

    @cached_property
    def _own(self) -> dict[str, Floats]:
        """The base's values of each field that is drawn."""
        fields = uncertain_fields(self.base)
        return {name: field.of(self.base) for name, field in fields.items() if name in self.distributions}

    @cached_property
    def _by_entry(self) -> frozenset[str]:
        """The fields whose distribution has arrays as its parameters."""
        return frozenset(name for name in self._own if _median(self.distributions[name]).ndim)

    @property
    def shapes(self) -> Mapping[str, tuple[int, ...]]:
        return {name: values.shape for name, values in self._own.items()}

    def block(self, name: str, start: int, stop: int, entries: Ints | None = None) -> Floats:
        """A field's values in those scenarios. They are drawn in pieces, since a draw needs several work arrays."""
        own = self._own[name]
        positions = np.arange(own.size).reshape(own.shape) if entries is None else entries
        distribution = self.distributions[name]
        if entries is not None and name in self._by_entry:
            distribution = _narrowed(distribution, own.shape, entries)
        # A distribution that cannot be narrowed to the entries is drawn for the whole field.
        needs_whole_field = distribution is None
        draws_per_scenario = own.size if needs_whole_field else positions.size
        step = max(1, BLOCK_NUMBERS // max(draws_per_scenario, 1))
        block = np.empty((stop - start, *positions.shape))
        for first in range(start, stop, step):
            last = min(first + step, stop)
            if needs_whole_field:
                values = self.block(name, first, last).reshape(last - first, -1).take(positions, axis=1)
            else:
                values = self._drawn(name, distribution, first, last, positions)
            block[first - start : last - start] = values
        return block

    def _drawn(self, name: str, distribution: Any, start: int, stop: int, positions: Ints) -> Floats:
        """The values at those flat positions of the field, in one piece."""
        own = self._own[name]
        counters = np.arange(start, stop).reshape(-1, *[1] * positions.ndim)
        if name not in self._shared:
            counters = counters * own.size + positions
        draws = _inverse(distribution, _uniforms(f"{self._seed} {name}", counters))
        return self._multiplied(name, own.take(positions), draws)

    def _multiplied(self, name: str, own: Floats, draws: Floats) -> Floats:
        with np.errstate(invalid="ignore", over="ignore"):
            values = own * draws
        # A pair that cannot be travelled stays so, whatever the draw.
        if np.isinf(own).any():
            values = np.where(np.isinf(own), np.inf, values)
        if uncertain_fields(self.base)[name].is_integer:
            # A negative product stays as it is, to be refused.
            values = np.where(values < 0, values, np.floor(values + 0.5))
        return values

    def require_usable(self) -> None:
        """Refuse a distribution that gives no draws for its field, and a field that no draw would change."""
        for name, own in self._own.items():
            try:
                median = _median(self.distributions[name])
                is_usable = np.broadcast_shapes(median.shape, own.shape) == own.shape
            except (AttributeError, TypeError, ValueError):
                is_usable = False
            if not is_usable or np.isnan(median).any():
                raise InputError(
                    f"{name}: needs a distribution of one variable with valid parameters, such as "
                    f"scipy.stats.lognorm(0.3), got {shown(self.distributions[name])}"
                )
            if not (np.isfinite(own) & (own > 0)).any():
                raise InputError(
                    f"{name}: is 0 throughout the base, so draws that multiply it change nothing"
                )

    def first_mistake(self) -> tuple[int, str] | None:
        """The position of the first scenario with an invalid draw, and what is wrong with it."""
        fields = uncertain_fields(self.base)
        doubtful = [name for name in self._own if self._may_be_invalid(name)]
        for start, stop in self.blocks() if doubtful else ():
            mistakes = []
            for name in doubtful:
                block = self.block(name, start, stop)
                is_invalid = fields[name].invalid(block, self._own[name]).reshape(len(block), -1).any(axis=1)
                if is_invalid.any():
                    row = int(is_invalid.argmax())
                    mistakes.append((start + row, str(fields[name].mistake(self.base, block[row]))))
            if mistakes:
                return min(mistakes)
        return None

    def _may_be_invalid(self, name: str) -> bool:
        """F⁻¹ is monotone, so if the least and the largest possible draw are valid, none need be looked at."""
        own = self._own[name]
        ends = np.array([_LEAST_UNIFORM, 1 - _LEAST_UNIFORM]).reshape(2, *[1] * own.ndim)
        draws = _inverse(self.distributions[name], ends)
        is_invalid = uncertain_fields(self.base)[name].invalid(self._multiplied(name, own, draws), own)
        return bool(is_invalid.any() or not np.isfinite(draws).all())


def _inverse(distribution: Any, uniforms: Floats) -> Floats:
    inverse = distribution.ppf if hasattr(distribution, "ppf") else distribution.icdf
    return np.asarray(inverse(uniforms), dtype=np.float64)


def _median(distribution: Any) -> Floats:
    return _inverse(distribution, np.array(0.5))


def _narrowed(distribution: Any, shape: tuple[int, ...], entries: Ints) -> Any:
    """A frozen distribution with the parameters of only some of a field's entries. None for any other kind."""
    if not all(hasattr(distribution, name) for name in ("dist", "args", "kwds")):
        return None
    # This family's parameter has an axis of its own, which is none of the field's.
    if distribution.dist.name == "poisson_binom":
        return None

    def chosen(parameter: Any) -> Any:
        return np.broadcast_to(parameter, shape).take(entries)

    keywords = {name: chosen(parameter) for name, parameter in distribution.kwds.items()}
    return distribution.dist(*map(chosen, distribution.args), **keywords)


def _uniforms(stream: str, counters: Ints) -> Floats:
    """The numbers at those positions of the SplitMix64 sequence that the text names, as points of (0, 1)."""
    start = np.uint64(int.from_bytes(hashlib.sha256(stream.encode()).digest()[:8], "little"))
    bits = counters.astype(np.uint64) * _INCREMENT + start
    bits ^= bits >> np.uint64(30)
    bits *= _FIRST_MULTIPLIER
    bits ^= bits >> np.uint64(27)
    bits *= _SECOND_MULTIPLIER
    bits ^= bits >> np.uint64(31)
    # The middle of one of 2⁵² equal intervals.
    uniforms: Floats = ((bits >> np.uint64(12)).astype(np.float64) + 0.5) * 2.0**-52
    return uniforms
