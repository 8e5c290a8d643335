"""Lazy rows and cuts in `solvers.solve`, held against the model that has all its rows from the start."""

import threading
import traceback

import numpy as np
import pyomo.environ as pyo
import pytest

from fireopt import solvers

pytestmark = pytest.mark.parametrize("solver", ["highs", "scip"])


def random_model(seed):
    """A small model, some of whose variables are in no row, and the rows that it lacks."""
    random = np.random.default_rng(seed)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(7), bounds=(0, int(random.integers(1, 5))))
    for x in model.x.values():
        x.domain = pyo.Integers if random.random() < 0.7 and seed % 7 else pyo.Reals
    if seed % 3 == 0:
        model.x[2].fix(1)

    def form(count=7):
        return sum(int(random.integers(-4, 6)) * model.x[j] for j in range(count)) + 7 * model.x[0]

    model.cost = pyo.Objective(expr=form(6) + 3, sense=pyo.maximize if seed % 2 else pyo.minimize)
    model.known = pyo.Constraint(expr=form(4) <= 20)
    scale = 1e8 if seed % 5 == 4 else 1
    rows = [scale * form() <= scale * (int(random.integers(-4, 14)) + 0.5) for _ in range(8)]
    return model, rows + [form() == 9] * (seed % 4 == 1)


