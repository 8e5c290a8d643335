"""`tight` with time windows."""

import math

import pytest

import fireopt
from support.rescue import awkward, timed_optimum, tiny, with_closed_legs, with_windows


@pytest.mark.parametrize("solver", ["highs", "scip"])
@pytest.mark.parametrize("seeds", [range(2), pytest.param(range(2, 40), marks=pytest.mark.slow)])
def test_it_equals_enumeration(solver, seeds):
    for seed in seeds:
        instance = with_windows(with_closed_legs(awkward(seed, units=2), seed, 0.15), seed)
        result = fireopt.solve(instance, "tight", solver=solver, warm_start="none")
        optimum = timed_optimum(instance)
        if optimum == math.inf:
            assert result.status == "infeasible"
        else:
            assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))


def test_it_takes_a_warm_start_and_no_subtour_that_costs_nothing():
    travel = [[1, 50, 50], [0, 50, 50], [50, 0, 0], [50, 0, 0]]
    instance = tiny([(1, "a")] * 3, ["a"], [[1, 0, 0]], travel)
    instance = instance.replace(incidents=[item.to_dict() | {"due": 2} for item in instance.incidents])
    result = fireopt.solve(instance, "tight", warm_start={"routes": {"U1": ["C", "B", "A"]}})
    assert (result.status, result.objective, result.warm_start) == ("optimal", 100, "accepted")
    assert "(W3)" in str(fireopt.show(instance)) or "after_arrival" in str(fireopt.show(instance))
