import numpy as np
import pyomo.environ as pyo
import pytest

import fireopt
from fireopt import solvers
from fireopt.instances.location import LocationPlan, assign_fleet, generate
from fireopt.instances.location.small import small_instances
from fireopt.models.location import paper, tight
from support import SOLVERS, case
from support.location import awkward, brute_force, cut_off, extended, feasible, legal_fleets

METHODS = ["paper", "tight"]


@pytest.mark.parametrize(("method", "solver"), [("paper", "highs"), ("tight", "highs"), ("tight", "scip")])
def test_the_known_answer(method, solver):
    instance, answer = case("location")
    result = fireopt.solve(instance, method, solver, warm_start="stingy")
    assert (result.status, result.warm_start) == ("optimal", "accepted")
    assert result.objective == pytest.approx(answer["objective"])


@pytest.mark.parametrize("method", METHODS)
def test_scip_takes_a_warm_start(method):
    assert fireopt.solve(awkward(1), method, "scip", warm_start="stingy").warm_start == "accepted"


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("draw", [awkward, cut_off])
def test_both_models_agree_with_brute_force(draw, seed):
    instance = draw(seed)
    optimum = brute_force(instance)
    for method in METHODS:
        result = fireopt.solve(instance, method, SOLVERS[seed // 4 % 2])
        assert result.status == ("infeasible" if optimum is None else "optimal")
        assert result.objective == pytest.approx(optimum)


@pytest.mark.parametrize("seeds", [range(12), pytest.param(range(12, 100), marks=pytest.mark.slow)])
def test_with_the_optional_features_both_models_agree_with_brute_force_from_no_start(seeds):
    for seed in seeds:
        instance = extended(seed)
        optimum = brute_force(instance)
        for method in METHODS:
            result = fireopt.solve(instance, method, SOLVERS[seed // 2 % 2], warm_start="none")
            assert result.status == ("infeasible" if optimum is None else "optimal"), (seed, method)
            assert result.objective == pytest.approx(optimum), (seed, method)


def farthest_first(instance, fleet):
    trips = []
    for incident, needs in enumerate(instance.needs.tolist()):
        for kind, missing in enumerate(needs):
            reached = np.flatnonzero(np.isfinite(instance.travel_of(kind)[:, incident]))
            for station in reached[instance.times_of(kind)[reached, incident].argsort()[::-1]].tolist():
                trips.append((station, incident, kind, min(missing, int(fleet[station, kind]))))
                missing -= trips[-1][3]
    return LocationPlan.from_positions(instance, fleet, trips)


@pytest.mark.parametrize("formulation", [paper, tight])
@pytest.mark.parametrize("instance", feasible(8) + feasible(8, cut_off) + feasible(6, extended))
def test_any_legal_plan_loads_at_its_own_cost(formulation, instance):
    model = formulation.build(instance)
    fleets = legal_fleets(instance)
    for fleet in (fleets[0], fleets[-1]):
        for plan in (assign_fleet(instance, fleet), farthest_first(instance, fleet)):
            formulation.load_plan(model, instance, plan)
            for constraint in model.component_data_objects(pyo.Constraint):
                assert constraint.slack() >= -1e-9, constraint.name
            for variable in model.component_data_objects(pyo.Var):
                assert (
                    variable.lb <= variable.value <= (variable.value if variable.ub is None else variable.ub)
                )
            (objective,) = model.component_data_objects(pyo.Objective)
            assert pyo.value(objective) == pytest.approx(fireopt.check(instance, plan).objective)
            assert (formulation.read_plan(model, instance).fleet(instance) == fleet).all()


def test_tight_is_smaller_and_stronger_and_sizes_are_estimated():
    instance = generate(size=4)
    weak, strong = (solvers.solve(module.build(instance), relax=True) for module in (paper, tight))
    assert weak.objective < strong.objective
    assert strong.variables < weak.variables
    assert not tight.build(instance).sent
    for module, result in ((paper, weak), (tight, strong)):
        assert 0.5 < module.nonzeros(instance) / result.nonzeros < 2.5


def test_tight_reads_the_assignment_that_a_users_constraint_demands():
    instance = next(small for small in small_instances(0) if small.conflicts.any())
    trips = fireopt.solve(instance, "tight").solution.trips(instance)
    station, incident, kind, _ = next(trip for trip in trips if instance.conflicts[trip[1:3]] and trip[1])

    def bar(model, instance):
        model.barred = pyo.Constraint(expr=model.sent[station, incident, kind] == 0)

    result = fireopt.solve(instance, "tight", constraints=bar)
    assert result.status == "optimal"
    assert (station, incident, kind) not in [trip[:3] for trip in result.solution.trips(instance)]


@pytest.mark.parametrize(
    "rows",
    [
        "eq5_send_only_what_is_located",
        "eq6_station_capacity",
        "eq7_needs_are_met",
        "eq8_wait_for_the_last_vehicle",
        "eq12_one_count",
        "keep_existing",
        "fleet_limit",
    ],
)
def test_each_rule_binds_on_some_small_instance(rows):
    def changes_the_optimum(instance):
        model = paper.build(instance)
        whole = solvers.solve(model).objective
        model.component(rows).deactivate()
        return solvers.solve(model).objective < whole - 1e-6

    assert any(map(changes_the_optimum, small_instances(1)))
