import math

import pyomo.environ as pyo
import pytest

import fireopt
from fireopt.core.errors import NotApplicableError
from fireopt.instances.rescue import generate
from fireopt.instances.rescue.small import small_instances
from fireopt.models.rescue import paper, tight
from fireopt.solvers.translation.to_matrices import compile_model, read_start
from support import SOLVERS, case
from support.rescue import SHORT_CUT, awkward, brute_force, with_closed_legs


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("method", ["paper", "tight"])
@pytest.mark.parametrize(("name", "start"), [("rescue", "greedy"), ("rescue-collaboration", "sched")])
def test_the_known_optima_from_a_heuristics_plan(name, start, method, solver):
    instance, answer = case(name)
    result = fireopt.solve(instance, method, solver, warm_start=start)
    assert (result.status, result.warm_start) == ("optimal", "accepted")
    assert result.objective == pytest.approx(answer["objective"])


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("method", ["paper", "tight"])
def test_awkward_instances_against_brute_force(method, seed):
    instance = awkward(seed, incidents=3 + seed % 2)
    result = fireopt.solve(instance, method, SOLVERS[seed // 2 % 2])
    assert result.status == "optimal"
    assert result.objective == pytest.approx(brute_force(instance))


@pytest.mark.parametrize(
    ("method", "options"), [("paper", {}), ("paper", {"preprocess": False}), ("tight", {})]
)
def test_a_redundant_visit_may_be_a_short_cut(method, options):
    assert fireopt.solve(SHORT_CUT, method, options=options).objective == brute_force(SHORT_CUT) == 24


@pytest.mark.parametrize("solver", SOLVERS)
def test_preprocessing_changes_no_optimum(solver):
    instance, answer = case("rescue")
    result = fireopt.solve(instance, "paper", solver, options={"preprocess": False})
    assert (result.status, result.objective) == ("optimal", pytest.approx(answer["objective"]))


@pytest.mark.parametrize(
    ("formulation", "options"),
    [(paper, {}), (paper, {"linear": True}), (paper, {"linear": True, "preprocess": False}), (tight, {})],
)
def test_a_loaded_plan_is_feasible_costs_what_the_checker_says_and_reads_back(formulation, options):
    for seed in range(8):
        instance = awkward(seed, incidents=5)
        result, model = fireopt.solve(instance, "greedy"), formulation.build(instance, **options)
        formulation.load_plan(model, instance, result.solution)
        matrices = compile_model(model)
        assert matrices.first_violation(read_start(matrices)) is None
        assert pyo.value(next(model.component_data_objects(pyo.Objective))) == pytest.approx(result.objective)
        assert formulation.read_plan(model, instance) == result.solution


@pytest.mark.parametrize("preprocess", [True, False])
@pytest.mark.parametrize("collaboration", [True, False])
def test_the_counted_size_is_that_of_the_model(collaboration, preprocess):
    instance = generate(incidents=6, units=4, collaboration=collaboration, capability_chance=0.4, seed=1)
    model = paper.build(instance, preprocess=preprocess)
    assert paper.model_size(instance, preprocess=preprocess) == (model.nvariables(), model.nconstraints())


@pytest.mark.parametrize(("collaboration", "constraints"), [(False, 2_827_361), (True, 2_827_641)])
def test_the_papers_own_counts(collaboration, constraints):
    instance = generate(incidents=40, units=40, collaboration=collaboration)
    assert paper.model_size(instance, preprocess=False) == (134_480, constraints)


def test_tight_refuses_severities_with_too_many_sums():
    instance = generate(incidents=20, units=1, capability_chance=1)
    odd = [incident.to_dict() | {"severity": 1.1**at} for at, incident in enumerate(instance.incidents)]
    with pytest.raises(NotApplicableError, match="use 'exact'"):
        fireopt.solve(instance.replace(incidents=odd), "tight")


@pytest.mark.parametrize(
    ("method", "options"), [("paper", {}), ("paper", {"preprocess": False}), ("tight", {})]
)
def test_unreachable_legs_against_brute_force(method, options):
    statuses = set()
    for seed in range(12):
        instance = with_closed_legs(awkward(seed, incidents=3, units=1 + seed % 2), seed, 0.45)
        result = fireopt.solve(instance, method, SOLVERS[seed // 2 % 2], warm_start="none", options=options)
        assert (result.objective if result.solution else math.inf) == pytest.approx(brute_force(instance))
        statuses.add(result.status)
    assert statuses == {"optimal", "infeasible"}


@pytest.mark.parametrize("method", ["paper", "tight"])
def test_the_small_instances_against_brute_force(method):
    for instance in small_instances(1):
        result = fireopt.solve(instance, method, warm_start="none")
        assert (result.status, result.objective) == ("optimal", pytest.approx(brute_force(instance)))
