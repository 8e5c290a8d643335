"""A time limit ends the building of a model."""

import importlib
import logging
import threading

import pyomo.environ as pyo
import pytest

import fireopt
from fireopt.core.budget import Budget
from fireopt.models.timing import TimedModel, TimedSet, build_in_budget, timed

ENDLESS = 10**12


def endless_rows(model):
    @model.Constraint(pyo.RangeSet(ENDLESS))
    def rows(m, i):
        return pyo.Constraint.Skip


def endless_variables(model):
    pairs = TimedSet([(1, 1)], dimen=2)
    while True:
        pyo.Var(pairs).construct()


@pytest.mark.parametrize(
    "extend",
    [
        endless_rows,
        endless_variables,
        lambda model: TimedSet(((1, 1) for _ in range(ENDLESS)), dimen=2),
        lambda model: sum(timed(range(ENDLESS))),
    ],
)
def test_an_endless_build_ends_in_silence_and_leaves_nothing_behind(extend, caplog):
    filters = list(logging.getLogger("pyomo.core").filters)
    threads = set(threading.enumerate())
    assert build_in_budget(Budget(0), lambda: extend(TimedModel()) or "built") is None
    assert not caplog.records
    assert logging.getLogger("pyomo.core").filters == filters
    assert set(threading.enumerate()) <= threads


def test_a_stop_ends_a_build_that_has_no_time_limit():
    budget = Budget()

    def build():
        budget.stop.set()
        return sum(timed(range(ENDLESS)))

    assert build_in_budget(budget, build) is None


@pytest.mark.slow
@pytest.mark.parametrize("formulation", ["paper", "tight"])
@pytest.mark.parametrize(
    ("problem", "size"),
    [
        ("rescue", {"incidents": 200, "units": 10}),
        ("location", {"layout": "city", "stations": 300, "incidents": 2000}),
        ("helicopters", {"helicopters": 40, "fires": 12, "water": 12, "intervals": 240}),
        ("engines", {"fires": 400, "depots": 8}),
        ("shortage", {"stations": 1500, "events": 1500, "max_need": 500}),
    ],
)
def test_each_formulation_gives_up_a_model_that_would_take_long(problem, size, formulation):
    instance = fireopt.generate(problem, **size)
    module = importlib.import_module(f"fireopt.models.{problem}.{formulation}")
    options = {"linear": True} if getattr(module, "NONLINEAR", False) else {}
    assert build_in_budget(Budget(0), lambda: module.build(instance, **options)) is None
