"""What a solver says is held against the model, and repaired or withdrawn."""

import math
import threading

import numpy as np
import pyomo.environ as pyo
import pytest

from fireopt import solvers
from fireopt.core.run import Outcome
from support import SOLVERS
from support.small_models import knapsack

each_solver = pytest.mark.parametrize("solver", SOLVERS)


@pytest.fixture
def liar():
    """Registers a back end that always gives the same answer, and returns its name."""

    def register(ending, values=None, proves=True):
        def run(matrices, start, watch):
            if values is not None and len(values) == len(matrices.costs):
                objective = np.nan_to_num(matrices.costs @ values) + matrices.offset
                watch.found(objective, values)
                watch.proved(objective if proves else math.inf)
            return ending

        solvers.register(solvers.Backend("liar", run))
        return "liar"

    return register


def bases(big_m):
    model = pyo.ConcreteModel()
    model.open, model.loads = pyo.Var([0, 1], domain=pyo.Binary), pyo.Var([0, 1], bounds=(0, None))
    model.link = pyo.Constraint([0, 1], rule=lambda m, b: m.loads[b] <= big_m * m.open[b])
    model.need = pyo.Constraint(expr=sum(model.loads.values()) >= 5)
    model.goal = pyo.Objective(
        expr=100 * model.open[0] + 10 * model.open[1] + model.loads[0] + 30 * model.loads[1]
    )
    return model


@each_solver
@pytest.mark.parametrize("big_m", [1e7, 1e10, 1e14])
def test_any_big_m_is_repaired(solver, big_m):
    model = bases(big_m)
    result = solvers.solve(model, solver)
    assert (result.status, result.objective) == ("optimal", pytest.approx(105))
    assert [model.open[0].value, model.loads[1].value] == [1, 0]
    assert all(entry.objective is None or entry.objective >= 105 - 1e-6 for entry in result.history)


def test_a_repair_names_its_row_once():
    result, outcome = solvers.solve(bases(1e10)), Outcome()
    for _ in range(2):
        outcome.count(result, "highs")
    assert outcome.notes == [
        "HiGHS's solution broke link[0] by 5. It was repaired, and the result is checked."
    ]


@each_solver
def test_a_large_budget_is_not_overspent_by_one(solver):
    model = knapsack()
    model.weight.set_value(5e8 * model.x[0] + 6e8 * model.x[1] + (5e8 + 1) * model.x[2] <= 1e9)
    result = solvers.solve(model, solver)
    assert (result.status, result.objective) == ("optimal", 6)


@each_solver
@pytest.mark.parametrize("unit", [1e-7, 1e-12])
def test_a_row_in_small_units_binds(solver, unit):
    model = knapsack()
    model.weight.set_value(unit * model.weight.body <= 5 * unit)
    assert solvers.solve(model, solver).objective == 9


@each_solver
def test_a_small_demand_is_met(solver):
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], bounds=(0, None))
    model.demand = pyo.Constraint(expr=model.x[0] + model.x[1] >= 1e-8)
    model.cost = pyo.Objective(expr=1e9 * model.x[0] + 2e9 * model.x[1])
    result = solvers.solve(model, solver)
    assert (result.status, result.objective) == ("optimal", pytest.approx(10))


@each_solver
def test_a_tiny_cost_on_a_long_range_counts(solver):
    model = knapsack()
    model.y = pyo.Var(bounds=(0, None))
    model.cap = pyo.Constraint(expr=model.y + model.x[0] <= 1e13)
    model.worth.expr += 1e-12 * model.y
    result = solvers.solve(model, solver)
    assert (result.status, result.objective) == ("optimal", pytest.approx(19))


@each_solver
def test_a_coefficient_that_no_scaling_saves_is_harmless_or_named(solver):
    model = knapsack()
    model.y = pyo.Var(bounds=(-5, 5))
    model.weight.set_value(model.weight.body + 1e-17 * model.y <= 5.5)
    assert solvers.solve(model, solver).objective == 9
    model.y.bounds = None, None
    result = solvers.solve(model, solver)
    assert result.objective == 15 if result.status == "optimal" else result.notes


@each_solver
@pytest.mark.parametrize(("stock", "status"), [(0.3, "optimal"), (0.29, "infeasible")])
@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
def test_a_constant_row_has_a_tolerance_and_a_name(solver, stock, status, unit):
    model = knapsack()
    model.use = pyo.Param([0, 1], initialize={0: 0.1 * unit, 1: 0.2 * unit}, mutable=True)
    model.stock = pyo.Constraint(expr=model.use[0] + model.use[1] - stock * unit <= 0)
    result = solvers.solve(model, solver)
    assert result.status == status
    assert ("stock has no free variable" in " ".join(result.notes)) == (status == "infeasible")


