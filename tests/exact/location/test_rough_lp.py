import numpy as np
import pytest
from scipy import optimize, sparse

from fireopt.exact.location.columns import Bounds
from fireopt.exact.location.master import Rows
from fireopt.exact.location.pool import CutPool
from fireopt.exact.location.proximal import Iterate, improved


@pytest.mark.parametrize("seed", range(5))
def test_the_proximal_method_converges_to_the_lps_optimum_with_some_columns_fixed(seed):
    random = np.random.default_rng(seed)
    rows = sparse.csr_array(random.integers(1, 4, (30, 20)) * (random.random((30, 20)) < 0.4).astype(float))
    lower, upper = np.zeros(20), random.integers(1, 4, 20).astype(float)
    lower[:3], upper[3:5] = upper[:3], 0
    costs, sides = random.uniform(1, 2, 20), rows @ (lower + upper) * random.uniform(0.2, 0.5, 30)
    optimum = optimize.linprog(costs, -rows, -sides, bounds=np.column_stack([lower, upper])).fun
    start = Iterate(np.zeros(20), np.zeros(30))
    values, duals = improved(start, Rows(rows, sides), costs, Bounds(lower, upper), np.ones(20), 4000, random)
    slopes = costs - duals @ rows
    bound = duals @ sides + np.minimum(slopes * lower, slopes * upper).sum()
    assert (costs @ values, bound) == pytest.approx((optimum, optimum), rel=1e-4)
    assert (rows @ values > sides - 1e-3).all()


def test_the_pool_returns_each_surrogates_deepest_cuts_and_forgets_its_oldest():
    def add(row, sides):
        pool.add(Rows(sparse.csr_array([row] * len(sides)), np.array(sides)))

    pool = CutPool(np.array([0.0, 1.0, 1.0]), most_nonzeros=1)
    point = np.array([1.0, 0.0, 0.0])
    assert len(pool.violated(point).sides) == 0
    add([1.0, 1, 0], [2.0, 4, 3])
    add([1.0, 0, 1], [1.0, 1.5])
    assert pool.violated(point).sides.tolist() == [4, 3, 1.5]
    for _ in range(50):
        add([1.0, 1, 0], [1.25])
    assert pool.violated(point).sides.tolist() == [1.25, 1.25]
