"""Sets of small integers, for compiled loops.

A table of sets is an integer array by [set][word], in which member m is bit m % BITS of word m // BITS. The functions
take the table and a row, because a slice of it would be slow.
"""

from fireopt.core.arrays import Floats, Ints
from fireopt.jit.decorators import subroutine

# A word stays positive, so that its remainders are those of mathematics.
BITS = 62
# The powers of two in a word all leave different remainders modulo 67. So a bit's weight is kept at its remainder in
# a table by [word][WEIGHT_SLOTS], and is found without counting zeros.
WEIGHT_SLOTS = 67


@subroutine
def words_for(members: int) -> int:
    """The number of words of a set whose members are below this number."""
    return (members + BITS - 1) // BITS


@subroutine
def contains(sets: Ints, row: int, member: int) -> bool:
    return bool(sets[row, member // BITS] >> member % BITS & 1)


@subroutine
def add(sets: Ints, row: int, member: int) -> None:
    sets[row, member // BITS] |= 1 << member % BITS


@subroutine
def clear(sets: Ints, row: int) -> None:
    for word in range(sets.shape[1]):
        sets[row, word] = 0


@subroutine
def copy(sets: Ints, target: int, source: int) -> None:
    for word in range(sets.shape[1]):
        sets[target, word] = sets[source, word]


@subroutine
def is_subset(sets: Ints, row: int, superset: int) -> bool:
    outside = 0
    for word in range(sets.shape[1]):
        outside |= sets[row, word] & ~sets[superset, word]
    return outside == 0


@subroutine
def are_equal(sets: Ints, row: int, other: int) -> bool:
    different = 0
    for word in range(sets.shape[1]):
        different |= sets[row, word] ^ sets[other, word]
    return different == 0


@subroutine
def set_to_intersection(sets: Ints, target: int, source: int, masks: Ints, mask: int) -> None:
    """sets[target] = sets[source] ∩ masks[mask]."""
    for word in range(sets.shape[1]):
        sets[target, word] = sets[source, word] & masks[mask, word]


@subroutine
def set_to_symmetric_difference(sets: Ints, target: int, source: int, masks: Ints, mask: int) -> None:
    """sets[target] = the members of exactly one of sets[source] and masks[mask]."""
    for word in range(sets.shape[1]):
        sets[target, word] = sets[source, word] ^ masks[mask, word]


@subroutine
def set_weight(weights: Floats, member: int, weight: float) -> None:
    weights[member // BITS, (1 << member % BITS) % WEIGHT_SLOTS] = weight


@subroutine
def weight_of_word(weights: Floats, word: int, bits: int) -> float:
    """The total weight of the members in one word of a set."""
    total = 0.0
    while bits:
        lowest = bits & -bits
        total += weights[word, lowest % WEIGHT_SLOTS]
        bits ^= lowest
    return total


@subroutine
def weight_of_intersection(weights: Floats, sets: Ints, row: int, masks: Ints, mask: int) -> float:
    """The total weight of sets[row] ∩ masks[mask]."""
    total = 0.0
    for word in range(sets.shape[1]):
        total += weight_of_word(weights, word, sets[row, word] & masks[mask, word])
    return total


@subroutine
def weight_of_difference(weights: Floats, sets: Ints, row: int, other: int) -> float:
    """The total weight of the members of sets[row] that are not in sets[other]."""
    total = 0.0
    for word in range(sets.shape[1]):
        total += weight_of_word(weights, word, sets[row, word] & ~sets[other, word])
    return total
