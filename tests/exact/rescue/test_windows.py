"""`exact` with time windows, against enumeration."""

import math
from itertools import permutations

import numpy as np
import pytest

import fireopt
from fireopt.exact.rescue.graph import unit_types
from fireopt.exact.rescue.labelling import Request
from fireopt.exact.rescue.parameters import ExactParameters
from fireopt.exact.rescue.pricing import labelled
from fireopt.exact.rescue.restrictions import ALL_ARCS
from fireopt.exact.rescue.subproblem import Duals
from fireopt.heuristics.rescue.arrays import arrays_of
from fireopt.instances.rescue import RescuePlan, check, timetable
from support.rescue import awkward, knotty, timed_optimum, tiny, triangles, with_closed_legs, with_windows

pytestmark = pytest.mark.slow

STOPS = 5


def solved(instance, **options):
    return fireopt.solve(instance, "exact", warm_start="none", options={"heuristics": False} | options)


def assert_proves(instance, **options):
    result = solved(instance, **options)
    optimum = timed_optimum(instance)
    if optimum == math.inf:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
    return result


def test_it_equals_enumeration_with_short_cuts_and_unreachable_legs():
    results = []
    for seed in range(90):
        instance = (awkward, knotty, triangles)[seed // 6 % 3](seed)
        if seed % 7 < 2:
            instance = with_closed_legs(instance, seed, 0.25)
        results.append(assert_proves(with_windows(instance, seed), arc_fixing_density=seed // 2 % 2))
    assert sum(result.status == "infeasible" for result in results) >= 6


@pytest.mark.parametrize("cuts", [True, False])
def test_cuts_fixing_and_branching_keep_the_optimum(cuts):
    branched = 0
    for seed in range(40):
        # Windows this loose leave the LP as fractional as it is without them.
        random = np.random.default_rng(seed)
        instance = triangles(seed)
        incidents = [
            item.to_dict()
            | {
                "release": int(random.integers(12)),
                "due": int(random.integers(45)),
                "deadline": 300 + 10 * seed,
            }
            for item in instance.incidents
        ]
        options = {"subset_row_cuts": cuts, "arc_fixing_density": seed // 2 % 2}
        branched += (assert_proves(instance.replace(incidents=incidents), **options).nodes or 0) > 1
    assert cuts or branched >= 10


@pytest.mark.parametrize("sublimation", [True, False])
def test_it_equals_enumeration_on_one_machine(sublimation):
    for seed in range(60):
        instance = awkward(seed, incidents=6, units=1).replace(travel_time=seed % 2)
        assert_proves(with_windows(instance, seed), sublimation=sublimation)


def test_deadlines_that_clash_only_together_are_proven_infeasible():
    instance = tiny([(1, "a")] * 3, ["a", "a"], np.full((2, 3), 5), 0)
    instance = instance.replace(incidents=[item.to_dict() | {"deadline": 9.9} for item in instance.incidents])
    result = solved(instance)
    assert result.status == "infeasible"
    assert "no routes meet them all by their deadlines" in str(result.to_dict())


def test_units_whose_legs_divide_differently_into_travel_and_work_are_not_one_type():
    travel = [np.full((2, 1), 1), np.full((2, 1), 9)]
    instance = tiny([(1, "a")], ["a", "a"], [[9], [1]], travel)
    instance = instance.replace(incidents=[instance.incidents[0].to_dict() | {"release": 9}])
    assert solved(instance).objective == 10
    assert len(unit_types(arrays_of(instance), ExactParameters(), fireopt.Budget(60))) == 2


def pricing_problem(seed):
    """One unit with random duals, cuts, neighbourhoods and deleted arcs, and each route's reduced cost."""
    random = np.random.default_rng(seed)
    instance = awkward(seed, incidents=STOPS, units=1)
    instance = instance.replace(incidents=[item.to_dict() | {"needs": ["a"]} for item in instance.incidents])
    if seed % 4 == 1:
        instance = with_closed_legs(instance, seed, 0.2)
    elif seed % 4 == 2:
        instance = instance.replace(travel_time=0)
    elif seed % 4 == 3:
        instance = instance.replace(processing_time=instance.processing_time**2 + 0.37)
    instance = with_windows(instance, seed)
    (unit_type,) = unit_types(arrays_of(instance), ExactParameters(), fireopt.Budget(60))
    graph = unit_type.graph
    graph.remembers[:] |= random.random((STOPS, STOPS)) < random.random()
    of_visit = random.uniform(-10, 60 + 150 * (seed % 4 == 3), STOPS) * instance.severities
    members = np.array([random.permutation(STOPS)[:3] for _ in range(4)])
    duals = Duals(of_visit, random.uniform(0, np.abs(of_visit).mean() / 3, 4) * (seed % 3 > 0), members)
    arcs = random.random((STOPS + 1, STOPS + 1)) < 0.8 if seed % 5 == 0 else ALL_ARCS

    def reduced_cost(route):
        incidents = graph.incidents[list(route)]
        plan = RescuePlan.from_positions(instance, [incidents])
        verdict = check(instance, plan)
        is_late = any(
            visit.completion > instance.windows.deadline[visit.incident] + 1e-9
            for visit in timetable(instance, plan)
        )
        if verdict.objective is None or is_late or (len(arcs) and not arcs[[*route, -1], [-1, *route]].all()):
            return np.inf
        taken_back = duals.of_cut @ ((members[..., np.newaxis] == incidents).sum(axis=(1, 2)) // 2)
        return verdict.objective - of_visit[incidents].sum() + taken_back

    routes = [route for size in range(1, STOPS + 1) for route in permutations(range(STOPS), size)]
    return (
        (unit_type, duals, np.ones(STOPS, np.bool_), arcs),
        routes,
        np.array(list(map(reduced_cost, routes))),
    )


def test_the_labelling_bounds_every_route_and_keeps_the_arcs_of_those_within_the_gap():
    attained = 0
    for seed in range(80):
        problem, routes, costs = pricing_problem(seed)
        if not problem[0].timing:
            continue
        least = min(0, costs.min())
        for label_limit in (12, 20_000):
            found = labelled(*problem, Request(0.0, 3, 0.0, label_limit, False))
            assert found.bound <= least + 1e-7
        attained += found.bound == pytest.approx(least)
        below = max(least, np.sort(costs)[seed % 8]) + 1e-6
        if below < np.inf:
            found = labelled(*problem, Request(below, 0, below - least, 20_000, False))
            assert found.complete
            for at in np.flatnonzero(costs < below - 1e-7):
                assert found.arcs[[*routes[at], -1], [-1, *routes[at]]].all()
    assert attained >= 20


@pytest.mark.parametrize("fixing", [True, False])
def test_sublimation_alone_proves_weighted_tardiness_despite_ties(fixing):
    without_tree = 0
    for seed in range(40):
        random = np.random.default_rng(seed)
        scale = (1, 0.1)[seed % 2]
        work = random.integers(1, (3, 9)[seed // 2 % 2], (1, 7))
        instance = tiny(
            [(int(weight), "a") for weight in random.integers(1, 4, 7)], ["a"], work * scale, scale
        )
        end = work.sum() + 7
        incidents = [
            item.to_dict()
            | {"due": round(scale * random.integers(end), 1)}
            | (
                {"deadline": round(scale * random.integers(end // 2, end + 1), 1)}
                if random.random() < 0.2
                else {}
            )
            for item in instance.incidents
        ]
        result = assert_proves(instance.replace(incidents=incidents), reduced_cost_fixing=fixing)
        without_tree += result.status == "optimal" and result.nodes is None
    assert without_tree >= 30
