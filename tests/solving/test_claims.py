"""A claim is about one instance and one plan, and a feasible plan that beats it withdraws it."""

import json
from types import SimpleNamespace
from typing import Literal

import pyomo.environ as pyo
import pytest

import fireopt
from fireopt.core.plan_views import Front
from fireopt.instances.rescue import RescueInstance
from fireopt.instances.shortage import ShortageInstance
from fireopt.models.engines import tight as engines_tight
from fireopt.models.shortage import paper
from support import case

STOCK, _ = case("shortage")


class Pick(fireopt.Instance):
    problem: Literal["pick-one"] = "pick-one"
    worths: tuple[float, ...]


class Picked(fireopt.Plan):
    position: int


class FirstOnly:
    """A wrong model, which proves the first item best."""

    def build(self, instance):
        model = pyo.ConcreteModel()
        model.x = pyo.Var(bounds=(0, 1), domain=pyo.Integers)
        model.worth = pyo.Objective(expr=instance.worths[0] * model.x, sense="maximize")
        return model

    def read_plan(self, model, instance):
        return Picked(position=0)


def second(instance, budget):
    return Picked(position=1)


@pytest.fixture
def pick(register):
    def with_parts(**parts):
        problem = fireopt.Problem(
            name="pick-one",
            summary="",
            instance_type=Pick,
            plan_type=Picked,
            check=lambda instance, plan: fireopt.Verdict(instance.worths[plan.position], {}),
            methods=[fireopt.Method("exact", "formulation", FirstOnly())],
            maximise=True,
            **parts,
        )
        register(problem)
        return Pick(worths=(1, 5))

    return with_parts


def cutting(formulation, row):
    def build(instance):
        model = formulation.build(instance)
        model.invalid = pyo.Constraint(expr=row(model, instance))
        return model

    return SimpleNamespace(name="mine", build=build, read_plan=formulation.read_plan)


def test_verify_notices_a_plan_that_beats_its_reference(pick):
    found = fireopt.verify(second, [pick()])
    assert found.kind == "beats_reference" and "withdrawn" in found.message


def test_a_comparison_withdraws_a_proof_that_a_plan_beats(pick):
    table = fireopt.compare(pick(), ["exact", second])
    assert list(table.status) == ["feasible", "feasible"] and table.bound.isna().all()
    assert table.reason[0] == "The bound of 1 is withdrawn, because the plan of 'second' has 5."
    assert all(step.bound is None for step in table.result[0].history)


def test_a_start_that_beats_the_proof_is_the_answer(pick, tmp_path):
    fireopt.solve(pick(), warm_start=second).save(tmp_path / "result.json")
    result = fireopt.load_result(tmp_path / "result.json")
    assert (result.status, result.objective, result.bound) == ("feasible", 5, None)
    assert result.withdrawn == ("The bound of 1 is withdrawn, because the warm start has 5.",)


def test_a_start_refutes_a_model_that_calls_itself_infeasible():
    result = fireopt.solve(STOCK, cutting(paper, lambda m, _: m.x[0] <= -1), warm_start="exact")
    assert result.status == "no_solution"
    assert "no plan is withdrawn" in result.withdrawn[0]


def test_a_front_is_refuted_at_an_inner_point():
    def no_short_dispatch(model, instance):
        return sum(model.y.values()) >= instance.totals[1]

    table = fireopt.compare("huzhong", ["exact", cutting(engines_tight, no_short_dispatch)])
    assert table.objective[0] == pytest.approx(table.objective[1])
    assert list(table.status) == ["optimal", "feasible"] and "with 29 engines" in table.reason[1]


def test_one_solve_proves_no_front(pick):
    front = Front(lambda plan: [(plan.position, 1.0)], "items", "worth")
    result = fireopt.solve(pick(front=front))
    assert result.status == "feasible" and "rest of the front" in result.reason


def test_a_file_whose_plan_was_edited_is_no_result(tmp_path):
    data = fireopt.solve(STOCK, "tight").to_dict()
    (path := tmp_path / "result.json").write_text(json.dumps(data | {"solution": {"assigned": {}}}))
    with pytest.raises(fireopt.InputError, match="plan was changed"):
        fireopt.load_result(path)


class Capped(ShortageInstance):
    cap: int


@pytest.mark.parametrize("method", ["exact", "tight", "greedy"])
def test_our_methods_refuse_a_field_that_a_subclass_adds(method):
    with pytest.raises(fireopt.InputError, match="does not support 'cap'"):
        fireopt.solve(Capped(**STOCK.to_dict(), cap=1), method)


def test_a_users_constraints_may_obey_that_field():
    capped = Capped(**STOCK.to_dict(), cap=1)
    result = fireopt.solve(capped, "paper", constraints=lambda m, i: [x <= i.cap for x in m.x.values()])
    assert (result.status, result.bound_scope, result.solution.counts(capped).max()) == (
        "optimal",
        "model",
        1,
    )


def test_a_field_that_an_items_subclass_adds_is_refused_too():
    storm = fireopt.load("storm")

    class Urgent(type(storm.incidents[0])):
        limit: float

    incidents = [Urgent(**storm.incidents[0].to_dict(), limit=3), *storm.incidents[1:]]
    with pytest.raises(fireopt.InputError, match=r"does not support 'incidents\.limit'"):
        fireopt.solve(RescueInstance(**storm.to_dict() | {"incidents": incidents}), "greedy")
