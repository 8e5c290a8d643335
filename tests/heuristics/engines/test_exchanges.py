import pytest

import fireopt
from support.engines import brute_force_front, mixed, times


def test_search_finds_most_points_of_tiny_fronts_and_beats_none():
    reached = []
    for seed in range(40):
        instance = mixed(seed)
        front = brute_force_front(instance)
        result = fireopt.solve(instance, "search")
        if not front:
            assert result.status in ("infeasible", "no_solution")
            continue
        found = times(result)
        for limit, optimum in front.items():
            best = min((time for engines, time in found.items() if engines <= limit), default=float("inf"))
            assert best >= optimum * (1 - 1e-9)
            reached.append(best == pytest.approx(optimum))
    assert sum(reached) > 0.9 * len(reached)


def test_search_is_near_the_proven_front():
    instance = fireopt.generate("engines", fires=7, engines=40, speeds=3, seed=1)
    proven = times(fireopt.solve(instance, "exact"))
    assert times(fireopt.solve(instance, "search")) == pytest.approx(proven, rel=0.02)
