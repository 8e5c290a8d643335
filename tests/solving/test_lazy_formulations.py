"""A user's formulation with `separate`, which here forbids what `tight` would choose."""

from itertools import islice
from types import SimpleNamespace

import pytest

import fireopt
from fireopt.instances.engines.small import small_instances as small_fires
from fireopt.instances.rescue.small import small_instances
from fireopt.models.engines import tight as engines_tight
from fireopt.models.rescue import subtour, tight

pytestmark = pytest.mark.parametrize("solver", ["highs", "scip"])
(BUSY,) = islice(small_instances(0), 2, 3)


def with_separator(formulation, **functions):
    return SimpleNamespace(
        name="lazy",
        build=formulation.build,
        read_plan=formulation.read_plan,
        load_plan=formulation.load_plan,
        **functions,
    )


def first_unit_works(model, instance):
    return model.visit[0, 0] >= 1


def test_lazy_rows_equal_constraints_and_combine_with_them(solver):
    free = fireopt.solve(BUSY, "tight")
    eager = fireopt.solve(BUSY, "tight", constraints=first_unit_works)
    assert eager.objective > free.objective
    lazy = fireopt.solve(BUSY, with_separator(tight, separate=first_unit_works), solver=solver)
    both = fireopt.solve(BUSY, subtour, solver=solver, constraints=first_unit_works)
    assert (lazy.status, both.status) == ("optimal", "optimal")
    assert [lazy.objective, both.objective] == pytest.approx([eager.objective] * 2)


def test_a_start_that_the_separator_rejects_is_not_returned(solver):
    free = fireopt.solve(BUSY, "tight")
    formulation = with_separator(tight, separate=first_unit_works)
    for time_limit in (0, 10):
        shown = []
        result = fireopt.solve(
            BUSY, formulation, solver=solver, warm_start=free, time_limit=time_limit, on_progress=shown.append
        )
        assert all(each.objective is None or each.objective > free.objective for each in [*shown, result])
    assert result.status == "optimal"


def test_export_refuses_lazy_rows(solver, tmp_path):
    with pytest.raises(fireopt.InputError, match="has lazy rows"):
        fireopt.export(BUSY, tmp_path / "model.lp", subtour)
    assert not list(tmp_path.iterdir())


def test_verify_finds_a_separator_that_cuts_off_the_optimum(solver):
    found = fireopt.verify(with_separator(tight, separate=first_unit_works), [BUSY], solver)
    assert found.kind == "cuts_off"
    assert "rows of separate" in found.message


def test_each_point_of_a_front_is_separated(solver):
    def build(instance):
        model = engines_tight.build(instance)
        model.depot_stock.deactivate()
        return model

    formulation = with_separator(engines_tight, separate=lambda model, instance: model.depot_stock)
    formulation.build = build
    lazy_rows = 0
    for instance in list(small_fires(0))[-2:]:
        result = fireopt.solve(instance, formulation, solver=solver)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(fireopt.solve(instance, "tight").objective)
        assert result.counters["rounds"] >= len(instance.totals)
        lazy_rows += result.counters["lazy rows"]
    assert lazy_rows > 0
