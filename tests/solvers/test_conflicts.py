import itertools
import random
import threading

import pyomo.environ as pyo
import pytest

import fireopt
from fireopt import solvers
from fireopt.models.location import tight
from support import SOLVERS

each_solver = pytest.mark.parametrize("solver", SOLVERS)


def crews():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(["north", "south", "east"], domain=pyo.Integers, bounds=(0, 3))
    model.need = pyo.Constraint(["north", "south", "east"], rule=lambda m, place: m.x[place] >= 2)
    model.cost = pyo.Objective(expr=sum(model.x.values()))
    return model


@each_solver
def test_a_feasible_model_has_no_conflict_and_keeps_its_values(solver):
    model = crews()
    model.x["east"].value = 1
    assert solvers.conflict(model, solver) is None
    assert [variable.value for variable in model.x.values()] == [None, None, 1]


@each_solver
def test_constraints_and_bounds_are_named(solver):
    model = crews()
    model.lead = pyo.Constraint(expr=model.x["north"] >= model.x["south"] + 2)
    found = solvers.conflict(model, solver)
    assert found == solvers.Conflict(("need[south]", "lead"), ("x[north] <= 3",), irreducible=True)
    assert str(found) == "These cannot all hold: need[south], lead, x[north] <= 3."


def test_a_conflict_that_only_integrality_makes():
    model = crews()
    model.odd = pyo.Constraint(expr=2 * model.x["north"] + 2 * model.x["south"] == 9)
    assert solvers.conflict(model) == solvers.Conflict(("odd",), irreducible=True)


def test_fixings_are_named():
    model = crews()
    model.x["south"].fix(1)
    assert solvers.conflict(model) == solvers.Conflict(("need[south]",), ("x[south] = 1",), True)
    model.x["south"].fix(7, skip_validation=True)
    assert solvers.conflict(model) == solvers.Conflict((), ("x[south] = 7", "x[south] <= 3"), True)


def test_constant_rows_empty_ranges_sets_and_nonlinear_rows_are_named():
    model = crews()
    model.never = pyo.Constraint(rule=lambda _: pyo.Constraint.Infeasible)
    assert solvers.conflict(model).constraints == ("never",)
    model.never.deactivate()
    model.idle = pyo.Var(domain=pyo.Integers, bounds=(0.2, 0.8))
    assert solvers.conflict(model).bounds == ("idle >= 0.2", "idle <= 0.8")
    model.del_component("idle")
    model.one = pyo.SOSConstraint(rule=lambda m: [m.x["north"], m.x["east"]], sos=1)
    assert solvers.conflict(model).constraints == ("need[north]", "need[east]", "one")
    model.one.deactivate()
    model.square = pyo.Constraint(expr=model.x["east"] ** 2 <= 3)
    assert solvers.conflict(model, "scip") == solvers.Conflict(("need[east]", "square"), (), True)


@pytest.mark.parametrize("seed", range(12))
def test_a_conflict_is_infeasible_and_irreducible_by_enumeration(seed):
    rng = random.Random(seed)
    rows = [([rng.randint(-4, 4) or 1 for _ in range(5)], rng.randint(-2, 3)) for _ in range(14)]
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(5), domain=pyo.Binary)
    model.row = pyo.Constraint(
        range(14), rule=lambda m, i: sum(a * m.x[j] for j, a in enumerate(rows[i][0])) <= rows[i][1]
    )

    def can_hold(indices):
        return any(
            all(sum(a * x for a, x in zip(rows[i][0], point, strict=True)) <= rows[i][1] for i in indices)
            for point in itertools.product((0, 1), repeat=5)
        )

    found = solvers.conflict(model, SOLVERS[seed % 2])
    assert (found is None) == can_hold(range(14))
    if found is not None:
        members = {model.find_component(name).index() for name in found.constraints}
        assert found.irreducible and not found.bounds and not can_hold(members)
        assert all(can_hold(members - {member}) for member in members)


def test_suspects_keep_a_large_models_conflict_short():
    model = tight.build(fireopt.load("small-town"))
    model.mine = pyo.Block()
    model.mine.harmless = pyo.Constraint(expr=model.installation >= 1)
    model.mine.budget = pyo.Constraint(expr=model.installation <= 10)
    found = solvers.conflict(model, suspects=[model.mine])
    assert str(found) == "This cannot hold with the rest of the model: mine.budget."
    whole = solvers.conflict(model, suspects=[model.mine.harmless])
    assert "mine.budget" in whole.constraints and whole.irreducible and not whole.given_the_rest
    with pytest.raises(solvers.ModelError, match="a suspect must be"):
        solvers.conflict(model, suspects=["budget"])


def test_a_search_that_is_cut_short_says_so():
    model = crews()
    model.few = pyo.Constraint(expr=sum(model.x.values()) <= 5)
    assert not solvers.conflict(model, time_limit=0).irreducible
    stop = threading.Event()

    def suspects():
        """They are read once the model is proven infeasible."""
        stop.set()
        yield model

    found = solvers.conflict(model, suspects=suspects(), stop=stop)
    assert (found.infeasible, found.irreducible, len(found.bounds)) == (True, False, 6)
    assert "not proven" in str(found)
