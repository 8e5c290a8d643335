from dataclasses import replace

import highspy
import numpy as np
import pytest

import fireopt
from fireopt import solvers
from fireopt.core.budget import Budget
from fireopt.core.settings import SolverResult
from fireopt.exact.shortage import exact
from fireopt.exact.shortage.lagrangian import Lagrangian, PenaltyTables
from fireopt.exact.shortage.master import generate_columns
from fireopt.exact.shortage.ranges import Ranges
from fireopt.instances.shortage import generate
from fireopt.instances.shortage.piecewise import Piecewise
from fireopt.models.shortage import tight
from support import CASES, SOLVERS
from support.shortage import awkward, best_split, brute_force, every_plan, huge


def tables_of(instance):
    return PenaltyTables.of(instance, Piecewise.of(instance))


def test_any_multipliers_give_a_bound_and_count_bounds_that_keep_every_good_plan():
    narrowed = set()
    for seed in range(40):
        instance = awkward(seed)
        tables, random = tables_of(instance), np.random.default_rng(seed)
        plans, penalties = every_plan(instance)
        top = tables.breakpoints[-1]
        guessed = Lagrangian(tables, random.random(), 0.3 * random.random(len(instance.stations)))
        for lagrangian in [guessed, *(lagrangian for lagrangian, _ in generate_columns(tables, Budget()))]:
            assert lagrangian.bound <= penalties.min() + 1e-13
            for limit in np.quantile(penalties, [0, 0.05, 0.3]):
                own, pooled = lagrangian.count_bounds(limit - lagrangian.bound + 1e-13)
                good = plans[penalties <= limit].clip(max=top)
                pools = (good @ instance.pooling.T).clip(max=top)
                for name, window, counts in (("own", own, good), ("pooled", pooled, pools)):
                    assert ((window.least <= counts) & (counts <= window.most)).all(), seed
                    narrowed |= {(name, "least")} if window.least.any() else set()
                    narrowed |= {(name, "most")} if (window.most < top).any() else set()
    assert len(narrowed) == 4


def test_propagation_and_bisection_lose_no_plan():
    narrowed = emptied = 0
    for seed in range(60):
        instance, random = awkward(seed), np.random.default_rng(seed)
        own, pooled = np.sort(random.integers(0, instance.available + 1, (2, 2, len(instance.stations))), 1)
        ranges = Ranges(tight.CountBounds(*own), tight.CountBounds(*pooled))
        plans = [plan for plan in every_plan(instance)[0] if ranges.holds(plan, instance)]
        propagated = ranges.propagated(instance)
        if propagated is None:
            assert not plans
            emptied += 1
            continue
        narrowed += (propagated.own.most < ranges.own.most).any()
        assert propagated.with_free_pools(instance).holds(propagated.own.least, instance)
        for plan in plans:
            assert [half.holds(plan, instance) for half in propagated.halves()].count(True) == 1
            counted = np.minimum(instance.pooling @ plan, ranges.pooled.most)
            assert (counted <= propagated.pooled.most).all()
    assert narrowed and emptied


def test_the_best_multipliers_reach_the_tight_models_relaxation_and_rule_out_most_counts():
    instance = generate(stations=20, events=30, max_need=60)
    *_, (lagrangian, _) = generate_columns(tables_of(instance), Budget())
    assert lagrangian.bound == pytest.approx(solvers.solve(tight.build(instance), relax=True).objective)
    own, _ = lagrangian.count_bounds(fireopt.solve(instance).objective - lagrangian.bound)
    assert (own.most - own.least).mean() < 15


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("seed", range(6))
def test_tight_agrees_where_rounding_is_not_enough(solver, seed):
    instance = generate(stations=14, events=5, max_need=12, supply=0.2, seed=seed)
    result = fireopt.solve(instance, "exact", solver, warm_start="none")
    assert (result.status, result.started_from) == ("optimal", None)
    assert result.objective == pytest.approx(fireopt.solve(instance, "tight").objective, rel=1e-6)


