"""The solver layer's promises, and each known way in which the solvers mislead."""

import math
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

from fireopt import solvers
from fireopt.models.algebra import row
from fireopt.solvers import ModelError
from support import SOLVERS
from support.small_models import knapsack, market_split

each_solver = pytest.mark.parametrize("solver", SOLVERS)


def values(model):
    return [variable.value for variable in model.x.values()]


@each_solver
@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
def test_an_optimum_is_loaded_with_exact_integers_at_any_scale(solver, unit):
    model = knapsack(unit)
    result = solvers.solve(model, solver)
    assert (result.status, result.stop) == ("optimal", "finished")
    assert (result.objective / unit, result.bound / unit) == pytest.approx((9, 9))
    assert values(model) == [1, 0, 1]
    assert (result.variables, result.constraints, result.nonzeros) == (3, 1, 3)


def test_integers_are_rounded(monkeypatch):
    def nearly(matrices, start, watch):
        watch.found(9, np.array([0.9999999, -1e-8, 1.0000001]))
        return "time_limit"

    monkeypatch.setattr("fireopt.solvers.backends.highs.run", nearly)
    model = knapsack()
    solvers.solve(model)
    assert values(model) == [1, 0, 1]


@each_solver
def test_a_relaxation_gives_the_lp_bound(solver):
    result = solvers.solve(knapsack(), solver, relax=True)
    assert (result.status, result.objective, result.bound) == (
        "optimal",
        pytest.approx(9.5),
        pytest.approx(9.5),
    )


@each_solver
def test_every_kind_of_row_and_a_fixed_variable(solver):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(5))
    model.x[4].fix(10)
    x = model.x
    model.cost = pyo.Objective(expr=x[0] + x[1] - x[2] + x[3] + x[4] + 100)
    model.rows = pyo.ConstraintList()
    for relation in (x[0] >= -1, (2, x[1] + 1, 7), x[2] <= x[4], x[3] == 4):
        model.rows.add(relation)
    assert solvers.solve(model, solver).objective == pytest.approx(104)
    assert values(model) == pytest.approx([-1, 1, 10, 4, 10])


@each_solver
@pytest.mark.parametrize("number", [1e16, math.nan, math.inf])
@pytest.mark.parametrize("place", ["row", "cost", "nonlinear"])
def test_numbers_that_solvers_misread_are_refused(solver, number, place):
    model = knapsack()
    term = number * model.x[0] + model.x[1]
    if place == "cost":
        model.worth.expr = term
    else:
        model.odd = pyo.Constraint(expr=(term if place == "row" else term * model.x[2]) <= 1)
    with pytest.raises(ModelError, match=r"x\[0\]|odd"):
        solvers.solve(model, solver)


@each_solver
def test_a_nan_side_is_refused(solver):
    model = knapsack()
    model.side = pyo.Param(initialize=math.nan, mutable=True)
    model.odd = pyo.Constraint(expr=model.x[0] <= model.side)
    with pytest.raises(ModelError, match="odd"):
        solvers.solve(model, solver)


@pytest.mark.parametrize(
    ("solver", "options", "words"),
    [
        ("highs", {"mip_rel_gapp": 0.1}, "did you mean 'mip_rel_gap'"),
        ("highs", {"presolve": "sometimes"}, "cannot be 'sometimes'"),
        ("scip", {"limits/nods": 1}, "did you mean 'limits/nodes'"),
        ("scip", {"limits/nodes": "many"}, "cannot be 'many'"),
    ],
)
def test_a_bad_native_option_is_refused(solver, options, words):
    with pytest.raises(ModelError, match=words):
        solvers.solve(knapsack(), solver, options=options)


@pytest.mark.parametrize(
    ("solver", "options"), [("highs", {"mip_max_nodes": 3}), ("scip", {"limits/nodes": 3})]
)
def test_a_native_option_takes_effect(solver, options):
    result = solvers.solve(market_split(), solver, options=options)
    assert (result.status, result.stop) == ("feasible", "solver_limit")


def test_a_highs_error_code_is_not_ignored(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "passModel", lambda *_: highspy.HighsStatus.kError)
    with pytest.raises(ModelError, match="loading the model"):
        solvers.solve(knapsack())


