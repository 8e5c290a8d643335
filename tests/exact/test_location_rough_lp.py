import numpy as np
import pytest
from scipy import optimize, sparse

import fireopt
from fireopt.core.budget import Budget
from fireopt.exact.location.branch_and_cut import BranchAndCut
from fireopt.exact.location.parameters import ExactParameters
from fireopt.exact.location.pool import CutPool
from fireopt.exact.location.proximal import Iterate, improved
from fireopt.exact.location.same_rings import extent_around
from fireopt.heuristics.location.data import data_of
from fireopt.heuristics.location.memetic import Searcher
from support.location import city


@pytest.mark.parametrize("seed", range(5))
def test_the_proximal_method_converges_to_the_lps_optimum_with_some_columns_fixed(seed):
    random = np.random.default_rng(seed)
    rows = sparse.csr_array(random.integers(1, 4, (30, 20)) * (random.random((30, 20)) < 0.4).astype(float))
    lower, upper = np.zeros(20), random.integers(1, 4, 20).astype(float)
    lower[:3], upper[3:5] = upper[:3], 0
    costs, sides = random.uniform(1, 2, 20), rows @ (lower + upper) * random.uniform(0.2, 0.5, 30)
    optimum = optimize.linprog(costs, -rows, -sides, bounds=np.column_stack([lower, upper])).fun
    start = Iterate(np.zeros(20), np.zeros(30))
    values, duals = improved(start, rows, sides, costs, (lower, upper), np.ones(20), 4000, random)
    slopes = costs - duals @ rows
    bound = duals @ sides + np.minimum(slopes * lower, slopes * upper).sum()
    assert (costs @ values, bound) == pytest.approx((optimum, optimum), rel=1e-4)
    assert (rows @ values > sides - 1e-3).all()


def test_a_rough_bound_is_just_below_the_simplex_methods_on_the_same_cuts():
    instance = city(0, stations=12, incidents=40)
    data, fleet = data_of(instance), fireopt.solve(instance, "stingy").solution.fleet(instance)
    parameters = ExactParameters(rough_columns=0, rough_gap=0)
    tree = BranchAndCut(Searcher(data, fleet), Budget(), parameters, extent_around(data, fleet, 4, 1000))
    list(tree.root_rounds())
    master = tree.master
    rough = master.solve(master.lower, master.upper, gap=np.inf).bound
    assert master.cuts.is_rough
    precise = master.solve(master.lower, master.upper).bound
    assert not master.cuts.is_rough
    assert 0.995 * precise < rough <= precise * (1 + 1e-9)


def test_the_pool_returns_each_surrogates_deepest_cuts_and_forgets_its_oldest(monkeypatch):
    monkeypatch.setattr("fireopt.exact.location.pool._BLOCK_NONZEROS", 1)
    monkeypatch.setattr("fireopt.exact.location.pool._MOST_BLOCKS", 2)
    pool, point = CutPool(np.array([0.0, 1.0, 1.0])), np.array([1.0, 0.0, 0.0])
    assert len(pool.violated(point)[1]) == 0
    pool.add(sparse.csr_array([[1.0, 1, 0]] * 3), np.array([2.0, 4, 3]))
    pool.add(sparse.csr_array([[1.0, 0, 1]] * 2), np.array([1.0, 1.5]))
    assert pool.violated(point)[1].tolist() == [4, 3, 1.5]
    pool.add(sparse.csr_array([[1.0, 1, 0]]), np.array([1.25]))
    assert pool.violated(point)[1].tolist() == [1.5, 1.25]
