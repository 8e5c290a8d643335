"""`exact` where the depots differ in speed: the whole method, and each of its rules, against enumeration."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest

import fireopt
from fireopt.core.budget import Budget
from fireopt.exact.engines.mixed.labels import Pruned, fastest_below
from fireopt.exact.engines.mixed.lagrangian import Multipliers, Relaxation
from fireopt.exact.engines.mixed.pricing import TooLargeError, cheapest_column, columns_below
from fireopt.instances.engines import EnginesInstance
from fireopt.instances.engines.times import column_times, dispatch_time
from fireopt.solvers.incremental_lp import IncrementalLP
from support import SOLVERS, case
from support.engines import assert_front, assert_optimal_at_every_limit, brute_force_front, mixed, times


@pytest.mark.parametrize(
    ("method", "solver"), [("exact", "highs"), *itertools.product(["tight", "paper"], SOLVERS)]
)
def test_the_known_front(method, solver):
    instance, answer = case("engines-mixed")
    result = fireopt.solve(instance, method, solver)
    assert result.status == "optimal"
    assert_front(result, {point["engines"]: point["time"] for point in answer["front"]})


@pytest.mark.parametrize("start", ["none", "search"])
@pytest.mark.parametrize("seeds", [range(25), pytest.param(range(25, 400), marks=pytest.mark.slow)])
def test_against_brute_force(seeds, start):
    statuses = set()
    for seed in seeds:
        instance = mixed(seed)
        front = brute_force_front(instance)
        result = fireopt.solve(instance, "exact", warm_start=start)
        assert result.status == ("optimal" if front else "infeasible"), seed
        assert_optimal_at_every_limit(result, front)
        statuses.add(result.status)
    assert len(statuses) == 2


@pytest.mark.slow
def test_against_tight_beyond_enumeration():
    for seed in range(2):
        instance = fireopt.generate("engines", fires=3, depots=3, engines=14, speeds=3, seed=seed)
        result = fireopt.solve(instance, "exact", warm_start="none")
        assert result.status == "optimal"
        assert_front(result, times(fireopt.solve(instance, "tight", time_limit=None)))


def cannot_be_shared_out():
    """Each fire needs two fast engines, or one fast and two slow ones. The fleet's speed in all would suffice."""
    return EnginesInstance(
        fighting_speed=1,
        fires=[{"name": f"F{number}", "spread_speed": 4.5, "max_engines": 3} for number in range(3)],
        depots=[{"name": "Slow", "engines": 3}, {"name": "Fast", "engines": 4, "fighting_speed": 3}],
        travel_time=np.ones((2, 3)),
    )


def test_infeasibility_that_only_a_solve_can_show():
    instance = cannot_be_shared_out()
    instance.require_feasible()
    assert brute_force_front(instance) == {}
    for method in ("exact", "tight", "paper"):
        assert fireopt.solve(instance, method).status == "infeasible"
    assert fireopt.solve(instance, "search").status == "no_solution"


def test_too_few_labels_leave_a_valid_bound_and_no_proof():
    instance = fireopt.generate("engines", fires=5, speeds=3)
    optimum = fireopt.solve(instance, "exact").objective
    result = fireopt.solve(instance, "exact", options={"max_labels": 1})
    assert result.status == "feasible"
    assert 0.9 * optimum < result.bound <= optimum <= result.objective


def test_the_proof_needs_no_lp(monkeypatch):
    solve = IncrementalLP.solve
    monkeypatch.setattr(IncrementalLP, "solve", lambda lp, seconds: solve(lp)._replace(status="failed"))
    assert fireopt.solve(cannot_be_shared_out(), "exact").status == "infeasible"
    instance, answer = case("engines-mixed")
    result = fireopt.solve(instance, "exact", warm_start="none")
    assert result.status == "optimal"
    assert_front(result, {point["engines"]: point["time"] for point in answer["front"]})