@each_solver
@pytest.mark.parametrize(
    ("start", "verdict"), [([0, 1, 0], "accepted"), ([1, 1, 1], "rejected"), ([0.5, 0, 0], "rejected")]
)
def test_a_starts_acceptance_is_reported(solver, start, verdict):
    model = knapsack()
    model.x.set_values(dict(enumerate(start)), skip_validation=True)
    result = solvers.solve(model, solver, warm_start=True)
    assert (result.warm_start, result.objective) == (verdict, pytest.approx(9))


@each_solver
def test_a_partial_start_is_refused(solver):
    model = knapsack()
    model.x[0].value = model.x[2].value = 0
    with pytest.raises(ModelError, match=r"x\[1\] has none"):
        solvers.solve(model, solver, warm_start=True)


@each_solver
@pytest.mark.parametrize("unit", [1, -1])
def test_a_complete_start_survives_no_time_and_brings_no_false_bound(solver, unit):
    model = knapsack(unit)
    model.worth.sense = pyo.maximize if unit > 0 else pyo.minimize
    model.x.set_values({0: 0, 1: 1, 2: 0})
    result = solvers.solve(model, solver, warm_start=True, time_limit=0)
    assert (result.status, result.stop, result.warm_start) == ("feasible", "time_limit", "accepted")
    assert result.objective * unit == pytest.approx(6)
    assert result.bound is None or result.bound * unit >= 9


@each_solver
def test_no_time_and_no_start_gives_nothing(solver):
    model = market_split()
    result = solvers.solve(model, solver, time_limit=0)
    assert (result.status, result.objective, model.x[0].value) == ("no_solution", None, None)


@each_solver
def test_a_loose_gap_is_not_optimal(solver):
    result = solvers.solve(market_split(), solver, gap=0.2)
    assert (result.status, result.stop) == ("feasible", "gap")
    assert 1e-6 < result.gap <= 0.2


@each_solver
def test_the_default_gap_is_ours_not_the_solvers(solver):
    model = market_split(rows=2, columns=12)
    best = solvers.solve(model, solver).objective
    model.total.expr += 300_000
    result = solvers.solve(model, solver)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best + 300_000, abs=0.3))


@each_solver
def test_ctrl_c_keeps_the_incumbent_and_its_history(solver):
    sent = []

    def interrupt_once(progress):
        if progress.objective is not None and progress.objective < 1100 and not sent:
            sent.append(progress)
            signal.raise_signal(signal.SIGINT)

    model = market_split()
    result = solvers.solve(model, solver, time_limit=120, on_progress=interrupt_once)
    assert (result.status, result.stop) == ("feasible", "interrupted")
    assert pyo.value(model.total) == pytest.approx(result.objective)
    objectives = [progress.objective for progress in result.history if progress.objective is not None]
    assert objectives == sorted(objectives, reverse=True)
    assert objectives[-1] == pytest.approx(result.objective)
    assert result.objective <= sent[0].objective


def test_scips_event_reports_the_new_incumbent_not_the_one_before():
    model = knapsack()
    seen = []
    solvers.solve(model, "scip", on_progress=seen.append)
    # Read from the stale primal bound, the first incumbent would be infinite and the last one missing.
    during_the_solve = [progress.objective for progress in seen if progress.bound is None]
    assert all(0 <= objective <= 9 for objective in during_the_solve)
    assert during_the_solve[-1] == pytest.approx(9)


def test_a_solver_that_overruns_is_left_behind_with_its_incumbent_kept(monkeypatch):
    release = threading.Event()

    def stuck(matrices, start, watch):
        watch.found(6, np.array([0.0, 1.0, 0.0]))
        release.wait(60)
        return "solved"

    monkeypatch.setattr("fireopt.solvers.backends.highs.run", stuck)
    result = solvers.solve(knapsack(), time_limit=0)
    release.set()
    assert (result.status, result.stop, result.objective) == ("feasible", "time_limit", 6)


@each_solver
def test_threads_can_solve_at_once(solver):
    with ThreadPoolExecutor(4) as pool:
        objectives = list(pool.map(lambda unit: solvers.solve(knapsack(unit), solver).objective, range(1, 9)))
    assert objectives == pytest.approx([9 * unit for unit in range(1, 9)])


@each_solver
def test_the_thread_count_can_change(solver):
    assert [solvers.solve(knapsack(), solver, threads=count).status for count in (1, 2, 1)] == ["optimal"] * 3


@each_solver
def test_the_log_goes_to_standard_error_and_only_when_asked_for(solver, capfd):
    solvers.solve(knapsack(), solver)
    assert capfd.readouterr() == ("", "")
    solvers.solve(knapsack(), solver, log=True)
    out, err = capfd.readouterr()
    assert out == ""
    assert "Primal" in err


