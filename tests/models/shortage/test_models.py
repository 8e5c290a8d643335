from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
import pytest

import fireopt
from fireopt import solvers
from fireopt.instances.shortage import ShortagePlan, generate
from fireopt.models.shortage import paper, tight
from fireopt.solvers.translation.to_matrices import compile_model, read_start
from support import SOLVERS, case
from support.shortage import awkward, brute_force, every_plan


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("method", ["paper", "tight", "exact"])
class TestEveryProof:
    def test_the_known_answer(self, method, solver):
        instance, answer = case("shortage")
        result = fireopt.solve(instance, method, solver)
        assert (result.status, result.solver) == ("optimal", solver)
        assert result.objective == pytest.approx(answer["objective"], abs=1e-6)

    def test_the_papers_examples(self, method, solver):
        assert fireopt.solve("five-stations", method, solver).solution.assigned["S3"] == 1
        assert fireopt.solve("two-stations", method, solver).solution.assigned == {"S1": 2, "S2": 6}

    def test_brute_force_agrees(self, method, solver):
        for seed in range(30):
            instance = awkward(seed)
            result = fireopt.solve(instance, method, solver, warm_start="none")
            assert result.status == "optimal", seed
            assert result.objective == pytest.approx(brute_force(instance)), seed

    @pytest.mark.parametrize("available", [0, 20, 10**9])
    def test_no_stock_and_ample_stock(self, method, solver, available):
        instance = case("shortage")[0].replace(available=available)
        result = fireopt.solve(instance, method, solver)
        assert result.status == "optimal"
        assert result.objective == (0 if available else fireopt.check(instance, {"assigned": {}}).objective)

    def test_events_that_never_occur_cost_nothing(self, method, solver):
        instance = case("shortage")[0].replace(frequency=np.zeros((3, 4)), possibility=np.zeros((3, 4)))
        result = fireopt.solve(instance, method, solver)
        assert (result.status, result.objective) == ("optimal", 0)

    def test_a_warm_start_is_accepted(self, method, solver):
        result = fireopt.solve(case("shortage")[0], method, solver, warm_start={"assigned": {"S4": 6}})
        assert (result.status, result.warm_start) == ("optimal", "accepted")


@pytest.mark.parametrize("formulation", [paper, tight])
@pytest.mark.parametrize("seed", range(15))
def test_any_plan_loads_as_a_feasible_point_with_its_penalty(formulation, seed):
    instance = awkward(seed)
    model = formulation.build(instance)
    matrices = compile_model(model)
    assert matrices.rows.nnz <= formulation.nonzeros(instance)
    plans, penalties = every_plan(instance)
    for position in np.random.default_rng(seed).integers(len(plans), size=8):
        plan = ShortagePlan.from_counts(instance, plans[position])
        formulation.load_plan(model, instance, plan)
        values = read_start(matrices)
        assert matrices.first_violation(values) is None
        assert matrices.costs @ values + matrices.offset == pytest.approx(penalties[position])
        assert formulation.read_plan(model, instance) == plan


@pytest.mark.parametrize("seed", range(8))
def test_the_models_agree_on_needs_in_the_thousands(seed):
    instance = awkward(seed, need_scale=1000)
    results = [fireopt.solve(instance, method) for method in ("paper", "tight", "exact")]
    assert {result.status for result in results} == {"optimal"}
    assert [result.objective for result in results] == pytest.approx([results[0].objective] * 3, rel=2e-6)


def test_only_the_distinct_needs_size_the_tight_model():
    def variables(events, scale):
        instance = generate(stations=5, events=events, max_need=4)
        scaled = [event.to_dict() | {"need": event.need * scale} for event in instance.events]
        return tight.build(instance.replace(events=scaled, available=5 * scale)).nvariables()

    assert variables(100, 10) == variables(1000, 10) == variables(100, 10_000) == 5 * (1 + 3 * 4)


def test_a_user_can_add_a_constraint():
    instance = case("shortage")[0]
    model = tight.build(instance)
    model.one_at_the_first = pyo.Constraint(expr=model.x[0] >= 1)
    result = solvers.solve(model)
    plans, penalties = every_plan(instance)
    assert tight.read_plan(model, instance).assigned["S1"] >= 1
    assert result.objective == pytest.approx(penalties[plans[:, 0] >= 1].min())


@pytest.mark.parametrize("method", ["paper", "tight"])
def test_constraints_on_the_counts(method):
    def wasteful(model, instance):
        model.at_the_first = pyo.Constraint(expr=model.x[0] >= instance.available - 1)

    for seed in range(8):
        plans, penalties = every_plan(instance := awkward(seed))
        result = fireopt.solve(instance, method, constraints=wasteful, warm_start="greedy")
        least = penalties[plans[:, 0] >= instance.available - 1].min()
        assert (result.status, result.objective) == ("optimal", pytest.approx(least))


@pytest.mark.parametrize("formulation", [paper, tight])
def test_our_formulations_pass_verify(formulation):
    found = fireopt.verify(formulation, "shortage")
    assert (found.ok, found.tried) == (True, 12)


def each(items, **changes):
    return [item.to_dict() | changes for item in items]


def mutual(instance):
    lenders = instance.pooling.toarray() + instance.pooling.toarray().T
    names = np.array([station.name for station in instance.stations])
    return [
        station.to_dict() | {"neighbours": [name for name in names[row > 0].tolist() if name != station.name]}
        for station, row in zip(instance.stations, lenders, strict=True)
    ]


@pytest.mark.parametrize(
    "misread",
    [
        lambda instance: {"available": instance.available + 1},
        lambda instance: {"stations": each(instance.stations, neighbours=[])},
        lambda instance: {"stations": mutual(instance)},
        lambda instance: {"stations": each(instance.stations, weight=1)},
        lambda instance: {"events": each(instance.events, weight=1)},
        lambda instance: {"possibility": 0 * instance.possibility},
        lambda instance: {"frequency": 0 * instance.frequency},
    ],
)
def test_every_rule_binds_on_some_small_instance(misread):
    def build(instance):
        return paper.build(instance.replace(**misread(instance)))

    formulation = SimpleNamespace(build=build, read_plan=paper.read_plan)
    assert fireopt.verify(formulation, "shortage").kind in ("illegal", "misvalued")
