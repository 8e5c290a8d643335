import numpy as np
import pytest

import fireopt
from fireopt.instances.scenarios.risk import RISKS
from support.scenario_methods import FAMILIES, best_front, enumerated, tiny
from support.scenarios import case

SLOW = pytest.mark.slow


def assert_proves_the_optimum(many, **settings):
    solutions, _, risks = enumerated(many)
    bounds = []
    result = fireopt.solve(
        many, "exact", on_progress=lambda progress: bounds.append(progress.bound), **settings
    )
    if not len(solutions):
        assert result.status == "infeasible"
        return result
    assert result.status == "optimal"
    assert result.objective == pytest.approx(risks.min(), abs=1e-9)
    assert all(bound is None or bound <= risks.min() + 1e-7 for bound in bounds)
    if many.family == "engines":
        front = [(point.engines, point.objective) for point in result.solution]
        assert np.array(front) == pytest.approx(np.array(best_front(solutions, risks)), abs=1e-9)
    return result


@pytest.fixture
def no_extensive_form(monkeypatch):
    monkeypatch.delattr("fireopt.exact.formulation.extensive.solve_extensive_form")


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seeds", [range(4), pytest.param(range(4, 24), marks=SLOW)])
def test_each_problems_own_method_proves_the_optimum_from_cold(family, seeds, no_extensive_form):
    for seed in seeds:
        assert_proves_the_optimum(tiny(family, seed), warm_start="none", options={"reductions": False})


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("solver", ["highs", pytest.param("scip", marks=SLOW)])
def test_the_default_run_proves_the_optimum(family, solver):
    for seed in range(100, 104):
        assert_proves_the_optimum(tiny(family, seed), solver=solver)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_mean_is_reduced_to_the_base_problem_where_it_is_linear(family):
    reduced = 0
    for seed in range(200, 206):
        result = assert_proves_the_optimum(tiny(family, seed, "mean"), warm_start="none")
        reduced += result.status == "optimal" and not {"columns", "cuts"} & result.counters.keys()
    assert reduced


@pytest.mark.parametrize("family", ["rescue", "shortage", "engines"])
def test_models_of_few_columns_leave_true_bounds(family, no_extensive_form):
    for seed in range(301, 304):
        options = {"first_columns": 1, "reductions": False}
        assert_proves_the_optimum(tiny(family, seed), warm_start="none", options=options)


@SLOW
@pytest.mark.parametrize("family", ["rescue", "shortage", "engines"])
def test_with_too_many_columns_the_extensive_form_takes_over(family):
    for seed in range(401, 403):
        assert_proves_the_optimum(tiny(family, seed), warm_start="none", options={"most_columns": 0})


@pytest.mark.parametrize("family", FAMILIES)
def test_a_poor_start_is_improved(family):
    many = next(
        many for seed in range(500, 520) if len(enumerated(many := tiny(family, seed, "worst"))[0]) > 3
    )
    start = fireopt.solve(many, "search", iterations=0)
    assert_proves_the_optimum(many, warm_start=start.solution)


@pytest.mark.parametrize("risk", [pytest.param(risk, marks=[] if risk == "cvar" else SLOW) for risk in RISKS])
def test_helicopters_equal_their_extensive_form(risk):
    many = tiny("helicopters", 3, risk)
    result = fireopt.solve(many, "exact", warm_start="none")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(fireopt.solve(many, "tight").objective, abs=1e-6)


@pytest.mark.parametrize("name", ["rescue", "location"])
@pytest.mark.parametrize("risk", RISKS)
def test_the_optima_of_the_worked_cases(name, risk):
    many, optimum = case(name, risk)
    result = fireopt.solve(many, "exact", warm_start="none")
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))


@SLOW
@pytest.mark.parametrize(("risk", "options"), [("mean", {}), ("cvar", {"most_columns": 0})])
def test_a_front_that_is_linear_in_its_travel_times_takes_a_start(risk, options):
    base = fireopt.generate("engines", fires=3, depots=2, engines=9)
    many = fireopt.Scenarios.sample(base, {"travel_time": "lognorm(0.5)"}, count=4, risk=risk, level=0.5)
    assert_proves_the_optimum(many, warm_start=fireopt.solve(base).solution, options=options)
