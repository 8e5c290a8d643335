"""Branch and price. A cold start makes the tree find the optimum itself, so a bound that is too low shows."""

from pathlib import Path

import highspy
import pytest

import fireopt
from fireopt.core.budget import Budget
from fireopt.heuristics.helicopters.search import Rounds
from fireopt.instances.helicopters import HelicoptersInstance, generate
from fireopt.runtime.incumbent import Incumbent
from support import case
from support.helicopters import brute_force, legal_plans, tiny_day, tiny_optimum, wide_day
from support.helicopters_trees import proof_of, relaxation_of

CASES = Path(__file__).parent / "cases"


def test_it_proves_the_known_answer():
    instance, answer = case("helicopters")
    result = fireopt.solve(instance, "exact")
    assert (result.status, result.started_from) == ("optimal", "search")
    assert result.objective == pytest.approx(answer["objective"])
    assert result.terms["drops"] == answer["terms"]["drops"]


@pytest.mark.parametrize("seed", range(100, 150))
def test_the_tree_alone_agrees_with_brute_force(seed):
    result, optimum = fireopt.solve(tiny_day(seed), "exact", warm_start="none"), tiny_optimum(seed)
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert result.objective == pytest.approx(optimum)


@pytest.mark.parametrize(
    ("name", "warm_start", "optimum"),
    [("noise-default", None, 0.0), ("noise-cold", "none", 0.0), ("no-proof", None, 0.00036)],
)
def test_a_drop_that_no_plan_can_earn_neither_fakes_nor_blocks_the_proof(name, warm_start, optimum):
    result = fireopt.solve(CASES / f"helicopters-{name}.json", "exact", warm_start=warm_start)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=1e-12))


def test_at_wide_magnitudes_no_bound_is_below_the_optimum():
    days = [(day, best) for day in map(wide_day, range(40)) if (best := brute_force(day)[0]) is not None]
    results = [fireopt.solve(day, "exact", warm_start="none") for day, _ in days]
    for result, (_, optimum) in zip(results, days, strict=True):
        assert result.bound >= optimum - 1e-14 * abs(optimum)
        assert result.status == "feasible" or result.objective == pytest.approx(optimum, rel=1e-6, abs=0)
    assert sum(result.status == "optimal" for result in results) >= 0.95 * len(days) > 25


@pytest.mark.parametrize(
    "off",
    [
        "drop_cuts",
        "load_cuts",
        "tank_share_cuts",
        "circuit_order",
        "probing",
        "decomposition",
        "coordination",
        None,
    ],
)
def test_from_a_poor_start_it_finds_the_optimum_with_any_part_switched_off(off):
    """With a start and no search, the trajectories' trees run too, and only trees find plans."""
    days = [(seed, plan) for seed in range(100, 125) for plan in legal_plans(tiny_day(seed), 1)]
    assert sum(len(tiny_day(seed).trajectories) > 1 for seed, _ in days) > 5
    for seed, plan in days:
        options = {off: False} if off else {}
        result = fireopt.solve(tiny_day(seed), "exact", warm_start=plan, iterations=0, options=options)
        assert (result.status, result.objective) == ("optimal", pytest.approx(tiny_optimum(seed)))


def test_ties_between_water_points_do_not_hold_up_the_proof():
    result = fireopt.solve(generate(size="M7", seed=1), "exact", gap=1e-4)
    assert result.gap <= 1e-4
    assert result.nodes < 500


def test_the_root_does_not_mistake_a_shrunken_step_for_convergence():
    """From the first plan, one descent stops at 298.6."""
    relaxation = relaxation_of(generate(size="M10", seed=4000))
    incumbent = Incumbent(maximise=True)
    Rounds(relaxation.day, incumbent, relaxation.parameters, Budget()).construct()
    proof = proof_of(relaxation, incumbent, cutoff=297.3)
    while proof.root.step():
        pass
    assert proof.bound == pytest.approx(297.464, abs=0.02)


def test_one_thread_repeats_its_course_and_two_agree_with_it():
    day = generate(size="S3")
    one, again, two = (fireopt.solve(day, "exact", threads=threads) for threads in (1, 1, 2))
    assert (one.solution, one.nodes) == (again.solution, again.nodes)
    assert (two.status, two.objective) == ("optimal", pytest.approx(one.objective))


@pytest.mark.parametrize("seed", range(6))
def test_it_agrees_with_tight_on_longer_days(seed):
    day = tiny_day(seed, helicopters=3, intervals=15)
    result, reference = fireopt.solve(day, "exact", iterations=0), fireopt.solve(day, "tight")
    assert result.status == reference.status
    assert result.objective == pytest.approx(reference.objective)


