import json
import math

import numpy as np
import pytest

import fireopt
from fireopt.analysis.uncertainty import information
from fireopt.instances.scenarios.optima import Optima
from support.uncertainty import enumerated_case, one_job, sample_and_result, taking


@pytest.mark.parametrize("problem", [pytest.param("location", marks=pytest.mark.slow), "rescue"])
@pytest.mark.parametrize("risk", ["mean", "cvar", "worst", "regret"])
def test_the_figures_agree_with_enumeration(problem, risk):
    many, optimum = enumerated_case(problem, risk)
    found = fireopt.value_of_information(many, "exact")
    of_mean = fireopt.check(many, found.mean_result.solution).objective
    assert found.proven
    assert (found.rp, found.vss) == pytest.approx((optimum[risk], of_mean - optimum[risk]), abs=1e-6)
    assert found.ws <= found.rp <= found.eev
    own = np.array([fireopt.solve(scenario, "exact").objective for scenario in many.instances()])
    assert found.evpi == pytest.approx(optimum[risk] - many.risk_of(own), abs=1e-6)
    if risk == "mean":
        assert found.evpi == pytest.approx(optimum["evpi"])
    assert found.evpi_range == pytest.approx((found.evpi, found.evpi), abs=2e-3)


def test_a_linear_problem_says_why_its_vss_is_zero():
    found = fireopt.value_of_information(enumerated_case("rescue")[0], "exact")
    assert found.vss == 0
    assert "linear in what varies" in found._repr_html_()
    assert (
        "linear"
        not in fireopt.value_of_information(enumerated_case("rescue", "cvar")[0], "exact")._repr_html_()
    )


def test_the_mean_scenarios_plan_may_be_infeasible():
    job = one_job(deadline=14)[0]
    units = [{"name": name, "capabilities": ["a"]} for name in ("quick but erratic", "steady")]
    base = job.replace(units=units, processing_time=[[10], [12]])
    many = fireopt.Scenarios(base, [{"processing_time": [[time], [12]]} for time in (4, 16)])
    found = fireopt.value_of_information(many, "exact")
    assert (found.vss, found.rp, found.ws, found.evpi) == (math.inf, 12, 8, 4)
    assert "infeasible with a probability of 0.5" in " ".join(found.notes)
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["vss"] is None


def test_scenarios_without_a_plan_are_refused():
    with pytest.raises(fireopt.InfeasibleError):
        fireopt.value_of_information(taking(one_job(deadline=14)[0], 10, 20), "exact")


@pytest.mark.parametrize("risk", ["cvar", "regret"])
def test_unproven_figures_say_so_and_their_ranges_hold_the_truth(risk):
    many, _ = enumerated_case("location", risk)
    truth = fireopt.value_of_information(many, "exact")
    poor = fireopt.solve(many.base, "stingy").solution
    optima = many.known_optima
    result = fireopt.solve(many, lambda instance, budget: poor)
    many.keep_optima(Optima(optima.values * 1.1, optima.bounds * [0.9, 1, np.nan, 1], ~optima.proven))
    found = information._concluded(many, result, truth.mean_result)
    assert not found.proven
    assert "4 of the 4 scenarios are not proven" in " ".join(found.notes)
    assert 0 <= found.vss_range.low <= truth.vss <= found.vss_range.high
    assert 0 <= found.evpi_range.low <= truth.evpi <= found.evpi_range.high


@pytest.mark.slow
@pytest.mark.parametrize("problem", ["helicopters", "engines", "shortage"])
@pytest.mark.parametrize("risk", ["worst", "regret"])
def test_the_other_problems(problem, risk):
    many = sample_and_result(problem, 3, risk=risk)[0]
    found = fireopt.value_of_information(many, "exact")
    sign = -1 if (problem, risk) == ("helicopters", "worst") else 1
    assert found.rp == pytest.approx(found.result.objective)
    assert (found.vss, found.evpi) == pytest.approx(
        (sign * (found.eev - found.rp), sign * (found.rp - found.ws)), abs=1e-6
    )