def test_the_proof_needs_neither_good_multipliers_nor_a_good_start():
    for seed in range(20):
        instance = awkward(seed)
        result = fireopt.solve(instance, "exact", options={"column_generation": False})
        assert (result.status, result.objective) == ("optimal", pytest.approx(brute_force(instance)))


def test_weights_of_very_different_sizes():
    for seed in range(40):
        instance = awkward(seed, spread=9)
        result = fireopt.solve(instance)
        assert result.status == "optimal", seed
        assert result.objective == pytest.approx(brute_force(instance), rel=1e-6, abs=0), seed


@pytest.mark.parametrize(("stations", "events", "max_need"), [(34, 120, 20), (100, 250, 20), (34, 120, 5000)])
def test_the_papers_sizes_are_proven_on_a_small_model(stations, events, max_need):
    instance = generate(stations=stations, events=events, max_need=max_need)
    result = fireopt.solve(instance)
    assert result.status == "optimal"
    assert result.terms["pooled_shortfall"] > 0
    assert result.model_size["variables"] < 10 * stations


@pytest.mark.parametrize(("settings", "least_share"), [({"time_limit": 0}, 0), ({"gap": 0.05}, 0.95)])
def test_an_early_stop_keeps_a_plan_and_a_valid_bound(settings, least_share):
    instance = generate(stations=20, events=8, seed=1)
    optimum = fireopt.solve(instance, "tight").objective
    result = fireopt.solve(instance, "exact", **settings)
    assert result.status == "feasible"
    bounds = [step.bound for step in result.history if step.bound is not None]
    assert len(bounds) > 1
    assert least_share * result.objective <= result.bound == max(bounds) <= optimum
    assert optimum <= result.objective * (1 + 1e-9)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_stock_of_millions_that_is_one_unit_short(solver):
    result = fireopt.solve(CASES / "shortage-scip-no-proof.json", "exact", solver)
    assert (result.status, result.objective) == ("optimal", pytest.approx(0.08541944766568726, abs=1e-9))
    for seed in range(25):
        result = fireopt.solve(instance := huge(seed), "exact", solver, warm_start="none")
        assert (result.status, result.objective) == (
            "optimal",
            pytest.approx(best_split(instance), rel=2e-6, abs=0),
        )


def test_bisection_makes_up_for_a_solver_that_proves_nothing_on_wide_ranges(monkeypatch):
    solve, wide_models = exact.solve_model, []

    def unreliable(model, *given, **named):
        result = solve(model, *given, **named)
        if max(count.ub for count in model.x.values()) < 1000:
            return result
        wide_models.append(model)
        return replace(result, bound=None)

    monkeypatch.setattr(exact, "solve_model", unreliable)
    for seed in range(3):
        instance = generate(stations=2, events=3, max_need=5000, supply=0.3, seed=seed)
        options = {"core_stations": 0, "column_generation": False, "reduced_cost_fixing": seed > 0}
        result = fireopt.solve(instance, "exact", options=options)
        assert (result.status, result.objective) == ("optimal", pytest.approx(best_split(instance)))
    assert wide_models


def test_a_solvers_word_that_a_node_is_infeasible_proves_nothing(monkeypatch):
    monkeypatch.setattr(exact, "solve_model", lambda *_, **__: SolverResult("infeasible", "finished"))
    instance = generate(stations=2, events=3, max_need=5000, supply=0.3)
    result = fireopt.solve(instance, "exact", options={"column_generation": False})
    assert result.status == "feasible"
    assert result.bound < best_split(instance) < result.objective


def test_an_lp_that_fails_does_not_cost_the_plan_in_hand(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "run", lambda _: highspy.HighsStatus.kError)
    result = fireopt.solve("five-stations", "exact")
    assert result.bound <= 7 <= result.objective <= 9
