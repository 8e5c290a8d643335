"""Back ends from outside the package, and the solvers that Pyomo reaches."""

import random
import subprocess
import sys
import threading

import numpy as np
import pyomo.environ as pyo
import pytest
import scipy.optimize

import fireopt
from fireopt import solvers
from support.external_solvers import installed
from support.random_models import false_claim, random_spec
from support.small_models import knapsack, market_split


@pytest.fixture(params=["cbc", "glpk", "gurobi", "cplex", "xpress"])
def external(request):
    return installed(request.param)


def by_scipy(matrices, start, watch):
    found = scipy.optimize.milp(
        matrices.sign * matrices.costs,
        integrality=matrices.integer,
        bounds=(matrices.lower, matrices.upper),
        constraints=(matrices.rows, matrices.row_lower, matrices.row_upper),
    )
    watch.found(matrices.sign * found.fun + matrices.offset, found.x)
    watch.proved(matrices.sign * found.fun + matrices.offset)
    return "solved"


def test_a_registered_back_end_gets_what_it_lacks_from_the_layer():
    solvers.register(solvers.Backend("plain", by_scipy))
    model = knapsack()
    model.one = pyo.SOSConstraint(var=model.x, sos=1)
    model.x.set_values({0: 1, 1: 0, 2: 0})
    result = solvers.solve(model, "plain", warm_start=True)
    assert (result.status, result.objective, result.warm_start) == ("optimal", 6, None)
    assert "plain takes no warm start" in result.notes[0]
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert "duals come from HiGHS" in solvers.solve(model, "plain", relax=True).notes[0]
    assert model.dual[model.weight] == pytest.approx(1.5)
    assert "plain" in [backend.name for backend in solvers.list_backends() if backend.available]


def test_entry_points_are_found_and_a_broken_one_is_listed(tmp_path, monkeypatch):
    (tmp_path / "toy_solver.py").write_text(
        "from fireopt import solvers\nTOY = solvers.Backend('listed', 'a:b')"
    )
    (info := tmp_path / "toy_solver-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: toy_solver\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[fireopt.solvers]\nlisted = toy_solver:TOY\nbroken = toy_solver:NONE\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    listed = {backend.name: backend for backend in solvers.list_backends()}
    assert listed["listed"].available and "cannot be loaded" in listed["broken"].missing()
    with pytest.raises(solvers.ModelError, match="listed cannot be loaded"):
        solvers.solve(knapsack(), "listed")


@pytest.mark.parametrize(
    ("run", "words"),
    [
        (lambda *_: 1 / 0, "plain failed: ZeroDivisionError"),
        (lambda *_: "optimal", "plain ended with 'optimal'"),
        (lambda matrices, start, watch: watch.found(0, np.zeros(7)) or "solved", "7 values for 3 columns"),
    ],
)
def test_a_faulty_back_end_is_told_its_fault(run, words):
    solvers.register(solvers.Backend("plain", run))
    with pytest.raises(solvers.ModelError, match=words):
        solvers.solve(knapsack(), "plain")


def test_our_own_cannot_be_replaced():
    with pytest.raises(solvers.ModelError, match="built in"):
        solvers.register(solvers.Backend("highs", by_scipy))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("hihgs", "unknown solver 'hihgs'; did you mean 'highs'"),
        ("_mock_cbc", "unknown solver"),
        (None, "unknown solver"),
        ("conopt", "not available: install it"),
    ],
)
def test_an_unknown_or_missing_solver_says_what_to_do(name, words, capfd):
    with pytest.raises(solvers.ModelError, match=words):
        solvers.solve(knapsack(), name)
    assert capfd.readouterr() == ("", "")


def test_naming_our_own_imports_no_pyomo():
    code = "import sys, fireopt.solvers as s; s.backend_named('scip'); sys.exit('pyomo' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_solver_of_which_we_know_nothing_is_told_what_pyomo_can_tell_it():
    result = solvers.solve(knapsack(), "appsi_highs", seed=3, time_limit=60)
    assert (result.status, result.objective) == ("optimal", 9)
    assert [note.partition(":")[0] for note in result.notes] == ["The seed was not passed on"]


