"""The incumbent and the Metropolis test."""

import math

import numpy as np
import pytest

from fireopt.heuristics.metropolis import acceptance_threshold
from fireopt.runtime.incumbent import Incumbent

each_sense = pytest.mark.parametrize("sign", [1, -1], ids=["minimise", "maximise"])


@each_sense
def test_the_cutoff_follows_the_best_offer(sign):
    reported = []
    incumbent = Incumbent(0.1, maximise=sign < 0, report=reported.append)
    assert not incumbent.prunes(sign * 1e300)
    assert [incumbent.offer(name, sign * value) for name, value in (("a", 20), ("b", 10), ("c", 10))] == [
        1,
        1,
        0,
    ]
    assert (incumbent.solution, reported) == ("b", [sign * 20, sign * 10])
    assert incumbent.prunes(sign * 9) and not incumbent.prunes(sign * 8.9)


def test_a_worsening_is_accepted_with_the_metropolis_probability():
    accepted = [acceptance_threshold(2.0, uniform) >= 3 for uniform in np.arange(1000) / 1000]
    assert np.mean(accepted) == pytest.approx(math.exp(-3 / 2), abs=1e-3)
