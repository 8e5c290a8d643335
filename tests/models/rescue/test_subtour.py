"""The subtour formulation, against enumeration and against `tight`."""

from itertools import islice

import pytest

import fireopt
from fireopt.instances.rescue.small import small_instances
from fireopt.models.rescue import subtour

pytestmark = pytest.mark.parametrize("solver", ["highs", "scip"])


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 5))])
def test_subtour_agrees_with_enumeration(solver, seed):
    found = fireopt.verify(subtour, list(small_instances(seed)), solver)
    assert found.ok, found.message
    assert found.references == {"enumeration": 12}


def test_a_free_subtour_is_cut_off_and_counted(solver):
    (instance,) = islice(small_instances(0), 7, 8)
    assert "subtour" in instance.description
    tight = fireopt.solve(instance, "tight")
    for start in ("none", tight):
        result = fireopt.solve(instance, subtour, solver=solver, warm_start=start)
        assert (result.status, result.objective) == ("optimal", pytest.approx(tight.objective))
        assert result.counters["lazy rows"] > 0
        assert result.counters["rounds"] > 0
