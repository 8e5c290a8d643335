import math

import numpy as np
import pandas as pd
import pytest

import fireopt
from fireopt.instances.shortage import ShortagePlan
from support.shortage import awkward, penalty


def test_it_agrees_with_the_checker():
    for seed in range(30):
        instance = awkward(seed, need_scale=1 + seed % 3 * 50, spread=seed % 5)
        stations, value = len(instance.stations), fireopt.evaluator(instance)
        population = np.random.default_rng(seed).integers(
            0, 2 + 2 * instance.available // stations, (8, stations)
        )
        expected = [
            penalty(instance, one) if one.sum() <= instance.available else math.inf for one in population
        ]
        assert value(population).tolist() == [value(one) for one in population] == pytest.approx(expected)


def test_whole_number_labels_are_names():
    instance = fireopt.load("two-stations")
    instance = instance.replace(stations=[{"name": "1", "weight": 1}, {"name": "0", "weight": 0.2}])
    value, by_name = fireopt.evaluator(instance), pd.Series([2, 6])
    assert value(by_name) == value({"0": 2, "1": 6}) == value([6, 2]) != value([2, 6])
    assert value(pd.DataFrame([by_name] * 3)).tolist() == value([by_name] * 3).tolist() == [value([6, 2])] * 3
    assert ShortagePlan.from_counts(instance, by_name).assigned == {"1": 6, "0": 2}
    assert value([2**62, 2**62]) == value([-1, 1]) == math.inf
