"""Which models are taken, which are refused by name, and that none is changed."""

import io
import threading

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel
import pytest
from pyomo import dae, gdp

from fireopt import solvers
from fireopt.models.algebra import require_solution
from support import SOLVERS
from support.small_models import knapsack, market_split

each_solver = pytest.mark.parametrize("solver", SOLVERS)


def with_derivative(model):
    model.t = dae.ContinuousSet(bounds=(0, 1))
    model.heat = pyo.Var(model.t, bounds=(0, 9))
    return dae.DerivativeVar(model.heat)


def with_variable(model, **keywords):
    model.odd = pyo.Var(**keywords)
    return pyo.Constraint(expr=model.odd >= model.x[0])


def with_fixing(model, value):
    row = with_variable(model)
    model.odd.fix(value, skip_validation=True)
    return row


def with_parameter(model):
    model.unset = pyo.Param(mutable=True)
    return pyo.Constraint(expr=model.unset * model.x[0] <= 1)


def with_function(model):
    model.function = pyo.ExternalFunction(lambda x: x)
    return pyo.Constraint(expr=model.function(model.x[0]) <= 1)


def with_logic(model):
    model.truth = pyo.BooleanVar()
    return pyo.LogicalConstraint(expr=~model.truth)


@each_solver
@pytest.mark.parametrize(
    "part",
    [
        lambda m: pyo.Constraint(expr=pyo.Expr_if(m.x[0] >= 1, m.x[1], 0) <= 1),
        lambda m: pyo.Constraint(expr=pyomo.core.expr.MaxExpression([m.x[0], m.x[1]]) <= 1),
        lambda m: pyo.Constraint(expr=(-1) ** m.x[0] <= 1),
        lambda m: pyo.Constraint(expr=pyo.floor(m.x[0]) <= 1),
        lambda m: pyo.Constraint(expr=pyo.inequality(m.x[0], m.x[1], m.x[2])),
        lambda m: pyo.Constraint(expr=1e-11 * m.x[0] * m.x[1] + m.x[2] ** 2 <= 1),
        lambda m: pyo.Objective(expr=m.x[0]),
        lambda m: gdp.Disjunction(expr=[[m.x[0] == 0], [m.x[1] == 0]]),
        lambda m: with_variable(m, domain=pyo.RangeSet(0, 10, 2)),
        lambda m: with_variable(m, domain=pyo.RangeSet(0.5, 3.5)),
        lambda m: with_variable(m, bounds=(0, 1e25)),
        lambda m: with_fixing(m, None),
        with_derivative,
        with_parameter,
        with_function,
        with_logic,
    ],
)
def test_what_cannot_be_translated_is_named(solver, part, capfd):
    model = knapsack()
    model.odd_part = part(model)
    with pytest.raises(solvers.ModelError, match="odd"):
        solvers.solve(model, solver)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("model", [pyomo.kernel.block(), None, pyo.AbstractModel()])
def test_what_is_no_concrete_model_is_refused(model):
    with pytest.raises(solvers.ModelError, match=r"ConcreteModel|abstract"):
        solvers.solve(model)


@each_solver
def test_transformed_disjunctions_and_derivatives_solve(solver):
    model = knapsack()
    model.either = gdp.Disjunction(expr=[[model.x[0] == 0], [model.x[2] == 0]])
    model.rate = with_derivative(model)
    pyo.TransformationFactory("dae.finite_difference").apply_to(model, nfe=2)
    pyo.TransformationFactory("gdp.bigm").apply_to(model)
    assert solvers.solve(model, solver).objective == 6


@each_solver
def test_a_deactivated_block_counts_for_nothing_but_its_variables(solver):
    model = knapsack()
    model.old = pyo.Block()
    model.old.spare, model.old.wrong = pyo.Var(bounds=(0, 2)), pyo.Var(bounds=(0, 1))
    model.old.wrong.fix(5, skip_validation=True)
    model.old.ban = pyo.Constraint(expr=model.x[0] == 0)
    model.old.aim = pyo.Objective(expr=model.x[0])
    model.old.deactivate()
    model.worth.expr += model.old.spare
    assert solvers.solve(model, solver).objective == 11
    model.worth.expr += model.old.wrong
    assert "old.wrong is fixed at 5" in solvers.solve(model, solver).notes[0]


def test_an_integer_fixed_at_a_fraction_is_infeasible_unless_relaxed():
    model = knapsack()
    model.x[1].fix(0.5, skip_validation=True)
    assert solvers.solve(model).status == "infeasible"
    assert solvers.solve(model, relax=True).status == "optimal"


def test_an_unused_variable_gets_a_feasible_value_or_makes_the_model_infeasible():
    model = knapsack()
    model.idle = pyo.Var(initialize=9)
    model.idle.setub(4)
    assert (solvers.solve(model).status, model.idle.value) == ("optimal", 4)
    model.idle.setlb(5)
    assert "idle has no possible value" in solvers.solve(model).notes[0]


