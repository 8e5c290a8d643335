import math

import highspy
import numpy as np
import pytest
import scipy.optimize
import scipy.sparse

from fireopt.solvers import IncrementalLP, ModelError


def covering():
    lp = IncrementalLP([1, 1], math.inf)
    lp.add_columns([3, 4], [0, 1, 2], [0, 1], [1, 1])
    return lp


def test_columns_rows_and_bounds_change_the_optimum():
    lp = covering()
    first = lp.solve()
    assert (first.status, first.objective, first.duals.tolist()) == ("optimal", 7, [3, 4])
    lp.add_columns([5], [0, 2], [0, 1], [1, 1])
    assert lp.solve().values.tolist() == [0, 0, 1]
    lp.add_rows(-math.inf, 0.5, [0, 1], [2], [1])
    assert lp.solve().objective == pytest.approx(6)
    lp.set_column_bounds([0], 0, 0)
    assert lp.solve().status == "infeasible"
    lp.delete_rows([2])
    lp.delete_columns([0])
    assert (lp.rows, lp.columns, lp.solve().objective) == (2, 2, 5)


def test_costs_and_row_bounds_can_change():
    lp = covering()
    lp.set_costs([1], [10])
    lp.set_row_bounds([0], 2, math.inf)
    assert lp.solve().objective == 16


def test_each_solve_has_its_own_time_limit():
    lp = covering()
    assert lp.solve(time_limit=0).status == "stopped"
    assert lp.solve(time_limit=30).status == "optimal"


def test_a_solve_stops_when_asked_and_can_go_on_later():
    asked = [True]
    lp = IncrementalLP([1, 1], math.inf, should_stop=lambda: asked[0])
    lp.add_columns([2, 3], [0, 1, 2], [0, 1], [1, 1])
    assert lp.solve().status == "stopped"
    asked[0] = False
    assert lp.solve().objective == 5


@pytest.mark.parametrize("number", [math.nan, 1e16])
def test_numbers_that_highs_misreads_are_refused(number):
    with pytest.raises(ModelError, match="cannot handle"):
        covering().add_columns([1], [0, 1], [0], [number])


def test_an_unbounded_lp_says_so():
    lp = IncrementalLP([1], [math.inf])
    lp.add_columns([-1], [0, 1], [0], [1])
    assert lp.solve().status == "unbounded"


def test_lps_with_different_thread_counts_take_turns():
    lps = [IncrementalLP([1], [1], {"threads": count}) for count in (1, 2)]
    for lp in lps:
        lp.add_columns([3], [0, 1], [0], [1])
    assert [lp.solve().objective for lp in (*lps, *lps)] == [3] * 4


def test_random_lps_are_infeasible_exactly_when_scipy_says_so():
    random, statuses = np.random.default_rng(0), []
    for _ in range(150):
        rows = random.normal(size=(8, 5)) * (random.random((8, 5)) < 0.7)
        sides = random.normal(size=8)
        lower, upper = random.choice([-math.inf, -1], 5), random.choice([math.inf, 2], 5)
        columns = scipy.sparse.csc_array(rows)
        lp = IncrementalLP(-math.inf, sides)
        lp.add_columns(np.zeros(5), columns.indptr, columns.indices, columns.data, lower, upper)
        statuses.append(lp.solve().status)
        expected = scipy.optimize.linprog(np.zeros(5), rows, sides, bounds=np.c_[lower, upper])
        assert statuses[-1] == {0: "optimal", 2: "infeasible"}[expected.status]
    assert 30 < statuses.count("infeasible") < 120


def test_contradictions_that_need_no_ray_are_infeasible():
    assert IncrementalLP([1], [2]).solve().status == "infeasible"
    lp = covering()
    lp.set_column_bounds([0], 2, 1)
    assert lp.solve().status == "infeasible"


def test_a_false_claim_of_infeasibility_is_a_failure(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.kInfeasible)
    monkeypatch.setattr(highspy.Highs, "getDualRay", lambda _: (highspy.HighsStatus.kOk, True, np.ones(2)))
    assert covering().solve().status == "failed"


def test_an_error_of_highs_is_a_failure_and_the_lp_can_go_on(monkeypatch):
    lp = covering()
    with monkeypatch.context() as patch:
        patch.setattr(highspy.Highs, "run", lambda _: highspy.HighsStatus.kError)
        assert lp.solve().status == "failed"
    assert lp.solve().objective == 7


def test_highs_stays_usable_with_any_number_of_threads():
    highspy.Highs.resetThreadScheduler(True)
    for threads in (1, 2):
        assert covering().solve().status == "optimal"
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", threads)
        highs.addVariable(0, 1, 1)
        assert highs.run() == highspy.HighsStatus.kOk
        assert covering().solve().status == "optimal"
        assert highs.getThreadSchedulerNumThreads() == threads
        highspy.Highs.resetThreadScheduler(True)
