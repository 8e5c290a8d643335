import math

import numpy as np
import pytest

import fireopt
from fireopt.core.errors import InputError
from fireopt.heuristics.rescue.evaluator import evaluator
from fireopt.instances.rescue import RescuePlan
from support.rescue import SHORT_CUT, awkward, with_closed_legs


def padded(routes, width=12):
    return np.array([route + [-1] * (width - len(route)) for route in routes])


def test_every_form_of_routes_agrees_with_the_checker():
    legal = 0
    for seed in range(20):
        random, instance = np.random.default_rng(seed), awkward(seed)
        start = fireopt.solve(instance, "greedy").solution.positions(instance)
        instance = with_closed_legs(instance, seed, 0.1 * (seed % 2))
        population = [[random.permutation(route).astype(int).tolist() for route in start] for _ in range(20)]
        for routes in population[5:]:
            route = routes[random.integers(3)]
            route[: random.integers(2)] = random.integers(4, size=random.integers(2)).tolist()
        verdicts = [fireopt.check(instance, RescuePlan.from_positions(instance, r)) for r in population]
        expected = pytest.approx([v.objective if v.feasible else math.inf for v in verdicts])
        legal += sum(verdict.feasible for verdict in verdicts)
        value = evaluator(instance)
        for form in (list, padded, lambda routes: tuple(map(np.array, routes))):
            assert [value(form(routes)) for routes in population] == expected
            assert value([form(routes) for routes in population]).tolist() == expected
        assert value(np.array([padded(routes) for routes in population], dtype=np.int8)).tolist() == expected
    assert 100 < legal < 350


@pytest.mark.parametrize("position", [2, -2, 10**15])
def test_a_position_that_is_no_incident_is_illegal(position):
    assert evaluator(SHORT_CUT)([[0, 1], [0, position]]) == math.inf


@pytest.mark.parametrize(
    "routes",
    [
        [[0, 1]],
        [0, 1],
        [[0.5], [1, 0]],
        [["A"], []],
        [[0], [[1]]],
        [[10**30], []],
        None,
        3,
        np.zeros((3, 2), int),
    ],
)
def test_a_wrong_shape_or_type_is_refused(routes):
    with pytest.raises(InputError, match="routes must"):
        evaluator(SHORT_CUT)(routes)
