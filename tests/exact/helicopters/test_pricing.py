"""Pricing takes short cuts. None of them may change a value."""

import numpy as np
import pytest

from fireopt.exact.helicopters.circuits import Domain
from fireopt.exact.helicopters.columns import ABSENT, Routes, columns_of
from fireopt.exact.helicopters.lagrangian import lagrangian_bound
from fireopt.exact.helicopters.rows import CountRow
from fireopt.exact.helicopters.symmetry import Symmetry
from fireopt.instances.helicopters import generate
from support.helicopters import tiny_day
from support.helicopters_trees import every_route, random_multipliers, relaxation_of


def symmetric_day(seed):
    """Two helicopters that differ only at the start, and legs of one interval between places. No daily limit binds."""
    instance = tiny_day(seed)
    first, second = (helicopter.to_dict() | {"max_daily": 99} for helicopter in instance.helicopters)
    at_the_start = {
        field: second[field] for field in ("name", "loaded", "flown", "rested") if field in second
    }
    places = [place.name for place in instance.places]
    between = {origin: {to: 1 for to in places if to != origin} for origin in places}
    return instance.replace(
        helicopters=[first, first | at_the_start],
        water=[water.to_dict() | {"service": 1} for water in instance.water],
        fires=[fire.to_dict() | {"service": 2} for fire in instance.fires],
        flight_time={name: between | {"start": legs["start"]} for name, legs in instance.legs.items()},
    )


def without_daily_limits(instance):
    return instance.replace(helicopters=[each.to_dict() | {"max_daily": 99} for each in instance.helicopters])


def random_openings(day, random):
    """About two points of each kind in each circuit."""
    domain = Domain.every(day)
    domain.allowed[:] = False
    for circuit in domain.allowed.reshape(-1, day.first_base):
        circuit[random.integers(0, day.first_fire, 3)] = True
        circuit[random.integers(day.first_fire, day.first_base, 3)] = True
    return domain.openings(day)


def reduced_values(day, rows, openings, routes, multipliers):
    columns = columns_of(day, rows, openings, routes)
    is_entry = columns.is_entry()
    paid = multipliers[np.where(is_entry, columns.row, 0)] * np.where(is_entry, columns.coefficient, 0)
    return np.where(columns.length == ABSENT, -np.inf, columns.value - paid.sum(axis=1))


def test_the_lagrangian_bound_is_that_of_enumerating_every_route():
    random = np.random.default_rng(0)
    shared_with_twins = 0
    for instance in [
        *map(symmetric_day, range(60)),
        *(without_daily_limits(tiny_day(seed)) for seed in range(20)),
    ]:
        relaxation = relaxation_of(instance)
        day, pricer = relaxation.day, relaxation.pricer
        count = CountRow(int(day.trajectory[0]), int(random.integers(-1, 1)), 0, day.first_base, 6, -1, -1)
        routes = [every_route(instance, h) for h in range(2)]
        for rows in (relaxation.rows, relaxation.rows.with_counts((count,), 1.0)):
            openings = random_openings(day, random)
            multipliers = random_multipliers(rows, random)
            best = [
                reduced_values(day, rows, openings, own, multipliers).max(initial=-np.inf) for own in routes
            ]
            # A state that is read without having been written would now give a huge value.
            pricer.tables.onward[:] = 1e9
            pricer.tables.rested[:] = 1e9
            bound = lagrangian_bound(day, rows, openings, multipliers, pricer)
            assert bound == pytest.approx(multipliers @ rows.limit + sum(best), abs=1e-9)
            if np.isfinite(bound):
                traced = Routes(np.arange(2), pricer.stops, np.ones(2))
                assert reduced_values(day, rows, openings, traced, multipliers) == pytest.approx(
                    best, abs=1e-9
                )
        kind, twin = pricer.symmetry
        shared_with_twins += kind[1] == 0 and (twin[0] != np.arange(day.first_base)).any()
    assert shared_with_twins > 10


@pytest.mark.parametrize(("size", "seed"), [("M9", 0), ("M14", 1), ("M20", 2)])
def test_shared_tables_and_skipped_twins_change_no_value(size, seed):
    relaxation = relaxation_of(generate(size=size, seed=seed))
    day, pricer = relaxation.day, relaxation.pricer
    random = np.random.default_rng(seed)
    count = CountRow(int(day.trajectory[0]), 0, day.first_fire, day.first_base, day.intervals, 1, 3)
    rows = relaxation.rows.with_counts((count,), 1.0)
    openings = random_openings(day, random)
    multipliers = 0.2 * random_multipliers(rows, random)
    multipliers[rows.numbers.daily[1:]] = 0
    fleet = len(day.capacity)
    no_symmetry = Symmetry(np.arange(fleet), np.tile(np.arange(day.first_base), (fleet, 1)))
    assert (pricer.symmetry.kind != no_symmetry.kind).any()
    assert (pricer.symmetry.twin != no_symmetry.twin).any()
    plain = lagrangian_bound(day, rows, openings, multipliers, pricer._replace(symmetry=no_symmetry))
    assert lagrangian_bound(day, rows, openings, multipliers, pricer) == pytest.approx(plain, rel=1e-12)
