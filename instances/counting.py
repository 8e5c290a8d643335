"""Vectors of counts and their combinations, from which the problems' plans are enumerated."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

Item = TypeVar("Item")


def count_vectors(least: Sequence[int], most: Sequence[int], total: int) -> Iterator[tuple[int, ...]]:
    """Every integer vector x with least ≤ x ≤ most and Σ x = total."""
    if not sum(least) <= total <= sum(most):
        return
    # Each entry is a prefix that can still be completed. A stack needs no recursion, however long the vector is.
    prefixes: list[tuple[int, ...]] = [()]
    while prefixes:
        prefix = prefixes.pop()
        position = len(prefix)
        if position == len(least):
            yield prefix
            continue
        left = total - sum(prefix)
        lowest = max(least[position], left - sum(most[position + 1 :]))
        highest = min(most[position], left - sum(least[position + 1 :]))
        prefixes += [(*prefix, count) for count in range(highest, lowest - 1, -1)]


def count_vectors_up_to(least: Sequence[int], most: Sequence[int], total: int) -> Iterator[tuple[int, ...]]:
    """Every integer vector x with least ≤ x ≤ most and Σ x ≤ total, by rising sum."""
    for exact_total in range(sum(least), min(total, sum(most)) + 1):
        yield from count_vectors(least, most, exact_total)


def combinations(choices: Sequence[Callable[[], Iterable[Item]]]) -> Iterator[tuple[Item, ...]]:
    """The Cartesian product of what the functions yield, none of which is None.

    Unlike `itertools.product` it lists no factor first, so a caller can give up on a huge product at once.
    """
    if not choices:
        yield ()
        return
    if any(next(iter(choice()), None) is None for choice in choices):
        return
    chosen: list[Item] = []
    iterators = [iter(choices[0]())]
    while iterators:
        try:
            item = next(iterators[-1])
        except StopIteration:
            iterators.pop()
            continue
        chosen[len(iterators) - 1 :] = [item]
        if len(chosen) == len(choices):
            yield tuple(chosen)
        else:
            iterators.append(iter(choices[len(chosen)]()))