def test_a_choice_on_a_parameter_and_a_fixed_exponent_are_numbers():
    model = knapsack()
    model.on, model.power = pyo.Param(mutable=True, initialize=1), pyo.Var()
    model.power.fix(2)
    model.worth.expr += pyo.Expr_if(model.on >= 1, 7 * model.x[1] ** model.power, 0)
    assert solvers.solve(model, "scip").objective == pytest.approx(13)


def printed(model):
    text = io.StringIO()
    for kind in (pyo.Constraint, pyo.Objective, pyo.Param):
        for component in model.component_objects(kind):
            component.pprint(text)
    variables = [(v.bounds, v.fixed, v.domain.name) for v in model.component_data_objects(pyo.Var)]
    return text.getvalue(), variables, [component.name for component in model.component_objects()]


@pytest.mark.parametrize("relax", [False, True])
@pytest.mark.parametrize("cancelled", [False, True])
def test_a_solve_changes_only_values(monkeypatch, relax, cancelled):
    model, stop = market_split(1, 4), threading.Event()
    model.curves = pyo.Constraint(range(300), rule=lambda m, i: m.x[0] * m.x[1] <= i + 1)
    model.x[3].fix(1)
    model.x[0].value = 1
    before = printed(model)
    if cancelled:
        monkeypatch.setattr("fireopt.runtime.deadline.GRACE_SECONDS", -1)
        stop.set()
    result = solvers.solve(model, "scip", relax=relax, stop=stop)
    assert result.stop == ("interrupted" if cancelled else "finished")
    assert printed(model) == before
    assert (model.x[0].value is None, model.x[3].value) == (cancelled, 1)


def test_no_solution_is_read_even_where_every_variable_is_fixed():
    model = knapsack()
    model.x.fix(1)
    assert solvers.solve(model).status == "infeasible"
    with pytest.raises(ValueError, match="no solution"):
        require_solution(model)
    model.x.fix(0)
    assert solvers.solve(model).status == "optimal"
    require_solution(model)


@each_solver
@pytest.mark.parametrize("warm", [False, True])
def test_pyomos_default_piecewise(solver, warm):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 3)), pyo.Var()
    model.curve = pyo.Piecewise(
        model.y, model.x, pw_pts=[0, 1, 2, 3], f_rule=[0, 5, 1, 4], pw_constr_type="EQ"
    )
    model.need = pyo.Constraint(expr=model.x == 1.5)
    model.cost = pyo.Objective(expr=model.y)
    if warm:
        solvers.solve(model)
    result = solvers.solve(model, solver, warm_start=warm)
    assert (result.status, result.objective) == ("optimal", pytest.approx(3))
    assert result.warm_start == ("accepted" if warm else None)
    assert solvers.solve(model, solver, relax=True).objective == pytest.approx(0.75)


@pytest.mark.parametrize("mutable", [False, True])
@pytest.mark.parametrize("kind", [np.int16, np.uint16, np.float16, np.float32])
@pytest.mark.parametrize(("solver", "power"), [("highs", 1), ("scip", 2)])
def test_narrow_numpy_numbers_neither_overflow_nor_round(kind, mutable, solver, power):
    """pandas' `downcast` gives such numbers."""
    model = pyo.ConcreteModel()
    model.calls = pyo.Param([0, 1], initialize={0: kind(301), 1: kind(201)}, mutable=mutable)
    times = np.array([[201, 501], [101, 351]], kind)
    model.seconds = pyo.Param([0, 1], [0, 1], initialize=lambda m, i, j: times[i, j], mutable=mutable)
    model.open = pyo.Var([0, 1], domain=pyo.Binary)
    model.one = pyo.Constraint(expr=sum(model.open.values()) == 1)
    total = sum(
        model.calls[j] * sum(model.open[i] ** power * model.seconds[i, j] for i in (0, 1)) for j in (0, 1)
    )
    model.total = pyo.Objective(expr=100_000 * (total + 1))
    result = solvers.solve(model, solver)
    assert (result.status, result.objective) == ("optimal", 100_000 * (301 * 101 + 201 * 351 + 1))


def test_a_narrow_product_is_right_in_a_side_and_refused_in_a_bound():
    model = pyo.ConcreteModel()
    model.n = pyo.Param(initialize=np.int16(300), mutable=True)
    model.x = pyo.Var()
    model.need = pyo.Constraint(expr=model.x >= model.n * model.n)
    model.cost = pyo.Objective(expr=model.x)
    assert solvers.solve(model).objective == 90_000
    model.x.setlb(model.n * model.n)
    with pytest.raises(solvers.ModelError, match=r"bound of x .* overflow"):
        solvers.solve(model)
