"""The bounds and the fixing rules, at arbitrary multipliers, against every dispatch of tiny instances."""

import itertools
from collections import Counter

import numpy as np
import pytest

from fireopt.exact.engines.relaxation import Multipliers, Relaxation
from fireopt.heuristics.engines.neighbourhood import Neighbourhood
from fireopt.instances.engines.times import dispatch_time
from support.engines import brute_force_front, cut_off, tiny, wide

SLACK = 1 + 1e-12


def every_dispatch(instance):
    """The feasible dispatches by their totals, each with its time."""
    fires = len(instance.fires)
    rows = [
        [row for row in itertools.product(range(stock + 1), repeat=fires) if sum(row) <= stock]
        for stock in instance.stock
    ]
    dispatches = np.array(list(itertools.product(*rows)))
    counts = dispatches.sum(axis=1)
    feasible = ((instance.least <= counts) & (counts <= instance.most)).all(axis=1)
    feasible &= (dispatches[:, ~instance.reachable] == 0).all(axis=1)
    by_total = {}
    for dispatch in dispatches[feasible]:
        by_total.setdefault(int(dispatch.sum()), []).append((dispatch_time(instance, dispatch), dispatch))
    return by_total


@pytest.fixture(scope="module")
def cases():
    """A relaxation, one total, multipliers, and the dispatches by total."""
    found = []
    for seed in range(90):
        instance, random = (wide, cut_off, tiny)[seed % 3](seed, 2), np.random.default_rng(seed)
        if instance.engines <= 10 and brute_force_front(instance):
            by_total = every_dispatch(instance)
            for total in instance.totals:
                duals = random.choice([0, 0, 1e-3, 0.2, 50], 2)
                multipliers = Multipliers(duals, random.choice([-0.1, 0, 0.01, 1, 1e4]))
                found.append((Relaxation(instance), total, multipliers, by_total))
    assert len(found) > 100
    return found


def used_by(dispatch):
    return {(fire, dispatch[:, fire].sum(), depot) for depot, fire in np.argwhere(dispatch)}


def listed(columns):
    return set(zip(columns.fire, columns.engines, columns.depot, strict=True))


def test_the_closed_form_bound_takes_each_fires_cheapest_column(cases):
    for relaxation, total, multipliers, _ in cases:
        columns = relaxation.columns(multipliers, total, np.inf)
        expected, _ = relaxation.bound_over(columns, np.ones(len(columns.fire), bool), multipliers, total)
        assert relaxation.bound(multipliers, total) == pytest.approx(expected, rel=1e-9, abs=1e-9)


def test_any_multipliers_bound_the_total_and_all_smaller_ones(cases):
    positive = 0
    for relaxation, total, multipliers, by_total in cases:
        bounds = relaxation.bounds_up_to(multipliers, total)
        for smaller, bound in enumerate(bounds, relaxation.instance.totals[0]):
            assert bound <= SLACK * min(time for time, _ in by_total[smaller])
            positive += bound > 0 and smaller < total
    assert positive


def test_the_transportation_duals_give_the_exact_bound_at_fixed_counts(cases):
    for relaxation, total, _, by_total in cases:
        time, dispatch = min(by_total[total], key=lambda pair: pair[0])
        counts = dispatch.sum(axis=0)
        best = Neighbourhood(relaxation.instance).with_counts(counts)
        assert time * (1 - 1e-6) <= relaxation.bound_at_counts(counts, best.duals) + 1e-12
        assert relaxation.bound_at_counts(counts, best.duals) <= SLACK * time


def test_no_fixing_rule_removes_a_column_of_a_dispatch_that_beats_the_incumbent(cases):
    fired = Counter()
    for relaxation, total, multipliers, by_total in cases:
        every = relaxation.columns(multipliers, total, np.inf)
        bound, excess = relaxation.bound_over(every, np.ones(len(every.fire), bool), multipliers, total)
        for limit in np.quantile([time for time, _ in by_total[total]], [0, 0.3]):
            incumbent = SLACK * limit + 1e-300
            needed = set().union(*(used_by(dispatch) for time, dispatch in by_total[total] if time <= limit))
            kept = {
                "root": relaxation.columns(
                    multipliers, total, incumbent - relaxation.bound(multipliers, total)
                ),
                "node": every.where(excess < incumbent - bound),
                "one engine": every.where(every.can_beat(incumbent)),
            }
            for rule, columns in kept.items():
                assert needed <= listed(columns), rule
                fired[rule] += len(columns.fire) < len(every.fire)
    assert min(fired.values()) >= 10, fired
