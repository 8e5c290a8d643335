"""The paper's `greedy`, `sa` and `ils`. `solve` runs the checker on every plan."""

import numpy as np
import pytest

import fireopt
from fireopt.core.budget import Budget
from fireopt.core.errors import InputError
from fireopt.heuristics.helicopters.paper_search import moves, repairs
from fireopt.heuristics.helicopters.paper_search.construction import construct, period_efficiency
from fireopt.heuristics.helicopters.paper_search.schedule import new_schedule, objective, plan_of
from fireopt.heuristics.helicopters.paper_search.work import update_trajectory
from fireopt.instances.helicopters import SIZES, HelicoptersInstance, check, generate
from support import broken_rules, case
from support.helicopters import tiny_day, tiny_optimum

METHODS = ["greedy", "sa", "ils"]


def plain_day(trajectories="TT", litres=99, water_slots=2, base_slots=2):
    """Helicopters that start alike. W1 and B1 are the closest, and F2 is the better fire."""
    near_and_far = {"W1": 1, "W2": 2, "B1": 1, "B2": 2}
    legs = dict.fromkeys(["start", "F1", "F2", "B1", "B2"], near_and_far)
    legs |= {"W1": {"F1": 1, "F2": 1}, "W2": {"F1": 2, "F2": 2}}
    return HelicoptersInstance(
        intervals=40,
        interval_minutes=10,
        helicopters=[{"name": f"H{a}", "trajectory": w, "capacity": 1} for a, w in enumerate(trajectories)],
        water=[
            {"name": "W1", "litres": litres, "slots": water_slots},
            {"name": "W2", "litres": 99, "slots": 2},
        ],
        fires=[{"name": "F1", "efficiency": [3] * 40}, {"name": "F2", "efficiency": [8] * 40}],
        bases=[{"name": "B1", "slots": base_slots}, {"name": "B2", "slots": 2}],
        flight_time={f"H{a}": legs for a in range(len(trajectories))},
    )


def unrepaired(day):
    """Everyone at work as early as possible between W1 and F2. Called from here, the parts run uncompiled."""
    schedule = new_schedule(day.arrays)
    schedule.choices.points[:] = 0, 3
    for w in range(day.arrays.trajectories):
        update_trajectory(day.arrays, schedule, w)
    return schedule


def test_greedy_takes_the_best_fire_the_closest_water_and_the_closest_base():
    plan = fireopt.solve(plain_day("T"), "greedy").solution
    assert [(circuit.water, circuit.fire) for circuit in plan.circuits["T"]] == [("W1", "F2")]
    assert [(stop.node, stop.first, stop.last) for stop in plan.stops["H0"][:7]] == [
        ("start", 1, 1),
        ("W1", 3, 3),
        ("F2", 5, 5),
        ("W1", 7, 7),
        ("F2", 9, 9),
        ("B1", 11, 14),
        ("W1", 16, 16),
    ]


@pytest.mark.parametrize(
    ("rule", "day", "mended"),
    [
        ("slots", {"trajectories": "TU", "base_slots": 1}, "B2"),  # MF1
        ("slots", {"trajectories": "TU", "water_slots": 1}, "W2"),  # MF2
        ("litres", {"trajectories": "TU", "litres": 6}, "W2"),  # MF2
        ("separation", {}, None),  # MF3
    ],
)
def test_each_repair_mends_its_rule(rule, day, mended):
    day = plain_day(**day)
    schedule = unrepaired(day)
    assert broken_rules(day, plan_of(day, schedule)) == {rule}
    assert repairs.repair(day.arrays, schedule, 20, np.random.default_rng(0))
    plan = plan_of(day, schedule)
    assert check(day, plan).feasible
    if mended:
        assert any(stop.node == mended for stops in plan.stops.values() for stop in stops)
    else:
        assert sorted(stops[0].last for stops in plan.stops.values()) == [1, 2]


def test_each_movement_does_what_table_5_says():
    day, random = plain_day("T"), np.random.default_rng(0)
    arrays, worth = day.arrays, period_efficiency(day.arrays)

    def outcomes(movement, *arguments, first=()):
        for _ in range(25):
            schedule = unrepaired(day)
            for earlier, *own in first:
                while not earlier(arrays, schedule, 0, *own):
                    pass
            if movement(arrays, schedule, 0, *arguments):
                yield plan_of(day, schedule)

    def circuits(plans):
        return {(plan.circuits["T"][0].water, plan.circuits["T"][0].fire) for plan in plans}

    def rests(plan):
        return [stop.last - stop.first + 1 for stop in plan.stops["H0"][:-1] if stop.node == "B1"]

    assert circuits(outcomes(moves.mi1_change_one_point, worth, random)) == {("W1", "F1"), ("W2", "F2")}
    assert circuits(outcomes(moves.mi2_change_both_points, worth, random)) == {("W1", "F1")}
    assert {len(plan.stops["H0"]) for plan in outcomes(moves.mi4_go_to_rest)} == {2}
    assert any(map(rests, outcomes(moves.mi3_start_working, random, first=[(moves.mi4_go_to_rest,)])))
    assert min(plan.stops["H0"][0].last for plan in outcomes(moves.mi6_change_start, random)) == 2
    for probability, after_the_first_drop in ((1e-9, {"W1"}), (0.5, {"W1", "B1"}), (1 - 1e-9, {"B1"})):
        plans = list(outcomes(moves.mi7_change_duration, probability, random))
        assert {plan.stops["H0"][3].node for plan in plans} == after_the_first_drop
    assert all([stop.node for stop in plan.stops["H0"][1:7]] == ["W1", "F2", "B1"] * 2 for plan in plans)
    assert any(max(rests(plan), default=0) > 4 for plan in outcomes(moves.mi8_extend_rest, random))
    back = outcomes(moves.mi5_back_to_work, random, first=[(moves.mi8_extend_rest, random)])
    assert {tuple(rests(plan)) for plan in back} == {(4, 4)}
    cut = {plan.stops["H0"][3].node for plan in outcomes(moves.mi7_change_one_run, random)}
    assert cut == {"W1", "B1"}


