"""The exact method. Its parts are tested in `test_rescue_pricing.py` and `test_rescue_rules.py`."""

import math
import threading
from collections import Counter

import highspy
import numpy as np
import pytest

import fireopt
from fireopt.core.budget import Budget
from fireopt.core.run import Run
from fireopt.exact.rescue.branching import Brancher
from fireopt.exact.rescue.cuts import Separator
from fireopt.exact.rescue.exact import exact
from fireopt.exact.rescue.fixing import Fixing
from fireopt.exact.rescue.part import Part
from fireopt.exact.rescue.simple_bound import simple_bound
from fireopt.heuristics.rescue.arrays import arrays_of
from fireopt.instances.rescue import RescuePlan, generate
from support import case
from support.rescue import (
    SHORT_CUT,
    awkward,
    best_plans,
    brute_force,
    knotty,
    scattered,
    tiny,
    triangles,
    with_closed_legs,
)


def unaided(instance, start="none", **options):
    """Solve with no search at all, so that a good plan cannot hide a wrong bound or a lost branch."""
    return fireopt.solve(
        instance, "exact", warm_start=start, iterations=0, options={"heuristics": False, **options}
    )


def assert_solved(instance, **options):
    """From no plan, and from the second-best, whose cutoff lets every fixing come as near the optimum as can be."""
    optimum, runner_up = best_plans(instance)
    if optimum == math.inf:
        assert unaided(instance, **options).status == "infeasible"
        return
    for start in ("none", *([RescuePlan.from_positions(instance, runner_up)] if runner_up else [])):
        assert_proven(unaided(instance, start, **options), optimum)


@pytest.fixture
def used(monkeypatch):
    """Counts the cuts, fixings and branches, so that a test can tell that it has reached them."""
    counts = Counter()

    def spy(owner, name, label):
        real = getattr(owner, name)

        def counted(*arguments):
            result = real(*arguments)
            counts[label(result, *arguments)] += 1
            return result

        monkeypatch.setattr(owner, name, counted)

    def branch(branches, *_):
        up, down = branches
        if up.origin is not None:
            return "arc"
        return "orbit" if down.group != up.group else "kind" if len(up.group) > 1 else "visit"

    spy(Brancher, "branches", branch)
    spy(Separator, "subset_row_cuts", lambda cuts, *_: cuts and "subset row")
    spy(Separator, "robust_cuts", lambda cuts, *_: cuts and ("once" if cuts.demand[-1] < 0 else "zero half"))
    spy(Fixing, "arcs", lambda left, *_: any(map(len, left.arcs)) and "fixing")
    spy(Fixing, "routes", lambda left, *_: left.is_enumerated and "pool")
    spy(Part, "refine", lambda *_: "sublimation")
    return counts


def assert_proven(result, optimum):
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-6, abs=0)


@pytest.mark.parametrize("name", ["rescue", "rescue-collaboration"])
@pytest.mark.parametrize("start", [None, "none", "greedy"])
def test_the_known_optima(name, start):
    instance, answer = case(name)
    result = fireopt.solve(instance, "exact", warm_start=start)
    assert_proven(result, answer["objective"])
    assert result.started_from == {None: "search", "none": None, "greedy": "greedy"}[start]


@pytest.mark.parametrize(
    ("incidents", "units"), [(1, 2), (4, 4), (6, 1), pytest.param(5, 3, marks=pytest.mark.slow)]
)
def test_awkward_instances_against_brute_force(incidents, units):
    for seed in range(30):
        instance = awkward(seed, incidents, units)
        instance = with_closed_legs(instance, seed) if seed % 2 else instance
        assert_solved(instance)
        if instance.can_help.any() and (optimum := brute_force(instance)) < math.inf:
            assert simple_bound(arrays_of(instance)) <= optimum * (1 + 1e-12)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, {"subset row"}),
        ({"subset_row_cuts": False}, {"visit", "kind", "arc", "pool"}),
        (
            {"subset_row_cuts": False, "enumeration": False, "arc_fixing_density": 1},
            {"visit", "arc", "fixing"},
        ),
        pytest.param(
            {"subset_row_cuts": False, "removal_dominance": False, "round_bounds": False},
            {"visit", "kind"},
            marks=pytest.mark.slow,
        ),
    ],
)
def test_cuts_fixing_and_branching_against_brute_force(used, options, expected):
    for seed in range(24):
        instance = triangles(seed)
        assert_solved(with_closed_legs(instance, seed, 0.1) if seed % 5 == 0 else instance, **options)
    assert all(used[name] >= 10 for name in expected), used


