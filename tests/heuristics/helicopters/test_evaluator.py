"""The evaluator of timetables, against the checker."""

import numpy as np
import pytest

import fireopt
from fireopt.core.errors import InputError
from fireopt.instances.helicopters import check
from support.helicopters import legal_plans, tiny_day


def test_a_feasible_plan_comes_back_with_its_value():
    pairs = [
        (day, plan) for day in (tiny_day(seed, 2, 14) for seed in range(20)) for plan in legal_plans(day, 12)
    ]
    assert sum(check(day, plan).terms["change"] > 0 for day, plan in pairs) >= 4
    for day, plan in pairs:
        value = fireopt.evaluator(day)
        timetable = value.timetable(plan)
        assert value(timetable) == pytest.approx(check(day, plan).objective)
        assert value.plan(timetable).stops == plan.stops


def test_it_agrees_with_the_checker_on_a_population_of_mutants():
    random, rules = np.random.default_rng(0), set()
    for seed in range(25):
        day = tiny_day(seed, 2, 14)
        value = fireopt.evaluator(day)
        parents = [value.timetable(plan) for plan in legal_plans(day, 10)]
        if not parents:
            continue
        population = np.array(parents * 6)
        for mutant in population:
            h, t, kind = random.integers(2), random.integers(14), random.integers(4)
            if kind == 0:
                mutant[h, t] = random.integers(-1, len(value.places))
            elif kind == 1:
                mutant[h, mutant[h] == mutant[h, t]] = random.integers(len(value.places))
            else:
                mutant[h, t * (kind == 2) :] = parents[random.integers(len(parents))][h, t * (kind == 2) :]
        for mutant, objective in zip(population, value(population), strict=True):
            verdict = check(day, value.plan(mutant))
            assert objective == (pytest.approx(verdict.objective) if verdict.feasible else -np.inf)
            rules |= {violation.rule for violation in verdict.violations}
    assert rules >= {"timing", "leg", "service", "slots", "separation", "litres", "circuit", "start", "end"}


def test_bad_arrays_are_refused_or_infeasible():
    value = fireopt.evaluator(tiny_day(0))
    for entry in (-(2**62), -2, 99, 2**62):
        assert value(np.full((2, 11), entry)) == -np.inf
    for bad in (np.zeros((2, 10), int), np.full((2, 11), 0.5), [[0], [0, 1]]):
        with pytest.raises(InputError, match="a timetable"):
            value(bad)
    with pytest.raises(InputError, match="entries from -1"):
        value.plan(np.full((2, 11), 99))
