from types import SimpleNamespace

import highspy
import numpy as np
import pytest

import fireopt
from fireopt.core.budget import Budget
from fireopt.core.run import Run
from fireopt.exact.engines.dp import dp
from fireopt.exact.engines.front import exact
from fireopt.heuristics.engines.dispatches import Dispatches
from fireopt.heuristics.engines.greedy import greedy
from fireopt.heuristics.engines.parameters import SearchParameters
from fireopt.heuristics.engines.sweep import sweep
from fireopt.instances.engines.plan import seconds_to_finish
from fireopt.solvers.incremental_lp import IncrementalLP
from support import CASES, SOLVERS, case
from support.engines import (
    assert_front,
    assert_optimal_at_every_limit,
    brute_force_front,
    cut_off,
    times,
    tiny,
    wide,
)


@pytest.mark.parametrize(
    ("method", "solver"),
    [
        ("exact", "highs"),
        ("dp", "highs"),
        ("greedy", "highs"),
        ("tight", "highs"),
        ("tight", "scip"),
        ("paper", "scip"),
    ],
)
def test_all_twelve_points_of_table_3(method, solver):
    _, answer = case("engines-huzhong")
    result = fireopt.solve("huzhong", method, solver)
    assert_front(result, {point["engines"]: point["time"] for point in answer["front"]})
    printed = [39.60, 24.32, 18.61, 15.45, 12.38, 10.54, 9.56, 8.57, 7.60, 6.97, 6.47, 6.06]
    assert [round(point.time, 2) for point in result.front] == printed
    assert (result.status, result.bound is None) == (
        ("feasible", True) if method == "greedy" else ("optimal", False)
    )


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("method", ["exact", "search", "tight", "paper"])
def test_the_two_depot_case(method, solver):
    instance, answer = case("engines-two-depots")
    assert_front(
        fireopt.solve(instance, method, solver),
        {point["engines"]: point["time"] for point in answer["front"]},
    )


@pytest.mark.parametrize("method", ["exact", "dp", "greedy", "search"])
def test_one_depot_against_brute_force(method):
    for seed in range(60):
        instance = tiny(seed, depots=1)
        assert_front(fireopt.solve(instance, method), brute_force_front(instance))


@pytest.mark.parametrize("warm_start", [None, "none"])
@pytest.mark.parametrize("depots", [2, 3])
def test_several_depots_against_brute_force(depots, warm_start):
    for seed in range(50):
        instance = tiny(seed, depots)
        result = fireopt.solve(instance, "exact", warm_start=warm_start)
        assert result.status == "optimal"
        assert_front(result, brute_force_front(instance))


def uneven(seed):
    """Depots that differ widely, where the relaxation is often fractional."""
    instance = fireopt.generate("engines", fires=6, depots=3, engines=30, seed=seed)
    random = np.random.default_rng(seed)
    return instance.replace(travel_time=random.uniform(0.05, 2, (3, 6)) ** 2 * np.array([[0.2], [1], [3]]))


@pytest.mark.parametrize("seeds", [[0], pytest.param(range(1, 6), marks=pytest.mark.slow)])
def test_branching_agrees_with_the_tight_model_and_search_never_beats_it(seeds):
    branched = 0
    for seed in seeds:
        instance = uneven(seed)
        proven = fireopt.solve(instance, "exact", warm_start="none")
        assert proven.status == "optimal"
        assert_front(fireopt.solve(instance, "tight"), times(proven))
        branched += proven.nodes > len(instance.totals)
        for engines, time in times(fireopt.solve(instance, "search")).items():
            assert time >= min(best for count, best in times(proven).items() if count <= engines) * (1 - 1e-9)
    assert branched


def test_a_far_engine_adds_no_point():
    instance = fireopt.load(
        {
            "problem": "engines",
            "fighting_speed": 1,
            "fires": [{"name": "F", "spread_speed": 0.5}],
            "depots": [{"name": "near", "engines": 2}, {"name": "far", "engines": 3}],
            "travel_time": [[1], [50]],
        }
    )
    for method in ("exact", "search", "tight", "paper"):
        assert_front(fireopt.solve(instance, method), {1: 2, 2: 4 / 3})


