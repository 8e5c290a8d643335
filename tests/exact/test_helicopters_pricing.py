"""Pricing takes short cuts. None of them may change a value."""

import numpy as np
import pytest

from fireopt.exact.helicopters.circuits import Domain
from fireopt.exact.helicopters.columns import ABSENT, Routes, columns_of
from fireopt.exact.helicopters.lagrangian import new_pricer, price_fleet
from fireopt.exact.helicopters.openings import Openings
from fireopt.exact.helicopters.rows import CountRow, linking_rows
from fireopt.heuristics.helicopters.lns.preprocessing import path_day
from fireopt.instances.helicopters import generate


def random_node(size, seed):
    """A day, rows with a branching constraint on one helicopter, two points of each kind a circuit, and prices."""
    day, random = path_day(generate(size=size, seed=seed)), np.random.default_rng(seed)
    count = CountRow(int(day.trajectory[0]), 0, day.first_fire, day.first_base, day.intervals, 1, 3)
    rows, domain = linking_rows(day).with_counts((count,), 1.0), Domain.every(day)
    domain.allowed[:] = False
    for circuit in domain.allowed.reshape(-1, day.first_base):
        circuit[random.integers(0, day.first_fire, 2)] = True
        circuit[random.integers(day.first_fire, day.first_base, 2)] = True
    prices = 0.2 * random.random(len(rows.limit)) * np.minimum(rows.scale, rows.most_price)
    prices[rows.numbers.drops] = prices[rows.numbers.daily[1::2]] = prices[rows.numbers.daily[2::2]] = 0
    return day, rows, domain.openings(day), prices * rows.can_bind


@pytest.mark.parametrize(("size", "seed"), [("M9", 0), ("M14", 1), ("M20", 2)])
def test_shared_tables_and_skipped_twins_change_no_value(size, seed):
    day, rows, openings, prices = random_node(size, seed)
    pricer, helicopters = new_pricer(day), np.arange(len(day.capacity))
    unshared = pricer._replace(
        kind=helicopters, twin=np.tile(np.arange(day.first_base), (len(helicopters), 1))
    )
    assert (pricer.kind != unshared.kind).any()
    assert (pricer.twin != unshared.twin).any()
    value, plain = (price_fleet(day, rows.numbers, openings, prices, each) for each in (pricer, unshared))
    assert value == pytest.approx(plain, rel=1e-12)


def test_no_leg_leads_back_to_an_earlier_circuit_and_columns_know_it():
    tighter = 0
    for seed in range(8):
        day, rows, openings, prices = random_node("M9", seed)
        values, lengths = [], []
        for each in (openings, Openings.in_any_order(openings.is_open)):
            pricer, fleet = new_pricer(day), len(day.capacity)
            values.append(price_fleet(day, rows.numbers, each, prices, pricer))
            routes = Routes(np.arange(fleet), pricer.stops, np.ones(fleet))
            lengths.append(columns_of(day, rows, openings, routes).length)
        assert ABSENT not in lengths[0]
        assert values[0] <= values[1] + 1e-9
        if values[0] < values[1] - 1e-9:
            tighter += 1
            assert ABSENT in lengths[1]
    assert tighter > 2
