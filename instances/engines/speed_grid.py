"""Net speeds without rounding error at the pole, for depots whose engines differ in speed.

A fire goes out only if its net speed Σ_k v_k y_k − φ v_s is above 0, with the numbers read as the decimals that were
typed. In binary, engines of speeds 0.1 and 0.2 would outpace a fire of speed 0.3. So let the `unit` q be the greatest
common divisor of the depots' speeds. An engine then has the integer speed w_k = v_k / q, a fire needs the integer
W = ⌊φ v_s / q⌋ + 1, and

    net speed = (Σ_k w_k y_k − W) q + margin,     where     margin = W q − φ v_s   lies in (0, q].

The bracket is exact, so the sign is right, and a positive net speed is a sum of terms that are not negative.

A float has up to 17 digits and speeds may differ by `MAX_SPEED_RATIO`, so w_k < 10²³. Such integers are held in two
parts, as high × 2⁴⁰ + low. Each part's sum over an instance's 2,000,000 engines fits in 64 bits.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints

MAX_SPEED_RATIO = 1e6
_BASE = 2**40


class SpeedGrid(NamedTuple):
    """q, the parts of w_k by depot, and the parts of W and the margin by fire."""

    unit: float
    engine_high: Ints
    engine_low: Ints
    needed_high: Ints
    needed_low: Ints
    margin: Floats


def as_typed(number: float) -> Fraction:
    """The shortest decimal that gives this float."""
    return Fraction(repr(number))


def speed_grid(speeds: Sequence[Fraction], stock: Sequence[int], spreads: Sequence[Fraction]) -> SpeedGrid:
    """The grid for v_k and m_k by depot, and φ v_s by fire."""
    denominator = math.lcm(*(speed.denominator for speed in speeds))
    unit = Fraction(math.gcd(*(int(speed * denominator) for speed in speeds)), denominator)
    engine = [speed // unit for speed in speeds]
    # A fire that outpaces all engines together still does so at this speed, whose parts cannot overflow.
    fleet = sum(speed * engines for speed, engines in zip(speeds, stock, strict=True))
    spreads = [min(spread, Fraction(fleet)) for spread in spreads]
    needed = [spread // unit + 1 for spread in spreads]
    margins = [float(units * unit - spread) for units, spread in zip(needed, spreads, strict=True)]
    return SpeedGrid(float(unit), *_parts(engine), *_parts(needed), np.array(margins))


def net_speed(high: Any, low: Any, unit: float, margin: Any) -> Any:
    """The net speed, from the two parts of Σ_k w_k y_k − W. It takes numbers or arrays."""
    carried = high + low // _BASE
    return (carried * float(_BASE) + low % _BASE) * unit + margin


def _parts(integers: Sequence[int]) -> tuple[Ints, Ints]:
    high = np.array([integer // _BASE for integer in integers], dtype=np.int64)
    low = np.array([integer % _BASE for integer in integers], dtype=np.int64)
    return high, low