def test_orbital_branching_against_brute_force(used):
    for seed in range(0, 60, 4):
        assert_solved(
            triangles(seed),
            subset_row_cuts=False,
            aggregate_units=False,
            enumeration=False,
            strong_branching_candidates=1,
        )
    assert used["orbit"] >= 5, used


def test_incidents_with_several_needs_against_brute_force(used):
    for seed in range(40):
        random = np.random.default_rng(seed)
        needs = [random.choice(list("abc"), 1 + random.integers(3), replace=False) for _ in range(4)]
        instance = tiny(
            [(int(random.integers(1, 4)), own) for own in needs],
            ["ab", "ab", "bc", "ac"],
            np.full((4, 4), 10),
            random.integers(0, 10 + 30 * (seed % 2), (5, 4)),
        )
        assert_solved(with_closed_legs(instance, seed, 0.2) if seed % 3 == 0 else instance)
        assert_solved(knotty(seed, incidents=4))
    assert used["zero half"] >= 10, used


def test_smiths_order_against_brute_force():
    for seed in range(40):
        instance = awkward(seed, incidents=5, units=1 + seed % 3)
        by_destination = np.broadcast_to(instance.legs[..., :1, :], instance.legs.shape)
        instance = instance.replace(travel_time=by_destination * (seed % 4 > 0))
        assert_solved(instance)


@pytest.mark.parametrize("options", [{}, {"reduced_cost_fixing": False}, {"sublimation": False}])
def test_long_routes_against_brute_force(used, options):
    for seed in range(16):
        random = np.random.default_rng(seed)
        # Two clusters with slow legs between them, so that the relaxation circles in one.
        cluster = random.integers(2, size=9)
        travel = random.integers(0, 6, (9, 8)) ** 2 + 60 * (cluster[:, np.newaxis] != cluster[1:])
        needs = ["a"] * 8 if seed % 4 else ["ab"] * 5 + ["a"] * 3
        severities = random.integers(1, 4, 8) / (1, 10)[seed % 2]
        instance = tiny(list(zip(severities, needs, strict=True)), "ab", np.zeros((2, 8)), travel)
        assert_solved(with_closed_legs(instance, seed, 0.3 * (seed % 3 > 0)), **options)
    assert (used["sublimation"] >= 4) == options.get("sublimation", True), used


def test_a_gain_of_a_few_millionths_is_not_lost_to_a_tolerance():
    for instance in [*map(triangles, range(8)), *(knotty(seed, units=2) for seed in range(12))]:
        assert_solved(instance.replace(processing_time=instance.processing_time + 1e5))


def test_a_loose_gap_leaves_a_true_bound():
    for instance in map(triangles, range(20)):
        optimum, runner_up = best_plans(instance)
        start = RescuePlan.from_positions(instance, runner_up)
        result = fireopt.solve(instance, "exact", warm_start=start, gap=0.2, options={"heuristics": False})
        assert result.bound <= optimum * (1 + 1e-12)


def test_severities_over_ten_orders_of_magnitude():
    for seed in range(25):
        instance = awkward(seed, incidents=6, units=2)
        severities = 10 ** np.random.default_rng(seed).uniform(-5, 5, 6)
        incidents = [
            i.to_dict() | {"severity": w} for i, w in zip(instance.incidents, severities, strict=True)
        ]
        assert_solved(instance.replace(incidents=incidents))


@pytest.mark.parametrize("collaboration", [False, True])
def test_the_papers_distributions_against_tight(collaboration):
    for seed in range(2):
        instance = generate(incidents=9, units=7, collaboration=collaboration, seed=seed)
        assert_proven(unaided(instance), fireopt.solve(instance, "tight").objective)


def test_a_redundant_visit_may_be_a_short_cut():
    assert unaided(SHORT_CUT).solution.routes == {"U1": ("A", "B"), "U2": ("A",)}


def test_a_cut_spares_the_branching_on_three_half_units():
    result = fireopt.solve(tiny([(1, "abc")], ["ab", "bc", "ac"], [[4], [4], [4]], [[1], [0]]), "exact")
    assert_proven(result, 10)
    assert result.nodes == 1


@pytest.mark.parametrize(("time", "severity"), [(1e-9, 1), (1e9, 1e9), (1, 1e-12)])
def test_the_units_of_measure_do_not_matter(time, severity):
    instance, answer = case("rescue-collaboration")
    scaled = instance.replace(
        incidents=[item.to_dict() | {"severity": item.severity * severity} for item in instance.incidents],
        processing_time=instance.processing_time * time,
        travel_time=instance.travel_time * time,
    )
    assert_proven(unaided(scaled), answer["objective"] * time * severity)