@pytest.mark.parametrize("rule", [moves.RestRule(0.0, False), moves.RestRule(0.0, True)])
def test_the_running_objective_is_the_checkers(rule):
    day, random = generate(size="S9", seed=2), np.random.default_rng(0)
    schedule = new_schedule(day.arrays)
    assert construct(day.arrays, schedule, Budget(), random)
    legal = 0
    for _ in range(30):
        if moves.neighbour(day.arrays, schedule, period_efficiency(day.arrays), rule, random) > -np.inf:
            verdict = check(day, plan_of(day, schedule))
            assert verdict.feasible
            assert objective(day.arrays, schedule) == pytest.approx(verdict.objective)
            legal += 1
    assert legal > 10


@pytest.mark.parametrize("method", METHODS)
def test_no_heuristic_beats_brute_force_or_misses_a_plan(method):
    for seed in range(40):
        shape = (seed, *[(2, 13), (3, 10)][seed % 2])
        result, optimum = fireopt.solve(tiny_day(*shape), method, iterations=300), tiny_optimum(*shape)
        assert (result.solution is None) == (optimum is None)
        assert optimum is None or result.objective <= optimum + 1e-9


@pytest.mark.parametrize("method", ["sa", "ils"])
def test_the_known_optimum_is_found_and_the_search_then_stops(method):
    instance, answer = case("helicopters")
    result = fireopt.solve(instance, method, time_limit=None)
    assert (result.objective, result.stop) == (pytest.approx(answer["objective"]), "finished")


@pytest.mark.parametrize("method", ["sa", "ils"])
def test_a_seed_repeats_its_plan_and_improves_on_greedy(method):
    day = generate(size="M1")
    one, again, other = (fireopt.solve(day, method, iterations=2000, seed=seed) for seed in (1, 1, 2))
    assert one.solution == again.solution != other.solution
    assert one.objective > fireopt.solve(day, "greedy", seed=1).objective


def test_annealing_keeps_its_best_through_restarts():
    result = fireopt.solve(generate(size="S4"), "sa", iterations=2000, options={"restart_after": 20})
    assert result.objective == pytest.approx(max(step.objective for step in result.history))


def test_alpha_and_the_final_temperature_decide_the_number_of_moves():
    day, ends = generate(size="M1"), {"temperature": 1.0, "final_temperature": 0.99**499.5}
    by_alpha = fireopt.solve(day, "sa", options=ends | {"cooling": 0.99})
    cut_short = fireopt.solve(day, "sa", iterations=500, options=ends | {"cooling": 0.99})
    longer = fireopt.solve(day, "sa", options=ends | {"cooling": 0.9995})
    assert by_alpha.solution == cut_short.solution != longer.solution


def test_a_number_of_rounds_is_so_many_climbs():
    day = generate(size="M1")
    by_rounds = fireopt.solve(day, "ils", options={"rounds": 30, "climb": 9})
    assert by_rounds.solution == fireopt.solve(day, "ils", iterations=300, options={"climb": 9}).solution


@pytest.mark.parametrize("method", METHODS)
def test_a_plan_comes_even_with_no_time(method):
    assert fireopt.solve(generate(size="M20"), method, time_limit=0).status == "feasible"


@pytest.mark.parametrize("size", list(SIZES)[3::6])
def test_greedy_puts_the_papers_sizes_to_work(size):
    assert fireopt.solve(generate(size=size), "greedy").objective > 0


def test_work_is_cut_back_when_no_repair_helps():
    day = plain_day()
    day = day.replace(water=[day.water[0].to_dict() | {"litres": 3}, day.water[1].to_dict() | {"slots": 0}])
    assert fireopt.solve(day, "greedy").terms["drops"] == 3 * 8


@pytest.mark.parametrize(
    ("method", "option"), [("sa", "temperature"), ("sa", "restart_after"), ("ils", "climb")]
)
def test_senseless_options_are_refused(method, option):
    with pytest.raises(InputError, match=option):
        fireopt.solve(plain_day(), method, options={option: 0})


@pytest.mark.parametrize("method", ["sa", "ils"])
def test_the_variant_of_mi7_is_an_option(method):
    day = generate(size="S9", seed=2)
    papers, ours = (
        fireopt.solve(day, method, iterations=300, options={"mi7": rule})
        for rule in ("each circuit", "one run")
    )
    assert papers.solution != ours.solution
    with pytest.raises(fireopt.InputError, match="no effect"):
        fireopt.solve(day, method, options={"mi7": "one run", "rest_probability": 0.5})