def all_columns(instance, fire):
    ranges = [range(engines + 1) for engines in instance.stock * instance.reachable[:, fire]]
    columns = np.array(list(itertools.product(*ranges)))
    counts = columns.sum(axis=1)
    within = (instance.least[fire] <= counts) & (counts <= instance.most[fire])
    return columns[within & (column_times(instance, columns, fire) < math.inf)]


@pytest.fixture(scope="module")
def cases():
    """Relaxations, each with arbitrary multipliers, all columns by fire, and the true front."""
    made = []
    for seed in range(60):
        instance = mixed(seed)
        if front := brute_force_front(instance):
            random = np.random.default_rng(seed)
            values = 10 ** random.uniform(-2, 1, len(instance.depots) + 1)
            values *= random.random(len(values)) > 0.3
            columns = [all_columns(instance, fire) for fire in range(len(instance.fires))]
            made.append((Relaxation(instance, Budget()), Multipliers(values[1:], values[0]), columns, front))
    return made


def test_the_completion_bound_loses_no_column(cases):
    left_out = 0
    for relaxation, multipliers, columns, _ in cases:
        prices = multipliers.prices
        for fire, own in enumerate(columns):
            costs = column_times(relaxation.instance, own, fire) + own @ prices
            best = cheapest_column(relaxation.data, fire, prices, math.inf)
            assert costs[(own == best).all(axis=1)] == pytest.approx([costs.min()], rel=1e-12)
            for threshold in np.unique(costs)[:8] * (1 + 1e-13) + 1e-300:
                listed = columns_below(relaxation.data, fire, prices, threshold, len(own))
                assert listed.tolist() == own[costs < threshold].tolist()
                left_out += len(own) - len(listed)
    assert left_out > 0


def test_the_completion_bound_avoids_a_search_that_could_not_end():
    # At prices of 0 no other rule applies, and a fire has 10¹² columns.
    instance = fireopt.generate("engines", fires=1, engines=600, depots=6, speeds=3)
    instance = instance.replace(travel_time=[[1], [9], [9], [9], [9], [9]])
    data = Relaxation(instance, Budget()).data
    assert cheapest_column(data, 0, np.zeros(6), math.inf).tolist() == [100, 0, 0, 0, 0, 0]
    with pytest.raises(TooLargeError):
        columns_below(data, 0, np.zeros(6), math.inf, 1000)


def optimum_within(front, limit):
    return min((time for engines, time in front.items() if engines <= limit), default=math.inf)


def test_any_multipliers_bound_every_limit_and_rule_out_only_infeasible_ones(cases):
    fired = Counter()
    for relaxation, multipliers, columns, front in cases:
        known = np.array([own[-1] for own in columns])
        largest = relaxation.instance.totals[-1]
        bound = relaxation.solve(multipliers, largest, known).bound
        for limit in range(largest + 1):
            optimum = optimum_within(front, limit)
            assert bound + multipliers.total * (largest - limit) <= optimum
            if relaxation.proves_infeasible(multipliers, limit, known):
                assert optimum == math.inf
                fired["infeasible"] += 1
        fired["positive"] += bound > 0
    assert fired["infeasible"] > 0
    assert fired["positive"] > 0


def test_no_rule_of_the_labels_loses_the_optimum(cases):
    pruned = Pruned()
    for relaxation, multipliers, columns, front in cases:
        known = np.array([own[-1] for own in columns])
        for limit, optimum in front.items():
            lagrangian = relaxation.solve(multipliers, limit, known)
            for target in (optimum * (1 + 1e-12) + 1e-12, 2 * optimum + 1):
                found = fastest_below(relaxation, lagrangian, target, 10**6, Budget(), pruned)
                assert found.sum() <= limit
                assert dispatch_time(relaxation.instance, found) == pytest.approx(optimum, rel=1e-12)
    assert min(pruned.stock, pruned.excess, pruned.dominance) > 0
