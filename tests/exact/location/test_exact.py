import pytest

import fireopt
from fireopt.instances.location import assign_fleet, generate
from support import SOLVERS, case
from support.location import brute_force, city, cut_off, extended, feasible, magnified


def solve_cold(instance, **keywords):
    return fireopt.solve(instance, "exact", warm_start="none", **keywords)


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_known_answer(solver):
    instance, answer = case("location")
    result = fireopt.solve(instance, "exact", solver)
    assert (result.status, result.solver, result.started_from) == ("optimal", solver, "search")
    assert result.objective == pytest.approx(answer["objective"])


@pytest.mark.parametrize("instance", feasible(24) + feasible(16, cut_off))
def test_a_cold_run_agrees_with_brute_force(instance):
    optimum = brute_force(instance)
    for solver in SOLVERS:
        result = solve_cold(instance, solver=solver)
        assert (result.status, result.started_from) == ("optimal", None)
        assert result.objective == pytest.approx(optimum)


@pytest.mark.parametrize("count", [16, pytest.param(120, marks=pytest.mark.slow)])
def test_with_the_optional_features_a_cold_run_agrees_with_brute_force(count):
    for number, instance in enumerate(feasible(count, extended)):
        optimum = brute_force(instance)
        options = {"plain_effort": 0, "rough_columns": 0} if number % 3 == 0 else {}
        result = solve_cold(instance, solver=SOLVERS[number % 4 // 3], options=options)
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum)), number
        root = solve_cold(instance, options={"branching": False})
        assert root.bound <= optimum + 1e-7, number


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 8))])
def test_with_all_features_a_city_agrees_with_tight(seed):
    features = {"opening_cost": 80, "turnout": 4, "slowdown": 0.4, "own_curves": 0.5, "within": 10}
    instance = generate(layout="city", stations=6, incidents=9, seed=seed, **features)
    optimum = fireopt.solve(instance, "tight", warm_start="none").objective
    result = solve_cold(instance)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))


@pytest.mark.parametrize("seed", range(24))
def test_no_tolerance_becomes_a_proof_at_wide_magnitudes(seed):
    instance = magnified(feasible(24)[seed], seed)
    optimum, result = brute_force(instance), solve_cold(instance)
    assert result.bound <= optimum * (1 + 1e-9)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=2e-6, abs=0))


@pytest.mark.parametrize(
    ("seed", "keywords"),
    [
        (1, {"threads": 3}),
        (1, {"options": {"reduced_cost_fixing": False, "stranding_cuts": False}}),
        pytest.param(0, {}, marks=pytest.mark.slow),
        pytest.param(3, {"options": {"mixing_cuts": False, "plain_effort": 0}}, marks=pytest.mark.slow),
        pytest.param(3, {"threads": 2, "options": {"plain_effort": 0}}, marks=pytest.mark.slow),
    ],
)
def test_branching_from_a_bad_start_agrees_with_tight_and_never_overstates_its_bound(seed, keywords):
    instance, bounds = city(seed), []
    optimum = fireopt.solve(instance, "tight").objective
    for start in ("none", assign_fleet(instance, instance.smallest_fleet)):
        result = fireopt.solve(
            instance,
            "exact",
            warm_start=start,
            on_progress=lambda seen: bounds.append(seen.bound),
            **keywords,
        )
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
    assert max(filter(None, bounds)) <= optimum * (1 + 1e-9)


def test_a_loose_gap_stops_early_with_a_valid_bound():
    result = solve_cold(city(0), gap=0.2)
    assert (result.status, result.stop) == ("feasible", "gap")
    assert result.bound <= fireopt.solve(city(0), "exact").objective <= result.objective


def test_the_time_limit_does_not_change_the_course_of_a_proof():
    short, long = (fireopt.solve(city(1), "exact", time_limit=seconds) for seconds in (100, 10_000))
    # Beyond 50 entries, a history is thinned by the clock.
    assert [step[1:] for step in short.history[:50]] == [step[1:] for step in long.history[:50]]
    assert short.nodes == long.nodes > 1


@pytest.mark.parametrize("scale", [1e-9, 1e8])
def test_the_scale_of_the_costs_does_not_matter(scale):
    instance, answer = case("location")
    scaled = instance.replace(
        install_cost=instance.install_cost * scale,
        incidents=[
            incident.to_dict() | {"frequency": incident.frequency * scale} for incident in instance.incidents
        ],
    )
    result = solve_cold(scaled)
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(answer["objective"] * scale, abs=0, rel=1e-6),
    )


def test_a_prohibitive_price_in_the_first_plan_does_not_spoil_the_proof():
    instance, answer = case("location")
    prices = instance.install_cost.copy()
    prices[1] = 1e12
    result = solve_cold(instance.replace(install_cost=prices))
    assert (result.status, result.objective) == ("optimal", pytest.approx(answer["objective"]))


def test_no_time_gives_a_plan_and_no_false_proof():
    result = fireopt.solve(generate(), "exact", time_limit=0)
    assert (result.status, result.stop) == ("feasible", "time_limit")
    assert 12 * 225 < result.bound < fireopt.solve(generate(), "stingy").objective


def test_without_branching_it_stops_at_the_roots_bound():
    result = fireopt.solve(city(1), "exact", options={"branching": False})
    assert (result.status, result.nodes) == ("feasible", 0)
    assert 0.95 * result.objective < result.bound < fireopt.solve(city(1), "exact").objective
