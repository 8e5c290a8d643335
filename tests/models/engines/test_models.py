import pyomo.environ as pyo
import pytest

import fireopt
from fireopt import solvers
from fireopt.models.engines import paper, paper_p0, tight
from support import SOLVERS, case
from support.engines import (
    assert_front,
    assert_optimal_at_every_limit,
    brute_force_front,
    cut_off,
    mixed,
    tiny,
    wide,
)
from support.small_models import NO_SEARCH


@pytest.mark.slow
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("method", "depots"), [("paper", 1), ("paper", 2), ("paper-p0", 1), ("tight", 1), ("tight", 3)]
)
def test_against_brute_force(method, depots, solver):
    for seed in range(12):
        instance = tiny(seed, depots)
        if method == "paper-p0":
            instance = instance.replace(objective=None)
        result = fireopt.solve(instance, method, solver)
        assert result.status == "optimal", (seed, result.notes)
        assert_front(result, brute_force_front(instance))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("formulation", "example"),
    [(paper, "huzhong"), (paper, "huzhong-3"), (paper_p0, "huzhong"), (tight, "huzhong-3")],
)
def test_a_front_is_a_complete_start(formulation, example, solver):
    instance = fireopt.load(example)
    front = fireopt.solve(instance).solution
    options = {} if formulation is tight else {"linear": solver == "highs"}
    model = formulation.build(instance, epsilon=33, **options)
    formulation.load_plan(model, instance, front)
    result = solvers.solve(model, solver, warm_start=True, options=NO_SEARCH[solver])
    assert result.warm_start == "accepted"
    assert result.objective == pytest.approx(front[4].time)


def test_a_user_can_add_a_constraint():
    instance = fireopt.load("huzhong")
    model = tight.build(instance)
    model.village = pyo.Constraint(expr=model.y[1, 0] >= 8)
    assert solvers.solve(model).status == "optimal"
    plan = tight.read_plan(model, instance)
    assert plan[0].dispatch[0][1] == 8
    assert fireopt.check(instance, plan).objective > fireopt.solve(instance).objective


def test_the_variable_counts_of_tables_2_and_7():
    huzhong = fireopt.load("huzhong")
    assert (paper_p0.build(huzhong).nvariables(), paper.build(huzhong).nvariables()) == (287, 14)
    assert (paper_p0.build(huzhong).nconstraints(), paper.build(huzhong).nconstraints()) == (16, 16)
    printed = [paper.build(fireopt.load(f"huzhong-{depots}"), quotient=True) for depots in (2, 3, 4)]
    assert [model.nvariables() for model in printed] == [21, 28, 35]


def test_multiplied_out_the_rescue_time_is_proven_in_few_nodes():
    result = solvers.solve(paper.build(fireopt.load("huzhong-4"), epsilon=34), "scip", time_limit=60)
    assert (result.status, result.objective) == ("optimal", pytest.approx(28.131762))
    assert result.nodes < 500


def test_the_printed_quotient_gives_the_same_front():
    instance = case("engines-two-depots")[0]
    result = fireopt.solve(instance, "paper", "scip", options={"quotient": True})
    assert_front(result, brute_force_front(instance))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("method", ["paper", "tight"])
def test_unreachable_pairs_against_brute_force(method, solver):
    feasible = [(one, front) for seed in range(8) if (front := brute_force_front(one := cut_off(seed, 3)))]
    assert sum(not instance.reachable.all() for instance, _ in feasible) >= 3
    for instance, front in feasible:
        result = fireopt.solve(instance, method, solver, warm_start="search")
        assert (result.status, result.warm_start) == ("optimal", "accepted")
        assert_front(result, front)


@pytest.mark.parametrize(("seed", "depots"), [(11, 2), (40, 1), (64, 1), (71, 1), (83, 1)])
def test_a_net_speed_within_a_nonlinear_solvers_tolerance_gives_no_false_proof(seed, depots):
    instance = wide(seed, depots)
    result, front = fireopt.solve(instance, "paper", "scip"), brute_force_front(instance)
    assert "too near zero" in result.notes[0]
    assert result.bound <= min(front.values()) * (1 + 1e-6)
    assert result.objective == pytest.approx(min(front.values()), rel=2e-6)


@pytest.mark.parametrize("formulation", [paper, paper_p0, tight])
def test_no_plan_is_read_from_an_unsolved_model(formulation):
    instance = fireopt.load("huzhong")
    with pytest.raises(ValueError, match="no solution"):
        formulation.read_plan(formulation.build(instance), instance)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("method", ["paper", "tight"])
@pytest.mark.parametrize("seeds", [range(2), pytest.param(range(2, 60), marks=pytest.mark.slow)])
def test_mixed_speeds_against_brute_force(seeds, method, solver):
    for seed in seeds:
        instance = mixed(seed)
        front = brute_force_front(instance)
        result = fireopt.solve(instance, method, solver, warm_start="none")
        assert result.status == ("optimal" if front else "infeasible"), seed
        assert_optimal_at_every_limit(result, front)


@pytest.mark.parametrize(
    ("formulation", "options"),
    [(tight, {}), (paper, {}), (paper, {"linear": True}), (paper, {"quotient": True})],
)
def test_a_front_with_mixed_speeds_is_a_complete_start(formulation, options):
    instance = case("engines-mixed")[0]
    model = formulation.build(instance, epsilon=7, **options)
    formulation.load_plan(model, instance, fireopt.solve(instance, "exact").solution)
    result = solvers.solve(model, "scip", warm_start=True)
    assert (result.warm_start, result.objective) == ("accepted", pytest.approx(4.871459673))


@pytest.mark.parametrize("seed", [76, 189, 201])
def test_scips_presolving_keeps_the_best_mix(seed):
    instance = mixed(seed)
    result = fireopt.solve(instance, "tight", "scip", warm_start="none")
    assert result.status == "optimal"
    assert_front(result, brute_force_front(instance))


@pytest.mark.parametrize("seed", [131, 207, 268])
def test_scips_presolving_keeps_the_optimum_with_continuous_flows(seed):
    instance = mixed(seed)
    instance = instance.replace(depots=[{"name": d.name, "engines": d.engines} for d in instance.depots])
    assert_front(fireopt.solve(instance, "tight", "scip"), brute_force_front(instance))


def test_only_a_linearised_solve_says_so():
    instance = tiny(1, depots=1)
    assert "linearisation" in fireopt.solve(instance, "paper", "highs").notes[0]
    assert fireopt.solve(instance, "paper", "scip").notes == ()