def test_an_infeasible_solution_is_withdrawn_by_name(liar):
    model = knapsack()
    result = solvers.solve(model, liar("time_limit", [1, 1, 1]))
    assert (result.status, model.x[0].value) == ("no_solution", None)
    assert "broke weight by 4. It was withdrawn" in result.notes[0]


def test_values_that_are_no_numbers_are_withdrawn(liar):
    assert (
        solvers.solve(knapsack(), liar("time_limit", [math.nan, 0, 0], proves=False)).status == "no_solution"
    )


def test_a_bound_that_the_start_contradicts_is_withdrawn(liar):
    model = knapsack()
    model.x.set_values({0: 0, 1: 1, 2: 0})
    result = solvers.solve(model, liar("solved", [1, 0, 0]), warm_start=True)
    assert (result.status, result.objective, result.bound) == ("optimal", 9, pytest.approx(9))
    assert "withdrawn" in result.notes[0] and "second solve, by HiGHS" in result.notes[1]


@pytest.mark.parametrize("ending", ["infeasible", "unbounded", "failed"])
def test_a_false_verdict_is_overturned(liar, ending):
    result = solvers.solve(knapsack(), liar(ending))
    assert (result.status, result.objective) == ("optimal", 9)
    assert "second solve, by HiGHS" in result.notes[-1]


def test_a_solution_without_a_bound_is_not_optimal(liar):
    result = solvers.solve(knapsack(), liar("solved", [1, 0, 1], proves=False))
    assert (result.status, result.stop, result.bound) == ("feasible", "solver_limit", None)


def test_a_cutoff_option_does_not_make_a_model_infeasible():
    model = bases(10)
    assert solvers.solve(model, options={"objective_bound": 1.0}).status != "infeasible"


def test_the_option_that_relaxes_is_refused():
    with pytest.raises(solvers.ModelError, match="relax=True"):
        solvers.solve(knapsack(), options={"solve_relaxation": True})


def test_a_nonlinear_objective_is_valued_at_the_point():
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], bounds=(0.5, 3))
    model.cost = pyo.Objective(expr=pyo.exp(model.x[0]) * pyo.sin(model.x[1]) + 1 / model.x[0])
    result = solvers.solve(model, "scip", options={"limits/solutions": 1})
    assert result.objective == pytest.approx(pyo.value(model.cost))


@pytest.mark.parametrize("offset", [0, 1e-3, 5])
def test_a_least_squares_fit_is_proven(offset):
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], bounds=(-5, 5))
    model.cost = pyo.Objective(expr=(model.x[0] - 1) ** 2 + (model.x[0] + model.x[1] - 3) ** 2 + offset)
    result = solvers.solve(model, "scip")
    assert result.objective == pytest.approx(offset, rel=1e-4, abs=1e-9)
    assert result.status == "optimal" or (offset == 1e-3 and result.notes)


def test_a_value_beyond_scips_infinity_is_not_unbounded():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 100))
    model.growth = pyo.Objective(expr=pyo.exp(model.x), sense=pyo.maximize)
    result = solvers.solve(model, "scip", time_limit=5)
    assert result.status != "unbounded"
    assert result.status != "optimal" or result.objective == pytest.approx(math.exp(100))


@pytest.mark.parametrize("ending", ["solved", "solver_limit", "infeasible"])
@pytest.mark.parametrize("has_time", [False, True])
def test_a_badly_scaled_models_proof_stands_only_once_it_is_confirmed(ending, has_time):
    stop = threading.Event()

    def run(matrices, start, watch):
        if ending != "infeasible":
            watch.found(matrices.costs[0], [1, 0, 0])
            watch.proved(matrices.costs[0])
        if not has_time:
            stop.set()
        return ending

    solvers.register(solvers.Backend("hasty", run))
    model = knapsack()
    model.wide = pyo.Constraint(expr=model.x[0] + 1e7 * model.x[1] <= 2e7)
    result = solvers.solve(model, "hasty", stop=stop)
    if has_time:
        assert (result.status, result.objective) == ("optimal", 9)
    else:
        assert result.status == ("no_solution" if ending == "infeasible" else "feasible")
        assert (result.stop, result.bound) == ("interrupted", None)