def test_a_start_over_a_closed_road_does_not_coarsen_the_proof():
    for seed in range(12):
        instance = awkward(seed, incidents=5)
        closed = np.random.default_rng(seed).random(instance.travel_time.shape) < 0.5
        instance = instance.replace(travel_time=np.where(closed, 1e12, instance.travel_time))
        assert_proven(unaided(instance), brute_force(instance))


@pytest.mark.parametrize("reports", [1, 3, 6, 12])
def test_an_interrupted_run_has_a_plan_and_a_valid_bound(reports):
    instance = generate(incidents=30, units=10, collaboration=True)
    optimum, stop, bounds = fireopt.solve(instance, "exact").objective, threading.Event(), []

    def listen(objective, bound):
        bounds.extend([] if bound is None else [bound])
        if len(bounds) >= reports:
            stop.set()

    outcome = exact(instance, Run(Budget(math.inf, stop=stop, listener=listen), cold=True))
    assert fireopt.check(instance, outcome.plan).feasible
    assert 0 < max(bounds) <= outcome.bound <= optimum


@pytest.mark.slow
def test_the_switches_and_the_threads_agree_on_a_map(used):
    """Large enough for cuts within a pool, and for two nodes at a time."""
    for seed in range(3):
        instance = generate(incidents=24, units=8, collaboration=True, layout="map", seed=seed)
        plain = unaided(instance, subset_row_cuts=False, reduced_cost_fixing=False)
        assert_proven(fireopt.solve(instance, "exact"), plain.objective)
        assert_proven(
            fireopt.solve(instance, "exact", threads=2, options={"subset_row_cuts": False}), plain.objective
        )
    assert used["pool"] and used["subset row"], used


def test_two_threads_against_brute_force():
    for instance in map(triangles, range(12)):
        options = {"heuristics": False, "subset_row_cuts": False}
        assert_proven(
            fireopt.solve(instance, "exact", warm_start="none", threads=2, options=options),
            brute_force(instance),
        )


def test_one_thread_repeats_its_tree():
    instance = generate(incidents=24, units=8, collaboration=True, layout="map")
    first, again = (fireopt.solve(instance, "exact", options={"subset_row_cuts": False}) for _ in range(2))
    assert (first.solution, first.nodes, first.bound) == (again.solution, again.nodes, again.bound)


def test_a_loose_gap_stops_early():
    result = fireopt.solve(generate(incidents=40, units=10, collaboration=True), "exact", gap=0.05)
    assert (result.status, result.stop) == ("feasible", "gap")
    assert result.gap <= 0.05


@pytest.mark.parametrize(("incidents", "units"), [(260, 1), (650, 1), (1300, 2)])
def test_on_long_routes_it_improves_its_plan_and_has_a_positive_bound(incidents, units):
    instance = scattered(incidents, units)
    result = fireopt.solve(instance, "exact", iterations=2000)
    assert 0.2 * result.objective < result.bound < result.objective
    assert result.objective < 0.95 * fireopt.solve(instance, "sched").objective
    assert "too large" in result.notes[0]


def test_on_a_long_route_it_uses_its_time():
    assert fireopt.solve(scattered(650), "exact", time_limit=0.5).stop == "time_limit"


def test_the_simple_bound_is_positive_and_valid_without_processing_times():
    for seed in range(10):
        instance = scattered(6, 1 + seed % 3, seed)
        assert 0 < simple_bound(arrays_of(instance)) <= brute_force(instance)


@pytest.mark.parametrize("good_solves", [0, 3, 12])
def test_a_failed_lp_leaves_the_plan_and_a_valid_bound(monkeypatch, good_solves):
    instance = generate(incidents=24, units=8, collaboration=True, layout="map", seed=1)
    optimum = fireopt.solve(instance, "exact").objective
    solves = iter([highspy.Highs.run] * good_solves)
    monkeypatch.setattr(
        highspy.Highs, "run", lambda lp: next(solves, lambda _: highspy.HighsStatus.kError)(lp)
    )
    result = fireopt.solve(instance, "exact", iterations=100)
    assert result.status == "feasible"
    assert 0 < result.bound < optimum <= result.objective * (1 + 1e-6)


def test_a_node_limit_of_one_gives_the_roots_bound():
    instance = generate(incidents=24, units=8, collaboration=True, layout="map", seed=1)
    root = unaided(instance, node_limit=1, subset_row_cuts=False)
    assert root.nodes == 1
    assert 0.95 < root.bound / fireopt.solve(instance, "exact").objective < 1