def test_a_net_speed_near_zero_does_not_swamp_the_other_points():
    data = case("engines-two-depots")[0].to_dict()
    data["fires"][0]["spread_speed"] = 3.749999999999
    instance = fireopt.load(data)
    result = fireopt.solve(instance, "exact")
    assert result.status == "optimal"
    assert_front(result, brute_force_front(instance))


@pytest.mark.parametrize("scale", [1e-7, 1e7])
@pytest.mark.parametrize("method", ["exact", "tight"])
def test_the_unit_of_time_changes_nothing(method, scale):
    instance = uneven(1)
    result = fireopt.solve(instance.replace(travel_time=instance.travel_time * scale), method)
    expected = {engines: time * scale for engines, time in times(fireopt.solve(instance)).items()}
    assert result.status == "optimal"
    assert times(result) == pytest.approx(expected, rel=1e-6, abs=0)


def test_without_time_there_is_a_plan_and_a_valid_bound_but_no_claim():
    stopped, proven = fireopt.solve("huzhong-4", "exact", time_limit=0), fireopt.solve("huzhong-4")
    assert (stopped.status, stopped.stop) == ("feasible", "time_limit")
    assert 0 < stopped.bound <= proven.objective < stopped.objective
    assert "0 of the 12" in stopped.notes[0]


def test_a_long_front_is_stored_as_increments_and_equals_the_dp(tmp_path):
    instance = fireopt.generate("engines", fires=200, engines=1000)
    result = fireopt.solve(instance, "exact")
    assert all(point.add for point in result.front[1:])
    assert_front(fireopt.solve(instance, "dp"), times(result))
    result.save(tmp_path / "front.json")
    assert fireopt.check(instance, tmp_path / "front.json").objective == result.objective


@pytest.mark.parametrize("method", ["dp", "greedy", "paper-p0"])
def test_one_depot_methods_refuse_several(method):
    with pytest.raises(fireopt.InputError, match=r"does not support .*'several depots'; use 'exact' or"):
        fireopt.solve("huzhong-2", method)


@pytest.mark.parametrize("looks", [3, 10, 30, 45, 60])
def test_the_bound_is_valid_wherever_the_run_is_stopped(monkeypatch, looks):
    instance = uneven(2)
    optimum = fireopt.solve(instance).objective
    countdown = iter(range(looks, -(10**6), -1))
    monkeypatch.setattr("fireopt.core.budget.Budget.out_of_time", lambda *_: next(countdown) <= 0)
    result = fireopt.solve(instance, "exact")
    assert 0 < result.bound <= optimum * (1 + 1e-12)
    assert result.status == "feasible" or result.objective == pytest.approx(optimum)


def test_a_cold_start_a_billion_times_too_slow_still_ends_in_a_proof():
    result = fireopt.solve(CASES / "engines-cold-no-proof.json", "exact", warm_start="none")
    assert (result.status, result.objective) == ("optimal", pytest.approx(30.00399998, abs=1e-9))


@pytest.mark.parametrize("fixing", [True, False])
@pytest.mark.parametrize("draw", [wide, cut_off])
def test_wide_magnitudes_and_unreachable_pairs_against_brute_force(draw, fixing):
    for seed in range(40):
        instance = draw(seed, depots=2 + seed % 3 % 2)
        front = brute_force_front(instance)
        result = fireopt.solve(instance, "exact", warm_start="none", options={"reduced_cost_fixing": fixing})
        assert result.status == ("optimal" if front else "infeasible"), seed
        assert_optimal_at_every_limit(result, front)


@pytest.mark.parametrize("fault", ["no duals", "error", "infeasible without a certificate"])
def test_the_proof_survives_an_unreliable_lp(monkeypatch, fault):
    solve = IncrementalLP.solve

    def without_duals(*arguments):
        solution = solve(*arguments)
        return solution._replace(duals=0 * solution.duals)

    if fault == "no duals":
        monkeypatch.setattr(IncrementalLP, "solve", without_duals)
    elif fault == "error":
        monkeypatch.setattr(highspy.Highs, "run", lambda _: highspy.HighsStatus.kError)
    else:
        monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.kInfeasible)
    branched = 0
    for seed in range(15):
        instance = tiny(seed, depots=2)
        result = fireopt.solve(instance, "exact", warm_start="none")
        assert result.status == "optimal"
        assert_front(result, brute_force_front(instance))
        branched += result.nodes > len(instance.totals)
    assert branched


