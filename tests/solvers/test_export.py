import highspy
import pyomo.environ as pyo
import pyscipopt
import pytest

from fireopt import solvers


def optimum_by_highs(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    return highs.getObjectiveValue()


def optimum_by_scip(path):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    return scip.getObjVal()


@pytest.mark.parametrize("optimum", [optimum_by_highs, optimum_by_scip])
@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_any_names_survive_and_stay_apart(tmp_path, suffix, optimum):
    names = ["a b", "a_b", "a-b", "消防", "آتش", "x\nend", "1e5", ">= 3"]
    model = pyo.ConcreteModel()
    model.x = pyo.Var(names, domain=pyo.Integers, bounds=(0, 20))
    model.end = pyo.Var(bounds=(0, 0.5))
    model.bounds = pyo.Objective(expr=sum(model.x.values()) + model.end + 100, sense=pyo.maximize)
    model.cap = pyo.Constraint(names, rule=lambda m, name: m.x[name] <= names.index(name) + 0.5)
    solvers.export(model, tmp_path / f"model{suffix}")
    assert optimum(tmp_path / f"model{suffix}") == pytest.approx(128.5)