def test_a_long_log_does_not_hang_scip(capfd):
    result = solvers.solve(market_split(), "scip", log=True, options={"display/freq": 1, "limits/nodes": 800})
    assert result.stop == "solver_limit"
    assert len(capfd.readouterr().err) > 2**16


def test_a_miqp_goes_to_scip_and_highs_refuses_it():
    model = knapsack()
    model.worth.expr += 7 * model.x[1] ** 2 - model.x[0] * model.x[2]
    with pytest.raises(ModelError, match="nonlinear; use solver 'scip'"):
        solvers.solve(model, "highs")
    model.x.set_values({0: 1, 1: 0, 2: 1})
    result = solvers.solve(model, "scip", warm_start=True)
    assert (result.status, result.warm_start, values(model)) == ("optimal", "accepted", [0, 1, 0])
    assert result.objective == pytest.approx(13)
    assert model.worth.active


@pytest.mark.parametrize(
    "function",
    [pyo.exp, pyo.log, pyo.log10, pyo.sqrt, lambda x: -1 / x, lambda x: 2**x, lambda x: x**1.5, abs],
)
def test_nonlinear_functions_are_translated(function):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(1, 9))
    model.named = pyo.Expression(expr=function(model.x))
    model.reach = pyo.Constraint(expr=model.named + model.x >= function(3.0) + 3)
    model.cost = pyo.Objective(expr=model.x)
    assert solvers.solve(model, "scip").objective == pytest.approx(3, rel=1e-5)


@each_solver
def test_empty_sums_constant_rows_and_unused_variables(solver):
    model = knapsack()
    model.unused = pyo.Var(bounds=(2.5, 9), domain=pyo.Integers)
    model.harmless = pyo.Constraint([0], rule=lambda m, _: row(sum([]) <= 1))
    assert solvers.solve(model, solver).status == "optimal"
    assert model.unused.value == 3
    model.hopeless = pyo.Constraint([0], rule=lambda m, _: row(sum([]) >= 1))
    assert solvers.solve(model, solver).status == "infeasible"


@each_solver
def test_a_model_without_variables(solver):
    model = pyo.ConcreteModel()
    model.cost = pyo.Objective(expr=4)
    result = solvers.solve(model, solver)
    assert (result.status, result.objective) == ("optimal", 4)


@each_solver
def test_infeasible_and_unbounded_are_told_apart(solver):
    model = knapsack()
    model.free = pyo.Var()
    model.worth.expr += model.free
    assert solvers.solve(model, solver).status == "unbounded"
    model.all_of_them = pyo.Constraint(expr=sum(model.x.values()) >= 3)
    assert solvers.solve(model, solver).status == "infeasible"


@pytest.mark.parametrize("setting", [{"time_limit": -1}, {"gap": math.nan}, {"threads": 0}, {"seed": -1}])
def test_a_bad_setting_is_named(setting):
    with pytest.raises(ModelError, match=next(iter(setting))):
        solvers.solve(knapsack(), **setting)


@each_solver
@pytest.mark.parametrize(("unit", "status"), [(1e-9, "optimal"), (1e-18, "feasible")])
def test_a_tiny_objective_beside_large_costs_is_never_wrongly_optimal(solver, unit, status):
    model = knapsack(unit)
    model.expensive = pyo.Var(range(9), domain=pyo.Binary)
    model.worth.expr -= 10 * sum(model.expensive.values())
    model.x.set_values({0: 0, 1: 1, 2: 0})
    model.expensive.set_values(dict.fromkeys(range(9), 0))
    result = solvers.solve(model, solver, warm_start=True)
    assert result.status == status
    assert result.bound >= 9 * unit * (1 - 1e-9)


def test_importing_and_solving_leave_the_process_as_it_was():
    script = """
import logging, sys, pyomo.environ as pyo
def state():
    handlers = logging.getLogger("pyomo").handlers
    return sys.unraisablehook, [list(x.filters) for x in (logging.getLogger("pyomo.core"), *handlers)]
before = state()
from fireopt import solvers
model = pyo.ConcreteModel()
model.x = pyo.Var(bounds=(1, 2))
model.cost = pyo.Objective(expr=model.x)
assert solvers.solve(model).objective == 1
assert state() == before
"""
    subprocess.run([sys.executable, "-c", script], check=True)
