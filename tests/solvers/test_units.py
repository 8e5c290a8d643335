"""Native options and logs are in the model's own units, and no option makes a claim false."""

import itertools
import random

import pyomo.environ as pyo
import pytest

from fireopt import solvers
from support.external_solvers import installed
from support.small_models import knapsack, market_split

senses = pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
CUTOFFS = {
    "highs": lambda cutoff, sense: {"objective_bound": float(sense * cutoff)},
    "cbc": lambda cutoff, _: {"cutoff": cutoff},
    "gurobi": lambda cutoff, _: {"Cutoff": cutoff},
    "cplex": lambda cutoff, sense: {f"mip_tolerances_{'upper' if sense > 0 else 'lower'}cutoff": cutoff},
    "xpress": lambda cutoff, _: {"mipabscutoff": cutoff},
}


def packing(seed, sense):
    """A model with small costs and a constant, that starts from packing nothing; and its optimum."""
    draw = random.Random(seed).randint
    worth = [draw(10, 99) / 10 for _ in range(10)]
    weights = [[draw(10, 60) for _ in worth] for _ in range(3)]

    def total(numbers, taken):
        return sum(number * x for number, x in zip(numbers, taken, strict=True))

    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(10), domain=pyo.Binary, initialize=0)
    model.room = pyo.Constraint(range(3), rule=lambda m, i: total(weights[i], m.x.values()) <= 170)
    model.goal = pyo.Objective(expr=7 - int(sense) * total(worth, model.x.values()), sense=sense)
    plans = [x for x in itertools.product((0, 1), repeat=10) if all(total(w, x) <= 170 for w in weights)]
    return model, 7 - int(sense) * max(total(worth, plan) for plan in plans)


@senses
@pytest.mark.parametrize("solver", CUTOFFS)
@pytest.mark.parametrize("warm", [False, True])
def test_a_cutoff_hides_only_what_lies_beyond_it(solver, sense, warm):
    for seed in range(3):
        model, optimum = packing(seed, sense)
        options = CUTOFFS[installed(solver)](optimum + 0.5 * sense, sense)
        result = solvers.solve(model, solver, options=options, warm_start=warm)
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
        assert not any("second solve" in note for note in result.notes)

        model, optimum = packing(seed, sense)
        options = CUTOFFS[solver](optimum - 0.5 * sense, sense)
        result = solvers.solve(model, solver, options=options, warm_start=warm)
        assert result.status != "infeasible"
        assert -0.5 - 1e-6 <= sense * (result.bound - optimum) <= 1e-6


@senses
@pytest.mark.parametrize(
    ("solver", "option"),
    [
        ("highs", "mip_abs_gap"),
        ("scip", "limits/absgap"),
        ("cbc", "allowableGap"),
        ("gurobi", "MIPGapAbs"),
        ("cplex", "mip_tolerances_absmipgap"),
        ("xpress", "mipabsstop"),
    ],
)
def test_an_absolute_gap_ends_a_search_that_would_take_hours(solver, option, sense):
    model = market_split()
    model.total.set_sense(sense)
    model.total.expr *= int(sense)
    result = solvers.solve(model, installed(solver), options={option: 200.0}, time_limit=20)
    assert (result.status, result.stop) == ("feasible", "solver_limit")
    assert 0 < sense * (result.objective - result.bound) <= 200.01
    assert sense * result.bound <= 1000 + 1e-3


@senses
@pytest.mark.parametrize(
    ("solver", "option"),
    [("cbc", "increment"), ("cplex", "mip_tolerances_objdifference"), ("xpress", "mipaddcutoff")],
)
def test_a_least_improvement_leaves_the_bound_true(solver, option, sense):
    for seed in range(4):
        model, optimum = packing(seed, sense)
        step = -8.0 * sense if solver == "xpress" else 8.0
        result = solvers.solve(model, installed(solver), options={option: step})
        assert sense * (result.bound - optimum) <= 1e-6


@pytest.mark.parametrize("solver", ["highs", "scip", "cbc", "glpk", "gurobi", "cplex", "xpress"])
def test_the_log_has_the_models_own_objective(solver, capfd):
    model = knapsack()
    model.worth.expr += 0.125
    assert solvers.solve(model, installed(solver), log=True).status == "optimal"
    out, err = capfd.readouterr()
    assert out == ""
    assert "9.125" in err.replace("-9.125", "")


@pytest.mark.parametrize("solver", ["highs", "scip"])
@pytest.mark.parametrize("unit", [1e-2, 1e-9])
def test_a_small_objective_is_proven_though_the_log_keeps_it_unscaled(solver, unit):
    result = solvers.solve(knapsack(unit), solver, log=True)
    assert (result.status, result.objective / unit) == ("optimal", pytest.approx(9))


def test_cbc_is_not_misled_by_the_start_of_a_maximum():
    for options in ({}, {"cuts": "off"}):
        model, optimum = packing(0, pyo.maximize)
        model.goal.expr -= 1000
        result = solvers.solve(model, installed("cbc"), warm_start=True, options=options)
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum - 1000))


def dense_model(curvature):
    draw = random.Random(1).uniform
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(40), bounds=(0, 10))
    model.rows = pyo.Constraint(range(25), rule=lambda m, i: sum(draw(0, 1) * x[j] for j in x) <= 50)
    model.goal = pyo.Objective(expr=sum(-draw(1, 2) * x[j] for j in x))
    if curvature:
        model.goal.expr += curvature * sum(x[j] ** 2 for j in x)
    return model


LOOSE = {
    "highs": {"solver": "ipm", "run_crossover": "off", "ipm_optimality_tolerance": 0.1},
    "cbc": {"dualTolerance": 0.2},
    "gurobi": {"Method": 2, "Crossover": 0, "BarConvTol": 0.1},
    "cplex": {"lpmethod": 4, "solutiontype": 2, "barrier_convergetol": 0.1},
    "xpress": {"defaultalg": 4, "crossover": 0, "bargapstop": 0.1},
}


@pytest.mark.parametrize("solver", LOOSE)
def test_a_loose_tolerance_does_not_make_an_lp_optimal_too_early(solver):
    result = solvers.solve(dense_model(0), installed(solver), options=LOOSE[solver])
    assert (result.status, result.objective) == ("optimal", pytest.approx(-159.6847376))


@pytest.mark.parametrize("solver", ["gurobi", "cplex", "xpress"])
def test_a_loose_tolerance_leaves_a_quadratic_models_bound_true(solver):
    exact = solvers.solve(dense_model(0.01), installed(solver))
    assert (exact.status, exact.objective) == ("optimal", pytest.approx(-152.3080144))
    assert solvers.solve(dense_model(0.01), solver, options=LOOSE[solver]).bound <= exact.objective + 1e-6


def test_a_harmless_option_costs_an_lp_no_second_solve():
    result = solvers.solve(dense_model(0), options={"presolve": "off"})
    assert (result.status, result.notes) == ("optimal", ())