def test_an_external_solver_solves_a_formulation_in_silence(external, capfd):
    start = fireopt.solve("five-stations", "greedy").solution
    capfd.readouterr()
    result = fireopt.solve("five-stations", "tight", external, warm_start=start, threads=2, seed=5)
    assert capfd.readouterr() == ("", "")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(fireopt.solve("five-stations", "tight").objective)
    assert (result.warm_start, len(result.notes)) == ((None, 3) if external == "glpk" else ("accepted", 0))


def test_an_external_solver_makes_no_false_claim(external):
    for seed in range(12):
        spec = random_spec(seed, 4)
        model = spec.build()
        result = solvers.solve(model, external)
        assert false_claim(spec, model, result) is None, seed
        assert result.status in ("optimal", "infeasible", "unbounded"), seed


def test_an_external_solvers_duals_have_our_signs(external):
    model = knapsack()
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert solvers.solve(model, external, relax=True).notes == ()
    assert model.dual[model.weight] == pytest.approx(1.5)


def test_an_external_solver_stops_at_a_gap_a_limit_or_a_signal(external):
    result = solvers.solve(market_split(), external, gap=0.25, time_limit=60)
    assert (result.status, result.stop, result.bound) == ("feasible", "gap", pytest.approx(1000, rel=1e-4))
    result = solvers.solve(market_split(), external, time_limit=0.3)
    assert result.stop == "time_limit" and result.status in ("feasible", "no_solution")
    stop = threading.Event()
    threading.Timer(0.3, stop.set).start()
    assert solvers.solve(market_split(), external, stop=stop).stop == "interrupted"


def test_an_external_solvers_unknown_option_is_refused(external):
    with pytest.raises(solvers.ModelError, match=r"nonsense|control"):
        solvers.solve(knapsack(), external, options={"nonsense": 1})


def test_pyomos_names_for_a_known_solver_mean_the_same_solver():
    pytest.importorskip("gurobipy")
    assert solvers.solve(knapsack(), "gurobi_persistent").status == "optimal"


def test_an_external_solver_tells_its_version(external):
    assert solvers.backend_named(external).version()[0].isdigit()


def test_one_of_pyomos_older_interfaces_proves_an_lp_but_no_mip():
    installed("glpk")
    pyo.SolverFactory.register("elder")(pyo.SolverFactory.get_class("glpk"))
    try:
        model = knapsack()
        result = solvers.solve(model, "elder", time_limit=60)
        assert (result.status, result.objective, result.bound) == ("feasible", 9, None)
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        assert solvers.solve(model, "elder", relax=True, log=True).status == "optimal"
        assert model.dual[model.weight] == pytest.approx(1.5)
    finally:
        pyo.SolverFactory.unregister("elder")


def nonconvex(seed):
    draw = random.Random(seed).randint
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(8), bounds=(0, 3))
    model.room = pyo.Constraint(expr=sum(draw(1, 9) * x[i] for i in x) <= 40)
    products = sum(draw(-9, 9) * x[i] * x[j] for i in x for j in range(i, 8))
    model.cost = pyo.Objective(expr=products + sum(draw(-9, 9) * x[i] for i in x))
    return model


@pytest.mark.parametrize(("seed", "optimum"), [(2, -81.03125), (5, -391.0625)])
@pytest.mark.parametrize(
    ("solver", "options", "is_global"),
    [
        ("scip", {}, True),
        ("gurobi", {}, True),
        ("gurobi", {"OptimalityTarget": 1}, False),
        ("cplex", {"optimalitytarget": 3}, True),
        ("cplex", {"optimalitytarget": 2}, False),
        ("xpress", {}, True),
        ("xpress", {"nlpsolver": 1}, False),
    ],
)
def test_a_continuous_nonconvex_model_keeps_a_true_bound(solver, options, is_global, seed, optimum):
    result = solvers.solve(nonconvex(seed), installed(solver), gap=0.5, options=options)
    assert result.objective >= optimum - 1e-3
    assert result.bound <= optimum + 1e-3 if is_global else result.bound is None


def test_an_external_solver_proves_what_its_presolve_solves(external):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(domain=pyo.Integers, bounds=(0, 9))
    model.row = pyo.Constraint(expr=2 * model.x >= 3)
    model.cost = pyo.Objective(expr=model.x)
    result = solvers.solve(model, external)
    assert (result.status, result.objective, result.bound) == ("optimal", 2, 2)