def test_without_branching_the_root_bounds_are_valid_and_prove_less():
    instance = uneven(0)
    root = fireopt.solve(instance, "exact", warm_start="none", options={"branching": False})
    assert (root.status, root.stop) == ("feasible", "solver_limit")
    assert root.nodes <= len(instance.totals)
    assert 0 < root.bound <= fireopt.solve(instance, "exact").objective


def test_times_too_small_to_scale_still_give_the_front():
    instance = case("engines-two-depots")[0]
    result = fireopt.solve(
        instance.replace(travel_time=instance.travel_time * 1e-306), "exact", warm_start="none"
    )
    assert {engines: time * 1e306 for engines, time in times(result).items()} == pytest.approx(
        brute_force_front(instance)
    )


def test_search_reaches_every_total_through_augmenting_paths():
    """Each depot reaches two fires, so the last fire's engines arrive only if all the others shift along."""
    travel = np.where(np.eye(4, 4) + np.eye(4, 4, 1) > 0, 1.0, np.inf)
    instance = fireopt.generate("engines", fires=4, depots=4).replace(
        fires=[{"name": f"F{i}", "spread_speed": speed} for i, speed in enumerate([0.1, 1.3, 1.3, 3.7])],
        depots=[{"name": f"D{k}", "engines": engines} for k, engines in enumerate([6, 2, 2, 2])],
        travel_time=travel,
    )
    assert_front(fireopt.solve(instance, "search", options={"candidates": 2}), brute_force_front(instance))


@pytest.mark.parametrize("warm_start", [None, "none"])
def test_threads_prove_the_same_front(warm_start):
    instance = fireopt.generate("engines", fires=8, depots=3, engines=85)
    alone = fireopt.solve(instance, "exact")
    together = fireopt.solve(instance, "exact", threads=3, warm_start=warm_start)
    assert (alone.status, together.status) == ("optimal", "optimal")
    assert_front(together, times(alone))
    assert_front(fireopt.solve(instance, "search", threads=3), times(alone))


def test_greedy_restarts_for_each_total_unless_told_not_to():
    class Counting(Budget):
        looks = 0

        def out_of_time(self, reserve=0.0):
            self.looks += 1
            return False

    instance, restarting, once = fireopt.load("huzhong"), Counting(), Counting()
    assert greedy(instance, restarting) == greedy(instance, once, restart=False)
    assert once.looks == 1 < len(instance.totals) <= restarting.looks


def test_the_first_of_equally_near_depots_is_used():
    """An unstable sort would order them by the CPU's vector width."""
    instance = fireopt.generate("engines", fires=1, depots=40, engines=400)
    instance = instance.replace(travel_time=np.tile([[2.0], [1.0]], (20, 1)))
    first = fireopt.solve(instance, "search", time_limit=0).front[0]
    assert np.flatnonzero(first.dispatch).tolist() == [1]


def test_a_long_front_of_increments_keeps_little_time_back_for_storing_it():
    dispatches = Dispatches(fireopt.generate("engines", fires=600, depots=5))
    sweep(dispatches, Budget(), SearchParameters())
    points = len(dispatches.best)
    assert seconds_to_finish(points, points * 600 * 5) > 0.1
    assert not dispatches.out_of_time(SimpleNamespace(out_of_time=lambda reserve: reserve > 0))


@pytest.mark.parametrize("method", [dp, exact, greedy])
def test_one_depot_methods_report_their_last_point_before_they_return(method):
    reported = []
    budget = Budget(listener=lambda objective, bound: reported.append(objective))
    method(fireopt.load("huzhong"), budget if method is greedy else Run(budget))
    assert reported == [pytest.approx(6.058247)]
