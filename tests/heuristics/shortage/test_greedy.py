import numpy as np
import pytest

import fireopt
from fireopt.heuristics.shortage.rounding import rounded_counts
from fireopt.instances.shortage import generate
from support.shortage import awkward, penalty

ROUNDING = 1e-9


def algorithm_1(instance):
    """As printed, valuing every candidate in full."""
    one_at = np.eye(len(instance.stations), dtype=int)
    x = 0 * one_at[0]
    while x.sum() < instance.available and penalty(instance, x) > 0:
        values = np.array([penalty(instance, x + unit) for unit in one_at])
        x += one_at[np.argmax(values <= values.min() + ROUNDING)]
    return x


def algorithm_2(instance, x):
    one_at = np.eye(len(x), dtype=int)
    z = penalty(instance, x)
    for j in np.flatnonzero(x < instance.largest_needs):
        delta = min(f - x[j] for f in instance.needs[instance.possible[:, j]] if f > x[j])
        for donor in np.flatnonzero(x >= delta):
            moved = x + delta * (one_at[j] - one_at[donor])
            if penalty(instance, moved) < z - ROUNDING:
                return algorithm_2(instance, moved)
    return x


def counts_by(method, instance, **settings):
    return fireopt.solve(instance, method, **settings).solution.counts(instance).tolist()


INSTANCES = [awkward(seed) for seed in range(20)] + [
    generate(stations=12, events=6, max_need=10, neighbours=2, supply=0.4, seed=seed) for seed in range(6)
]


@pytest.mark.parametrize("instance", INSTANCES)
def test_both_phases_make_the_papers_choices(instance):
    constructed = algorithm_1(instance)
    assert counts_by("greedy", instance) == constructed.tolist()
    assert counts_by("greedy-ls", instance) == algorithm_2(instance, constructed).tolist()


def test_the_local_search_ends_at_a_local_optimum_although_it_pauses_to_look_at_the_clock():
    instance = generate(stations=400, events=10, neighbours=20, supply=0.1)
    result = fireopt.solve(instance, "greedy-ls")
    assert len(result.history) > 4
    assert result.objective < fireopt.solve(instance, "greedy").objective
    counts, value = result.solution.counts(instance), fireopt.evaluator(instance)
    one_at = np.eye(len(counts), dtype=int)
    for j in np.flatnonzero(counts < instance.largest_needs)[::10]:
        delta = min(f - counts[j] for f in instance.needs[instance.possible[:, j]] if f > counts[j])
        assert value(counts + delta * (one_at[j] - one_at)).min() >= result.objective - ROUNDING


def test_a_tie_goes_to_the_first_station():
    instance = fireopt.load("two-stations").replace(available=1, possibility=np.ones((3, 2)))
    assert counts_by("greedy", instance) == [1, 0]


@pytest.mark.parametrize("method", ["greedy", "greedy-ls"])
def test_ample_stock_is_handed_out_only_until_no_penalty_is_left(method):
    assert counts_by(method, fireopt.load("two-stations").replace(available=10**9)) == [6, 6]


@pytest.mark.parametrize("method", ["greedy", "greedy-ls"])
def test_a_huge_stock_stops_at_the_time_limit_with_a_plan(method):
    result = fireopt.solve(generate(stations=3, events=4, max_need=10**9), method, time_limit=0)
    assert (result.status, result.stop, result.bound) == ("feasible", "time_limit", None)


@pytest.mark.parametrize(
    ("wanted", "available", "counts"),
    [
        ([0.2, 1.5, 2.3], 4, [0, 2, 2]),
        ([6, 3, -1e-9], 6, [4, 2, 0]),
        ([1, 2], 9, [1, 2]),
        ([1, 2], 0, [0, 0]),
    ],
)
def test_rounding_keeps_within_the_stock(wanted, available, counts):
    assert rounded_counts(np.array(wanted, dtype=float), available).tolist() == counts
