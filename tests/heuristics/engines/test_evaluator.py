import math

import numpy as np
import pandas as pd
import pytest

import fireopt
from fireopt.instances.engines import EnginesPlan
from support.engines import cut_off, mixed, tiny


def one_speed(seed):
    return tiny(seed, depots=1) if seed % 2 else cut_off(seed, depots=2)


@pytest.mark.parametrize("make", [one_speed, mixed])
def test_it_agrees_with_the_checker(make):
    outcomes = set()
    for seed in range(30):
        instance = make(seed)
        random, depots = np.random.default_rng(seed), len(instance.depots)
        counts = (instance.least.clip(max=9) + random.integers(-1, 3, (12, len(instance.fires)))).clip(0)
        population = random.multinomial(counts, np.ones(depots) / depots).transpose(0, 2, 1)
        value = fireopt.evaluator(instance)
        for dispatch, time in zip(population, value(population), strict=True):
            verdict = fireopt.check(instance, EnginesPlan.from_dispatch(instance, dispatch))
            assert (
                time == value(dispatch) == pytest.approx(verdict.objective if verdict.feasible else math.inf)
            )
            outcomes |= {violation.rule for violation in verdict.violations} or {"legal"}
    assert outcomes == {"legal", "depot stock", "min engines", "max engines", "net speed", "unreachable"}


def test_labels_and_bad_input():
    instance = fireopt.load("huzhong-2")
    point, value = fireopt.solve(instance, "search").front[0], fireopt.evaluator(instance)
    depots, fires = [depot.name for depot in instance.depots], [fire.name for fire in instance.fires]
    frame = pd.DataFrame(point.dispatch, depots, fires).iloc[::-1, ::-1]
    assert [value(frame), *value([frame, frame])] == pytest.approx([point.time] * 3)
    assert value(np.full((2, 7), 2**63 - 1)) == value(np.full((2, 7), -1)) == math.inf
    assert value(np.zeros((0, 2, 7))).shape == (0,)
    for bad in (np.zeros((7, 2)), np.full((2, 7), 0.5), [[1], [1, 2]], "text", None):
        with pytest.raises(fireopt.InputError, match="a dispatch must"):
            value(bad)