def knapsack():
    """Without its lazy rows, which forbid neighbours, it takes all five items."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(5), domain=pyo.Binary)
    model.worth = pyo.Objective(expr=sum((3 + j) * x for j, x in model.x.items()), sense=pyo.maximize)
    return model


def neighbours(model):
    for j in range(4):
        if model.x[j].value + model.x[j + 1].value > 1.5:
            yield model.x[j] + model.x[j + 1] <= 1


@pytest.mark.parametrize(
    "seeds", [range(10), pytest.param(range(10, 150), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_lazy_rows_give_the_answer_of_the_full_model(solver, seeds):
    for seed in seeds:
        model, rows = random_model(seed)

        def first_violated(_, rows=rows):
            violated = [
                row for row in rows[:8] if pyo.value((row.args[0] - row.args[1]) / abs(row.args[1])) > 1e-6
            ]
            return violated[:1], rows[8:]

        cuts = first_violated if seed % 2 and seed % 7 else None
        lazy = solvers.solve(model, solver, lazy=first_violated, cuts=cuts)
        model.rest = pyo.Constraint(range(len(rows)), rule=lambda _, at, rows=rows: rows[at])
        if lazy.values is not None:
            assert solvers.solve(model, solver, warm_start=True, time_limit=0).objective is not None, seed
        full = solvers.solve(model, "highs")
        assert lazy.status == full.status, seed
        if full.status != "infeasible":
            assert lazy.objective == pytest.approx(full.objective, rel=1e-5, abs=1e-5), seed


def test_only_passed_solutions_are_progress_and_the_model_is_unchanged(solver):
    model = knapsack()
    shown = []
    result = solvers.solve(model, solver, lazy=neighbours, on_progress=shown.append)
    assert (result.status, result.objective) == ("optimal", 15)
    assert [x.value for x in model.x.values()] == [1, 0, 1, 0, 1]
    assert all(entry.objective is None or entry.objective <= 15 for entry in [*shown, *result.history])
    assert all(entry.bound is None or entry.bound >= 15 - 1e-6 for entry in [*shown, *result.history])
    assert model.nconstraints() == 0
    assert 2 <= result.counters["lazy rows"] <= 4
    assert (result.counters["rounds"] == 1) == (solver == "scip")


@pytest.mark.parametrize(("start", "fate", "objective"), [(1, "rejected", None), (0, "accepted", 0)])
def test_a_warm_start_must_pass_the_separator(solver, start, fate, objective):
    model = knapsack()
    model.x.set_values(dict.fromkeys(model.x, start))
    result = solvers.solve(model, solver, lazy=neighbours, warm_start=True, time_limit=0)
    assert result.warm_start == fate
    assert result.objective == objective or not list(neighbours(model))


def test_a_stop_keeps_no_rejected_solution(solver):
    model = knapsack()
    stop = threading.Event()

    def stopping(model):
        rows = list(neighbours(model))
        if rows:
            stop.set()
        return rows

    result = solvers.solve(model, solver, lazy=stopping, stop=stop)
    assert result.stop == "interrupted"
    assert result.bound is None or result.bound >= 15
    assert model.x[0].value is None if result.objective is None else not list(neighbours(model))


def test_rows_that_hold_do_not_reject_a_solution(solver):
    result = solvers.solve(knapsack(), solver, lazy=lambda model: model.x[0] <= 1)
    assert (result.status, result.objective, result.counters["lazy rows"]) == ("optimal", 25, 0)


def test_a_separator_can_show_infeasibility(solver):
    model = knapsack()
    assert solvers.solve(model, solver, lazy=lambda _: pyo.Constraint.Infeasible).status == "infeasible"
    assert model.x[0].value is None


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_an_unbounded_relaxation_is_no_verdict(solver, domain):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(domain=domain)
    model.cost = pyo.Objective(expr=model.x)
    result = solvers.solve(model, solver, lazy=lambda model: model.x >= -7)
    assert (result.status, result.objective) == ("optimal", -7)
    with pytest.raises(solvers.ModelError, match="give its variables bounds"):
        solvers.solve(model, solver, lazy=lambda model: model.x <= 7)


def test_cuts_strengthen_the_relaxation_and_have_duals_behind_them(solver):
    model = knapsack()
    model.most = pyo.Constraint(expr=sum(model.x.values()) <= 2)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    result = solvers.solve(model, solver, relax=True, cuts=neighbours)
    assert (result.status, result.objective) == ("optimal", 12)
    assert result.counters["cuts"] > 0
    assert 3 <= model.dual[model.most] <= 5


def test_cuts_are_separated_at_fractional_points(solver):
    model = knapsack()
    model.pairs = pyo.Constraint(range(5), rule=lambda m, j: m.x[j] + m.x[(j + 1) % 5] <= 1)
    model.worth.expr = sum((20 + j) * x for j, x in model.x.items())
    result = solvers.solve(model, solver, cuts=lambda model: sum(model.x.values()) <= 2)
    assert (result.status, result.objective, result.counters["cuts"]) == ("optimal", 46, 1)


def test_an_error_in_a_separator_keeps_its_line(solver):
    def faulty(model):
        yield model.x[99] <= 0

    model = knapsack()
    with pytest.raises(KeyError) as caught:
        solvers.solve(model, solver, lazy=faulty)
    lines = {frame.name: frame.line for frame in traceback.extract_tb(caught.tb)}
    assert lines["faulty"] == "yield model.x[99] <= 0"
    assert model.x[0].value is None


@pytest.mark.parametrize(
    ("separator", "message"),
    [
        (lambda model: [model.x[0].value >= 2], "True or False"),
        (lambda model: "no", "which is no row"),
        (lambda model: model.x[0] * model.x[1] <= 0, "must be linear"),
        (lambda model: knapsack().x[0] <= 0, "not in the model"),
        (lambda model: model.added.add(model.x[0] <= 0), "changed the model"),
        (lambda: None, r"must be a function\(model\)"),
    ],
)
def test_a_separator_that_would_be_misread_is_refused(solver, separator, message):
    model = knapsack()
    model.added = pyo.ConstraintList()
    with pytest.raises(solvers.ModelError, match=message):
        solvers.solve(model, solver, lazy=separator)


def test_a_nonlinear_model_takes_lazy_rows_on_scip(solver):
    model = knapsack()
    model.worth.expr += 4 * model.x[1] * model.x[3] + 2 * model.x[0] * model.x[1]
    if solver == "highs":
        with pytest.raises(solvers.ModelError, match="linear models only"):
            solvers.solve(model, solver, lazy=neighbours)
    else:
        result = solvers.solve(model, solver, lazy=neighbours)
        assert (result.status, result.objective) == ("optimal", 15)


def test_a_cut_that_forbids_a_solution_is_refused(solver):
    model = knapsack()
    model.pairs = pyo.Constraint(range(5), rule=lambda m, j: m.x[j] + m.x[(j + 1) % 5] <= 1)
    model.worth.expr = sum((20 + j) * x for j, x in model.x.items())
    model.x.set_values({0: 1, 1: 0, 2: 1, 3: 0, 4: 0})
    with pytest.raises(solvers.ModelError, match="must hold for every solution"):
        solvers.solve(model, solver, cuts=lambda model: sum(model.x.values()) <= 1, warm_start=True)


def test_a_solution_that_a_later_row_forbids_is_dropped(solver):
    def only_when_full(model):
        if all(x.value == 1 for x in model.x.values()):
            yield sum(model.x.values()) <= 1

    model = knapsack()
    model.x.set_values({0: 0, 1: 0, 2: 0, 3: 1, 4: 1})
    result = solvers.solve(model, solver, lazy=only_when_full, warm_start=True)
    assert (result.status, result.objective) == ("optimal", 7)
    assert all(entry.objective is None or entry.objective <= 7 for entry in result.history)
