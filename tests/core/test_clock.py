import itertools

import pytest

from fireopt.core import clock
from fireopt.core.budget import Budget


@pytest.fixture
def ticking(monkeypatch):
    """Each look at the real clock finds it one second later."""
    ticks = itertools.count()
    monkeypatch.setattr(clock, "time", type("Time", (), {"perf_counter": staticmethod(lambda: next(ticks))}))


def test_a_stopped_clock_costs_a_budget_nothing(ticking):
    budget = Budget(10)
    with clock.stopped():
        for _ in range(100):
            clock.time.perf_counter()
    assert budget.elapsed() == pytest.approx(2)