def test_every_bound_on_the_way_is_valid():
    result = fireopt.solve(generate(size="S7"), "exact", iterations=0)
    bounds = [step.bound for step in result.history if step.bound is not None]
    assert result.status == "optimal"
    assert len(bounds) > 2
    assert min(bounds) >= result.objective - 1e-9


def test_it_stops_at_the_gap_asked_for():
    result = fireopt.solve(generate(size="M7"), "exact", gap=0.1, iterations=100)
    assert (result.status, result.stop) == ("feasible", "gap")


def test_without_any_time_it_keeps_the_start_and_gives_a_valid_bound():
    instance, answer = case("helicopters")
    result = fireopt.solve(instance, "exact", time_limit=0, warm_start=answer)
    assert result.status == "feasible"
    assert result.bound > result.objective == pytest.approx(answer["objective"])


def test_a_day_too_large_for_the_table_gets_a_coarse_bound():
    instance, answer = case("helicopters")
    result = fireopt.solve(instance, "exact", iterations=100, options={"max_states": 0})
    assert result.bound > answer["objective"]
    assert "coarse" in result.notes[0]


def test_it_proves_that_two_helicopters_cannot_share_one_load():
    only_way_home = {"start": {"W": 1}, "W": {"F": 1}, "F": {"B": 1}}
    day = HelicoptersInstance(
        intervals=12,
        interval_minutes=10,
        helicopters=[{"name": name, "trajectory": name, "capacity": 10} for name in "XY"],
        water=[{"name": "W", "litres": 15, "slots": 2}],
        fires=[{"name": "F", "efficiency": [1] * 12}],
        bases=[{"name": "B", "slots": 2}],
        flight_time=dict.fromkeys("XY", only_way_home),
    )
    assert fireopt.solve(day, "exact").status == "infeasible"


@pytest.mark.parametrize("size", ["S4", pytest.param("S7", marks=pytest.mark.slow)])
def test_rounds_at_new_multipliers_keep_the_optimum_on_several_threads(size):
    day = generate(size=size, seed=3)
    plain = fireopt.solve(day, "exact", options={"coordination": False})
    result = fireopt.solve(day, "exact", threads=3)
    assert (result.status, result.objective) == ("optimal", pytest.approx(plain.objective))
    assert min(step.bound for step in result.history if step.bound is not None) >= plain.objective - 1e-9


def test_points_that_are_alike_from_one_start_are_not_taken_to_be_alike_from_another():
    """X and Y share a pricing table. X starts loaded, so only Y can tell the two water points apart."""
    legs = {"near": {"F": 1}, "far": {"F": 1}, "F": {"near": 1, "far": 1, "B": 1}, "B": {"near": 1, "far": 1}}
    day = HelicoptersInstance(
        intervals=7,
        interval_minutes=10,
        helicopters=[
            {"name": "X", "trajectory": "T", "capacity": 10, "loaded": True},
            {"name": "Y", "trajectory": "T", "capacity": 10},
        ],
        water=[{"name": name, "litres": 1000, "slots": 2} for name in ("far", "near")],
        fires=[{"name": "F", "efficiency": [1] * 7}],
        bases=[{"name": "B", "slots": 2}],
        flight_time={
            "X": legs | {"start": {"F": 1, "B": 1}},
            "Y": legs | {"start": {"far": 3, "near": 1, "B": 1}},
        },
    )
    result = fireopt.solve(day, "exact", warm_start="none")
    assert (result.status, result.objective) == ("optimal", pytest.approx(1.935))


def test_failing_lps_cost_neither_the_plan_nor_the_bound(monkeypatch):
    runs = []

    def fail(highs):
        runs.append(highs)
        return highspy.HighsStatus.kError

    monkeypatch.setattr(highspy.Highs, "run", fail)
    result = fireopt.solve(generate(size="S2", seed=2), "exact", iterations=0)
    assert runs
    assert result.objective == pytest.approx(34.99)
    assert result.bound >= result.objective


def test_a_node_limit_ends_the_proof_with_a_valid_bound():
    day = generate(size="S7", seed=3)
    root, early = (
        fireopt.solve(day, "exact", iterations=0, options={"max_nodes": nodes}) for nodes in (0, 30)
    )
    assert (root.nodes, early.nodes) == (0, 30)
    assert root.bound > early.bound > 81.888
