"""The paper's MILP, against brute force and `tight`."""

import re

import pyomo.environ as pyo
import pytest

import fireopt
from fireopt.core.settings import Settings
from fireopt.instances.helicopters import HelicoptersPlan, check
from fireopt.models.helicopters import paper
from fireopt.solvers.solving import solve_model
from support import SOLVERS, case
from support.helicopters import legal_plans, tiny_day, tiny_optimum
from support.small_models import NO_SEARCH


def violated(model):
    return [
        row.name
        for row in model.component_data_objects(pyo.Constraint)
        if min(row.lslack(), row.uslack()) < -1e-9
    ]


# Among these are optima with a rest and with a change of circuit.
@pytest.mark.parametrize(
    ("seed", "helicopters", "intervals"),
    [(2, 2, 11), (3, 2, 11), (8, 3, 8), (16, 2, 11), (1, 3, 10), (3, 3, 10), (4, 2, 9), (5, 1, 13)],
)
def test_paper_tight_and_brute_force_agree(seed, helicopters, intervals):
    day, optimum = tiny_day(seed, helicopters, intervals), tiny_optimum(seed, helicopters, intervals)
    for method in ("paper", "tight"):
        result = fireopt.solve(day, method, SOLVERS[seed % 2])
        assert result.status == "optimal"
        assert (result.objective, result.bound) == pytest.approx((optimum, optimum))


def test_the_model_has_no_solution_on_a_day_without_a_plan():
    day = tiny_day(2, 3, 10)
    assert tiny_optimum(2, 3, 10) is None
    assert fireopt.solve(day, "paper").status == "infeasible"


@pytest.mark.parametrize("seed", range(8))
def test_any_legal_plan_is_a_solution_of_the_same_value(seed):
    day = tiny_day(seed, 2, 13)
    model, plans = paper.build(day), legal_plans(day, 3, seed)
    assert plans
    for plan in plans:
        paper.load_plan(model, day, plan)
        assert violated(model) == []
        assert pyo.value(model.efficiency) == pytest.approx(check(day, plan).objective)
        assert paper.read_plan(model, day) == plan


@pytest.mark.parametrize("solver", SOLVERS)
def test_both_solvers_accept_the_known_answer_as_a_start(solver):
    instance, answer = case("helicopters")
    model, plan = paper.build(instance), HelicoptersPlan.from_dict(answer["solution"])
    paper.load_plan(model, instance, plan)
    result = solve_model(model, Settings(solver, options=NO_SEARCH[solver]), warm_start=True)
    assert (result.warm_start, result.objective) == ("accepted", pytest.approx(answer["objective"]))
    assert paper.read_plan(model, instance) == plan


def test_every_printed_constraint_is_there():
    names = " ".join(row.name for row in paper.build(tiny_day(0)).component_objects(pyo.Constraint))
    assert {int(number) for number in re.findall(r"eq(\d+)", names)} == set(range(1, 44))
