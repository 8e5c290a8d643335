"""A fast sum whose rounding is the same on every processor.

A compiler that may reorder a sum keeps as many partial sums as the processor's vectors are wide. The last bits then
differ from machine to machine, ties break differently, and one seed gives different plans. This sum always has
eight.
"""

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.jit.decorators import subroutine


@subroutine
def fixed_order_sum(values: Floats) -> float:
    """The sum of `values`, from eight independent partial sums, which the processor adds side by side."""
    a = b = c = d = e = f = g = h = 0.0
    octets = len(values) // 8
    for octet in range(octets):
        a += values[8 * octet]
        b += values[8 * octet + 1]
        c += values[8 * octet + 2]
        d += values[8 * octet + 3]
        e += values[8 * octet + 4]
        f += values[8 * octet + 5]
        g += values[8 * octet + 6]
        h += values[8 * octet + 7]
    for position in range(np.uint64(8 * octets), np.uint64(len(values))):
        a += values[position]
    return ((a + b) + (c + d)) + ((e + f) + (g + h))
