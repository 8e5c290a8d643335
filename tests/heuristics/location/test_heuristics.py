import itertools

import numpy as np
import pytest

import fireopt
from fireopt.heuristics.location.data import data_of
from fireopt.heuristics.location.fleet import SOURCE, TARGET, apply_move, cost_of, new_fleet
from fireopt.heuristics.location.moves import price, prices
from fireopt.heuristics.location.perturbations import crossed, regrouped, resized, restocked
from fireopt.heuristics.location.population import Member, Population
from fireopt.instances.location import LocationInstance, generate
from support import case
from support.location import (
    brute_force,
    cut_off,
    extended,
    feasible,
    fleet_costs,
    housed_fleets,
    legal_fleets,
)

HEURISTICS = ["stingy", "stingy-interchange", "search"]


@pytest.mark.parametrize("instance", feasible(12) + feasible(12, cut_off) + feasible(16, extended))
def test_moves_are_judged_and_priced_as_brute_force_would(instance):
    fleets, data, random = legal_fleets(instance), data_of(instance), np.random.default_rng(0)
    fleets = fleets[(fleets <= data.most).all(axis=(1, 2))]
    costs = dict(zip(map(np.ndarray.tobytes, fleets), fleet_costs(instance, fleets), strict=True))
    fleet = new_fleet(data, fleets[0])
    stations, types = instance.least.shape
    for _ in range(300):
        move = np.minimum(random.integers(0, stations + 3, (types, 2)), stations)
        after = fleet.counts.copy()
        after[move[:, SOURCE], range(types)] -= 1
        after[move[:, TARGET], range(types)] += 1
        cost = costs.get(after[:-1].tobytes())
        assert prices(data, fleet, move[None], np.inf)[0] == pytest.approx(np.inf if cost is None else cost)
        if cost is not None:
            assert prices(data, fleet, move[None], cost - 1)[0] > cost - 1
            apply_move(data, fleet, move)
            assert cost_of(data, fleet) == pytest.approx(cost)


def plain_stingy_interchange(instance):
    """Section 2.3 word for word, valuing every neighbour from scratch."""
    stations, types = instance.least.shape
    one = np.eye(stations * types, dtype=int).reshape(stations, types, stations, types)
    places = list(np.ndindex(stations, types))

    def best(fleets):
        fleets = np.array(
            [f for f in fleets if f.min() >= 0 and (f.sum(axis=0) >= instance.fleet_needs).all()]
        )
        return fleets[fleet_costs(instance, fleets).argmin()]

    def descend(fleet, neighbours):
        while ((better := best([fleet, *neighbours(fleet)])) != fleet).any():
            fleet = better
        return fleet

    def interchanges(fleet):
        for (a, kind), (b, other) in itertools.product(places, places):
            moved = fleet - one[a, kind] + one[b, kind] + (other != kind) * (one[a, other] - one[b, other])
            if (moved.sum(axis=1) <= instance.capacities).all():
                yield moved

    fleet = np.tile(instance.capacities[:, None], types)
    while (overfull := fleet.sum(axis=1) > instance.capacities).any():
        fleet = best(fleet - one[place] for place in places if overfull[place[0]])
    fleet = descend(fleet, lambda fleet: (fleet - one[place] for place in places))
    return fleet, descend(fleet, interchanges)


@pytest.mark.parametrize("seed", range(6))
def test_stingy_and_interchange_take_the_papers_steps(seed):
    random = np.random.default_rng(seed)
    instance = LocationInstance(
        vehicle_types=["a", "b"],
        stations=[{"name": f"S{n}", "capacity": 1 + n % 2} for n in range(5)],
        incidents=[
            {"name": f"I{n}", "frequency": 1, "weight": 40, "needs": {"a": 1 + (n == 0), "b": 1}}
            for n in range(4)
        ],
        response_time=random.uniform(0, 10, (5, 4)),
        install_cost=random.uniform(5, 15, (5, 2, 2)).cumsum(axis=2),
        travel_cost=random.uniform(0, 5, (5, 4, 2)) if seed % 2 else 0.5,
        damage={"onset": 2, "total": 9, "steepness": 0.8},
    )
    if seed >= 4:
        instance = instance.replace(
            stations=[
                station.to_dict() | {"opening_cost": random.uniform(0, 30), "turnout": random.uniform(0, 3)}
                for station in instance.stations
            ],
            incidents=[instance.incidents[0].to_dict() | {"damage": {"within": 6}}, *instance.incidents[1:]],
            response_time=random.uniform(0, 10, (5, 4, 2)),
        )
    for method, fleet in zip(HEURISTICS, plain_stingy_interchange(instance), strict=False):
        assert fireopt.solve(instance, method).solution.fleet(instance).tolist() == fleet.tolist()


def test_stingy_recovers_from_a_dead_end():
    # A and B keep their cranes, which leaves C with the last pump and the last foam tender.
    instance = LocationInstance(
        vehicle_types=["pump", "foam", "crane"],
        stations=[{"name": name, "capacity": 1} for name in "ABC"],
        incidents=[
            {"name": "Mill", "frequency": 1, "weight": 0, "needs": {"pump": 1, "foam": 1, "crane": 1}}
        ],
        response_time=[[1], [1], [1]],
        install_cost=[[[50], [50], [1]], [[50], [50], [1]], [[1], [1], [2]]],
        travel_cost=0,
        damage={"onset": 0, "total": 1, "steepness": 1},
    )
    assert fireopt.solve(instance, "stingy").terms["vehicles"] == 3


@pytest.mark.parametrize("instance", feasible(16) + feasible(16, cut_off))
def test_each_heuristic_improves_on_the_last_and_search_finds_the_optimum(instance):
    costs = [fireopt.solve(instance, method).objective for method in HEURISTICS]
    assert costs == sorted(costs, reverse=True)
    assert costs[-1] == pytest.approx(brute_force(instance))


@pytest.mark.parametrize("instance", feasible(8) + feasible(4, cut_off))
def test_perturbations_keep_capacities_limits_and_existing_vehicles(instance):
    data, fleets, random = data_of(instance), housed_fleets(instance), np.random.default_rng(0)
    fleets = fleets[(fleets <= data.most).all(axis=(1, 2))]
    for fleet, other in random.choice(fleets, (20, 2)):
        for child in (
            regrouped(data, fleet, random.random(len(instance.incidents)), random),
            resized(data, fleet, random),
            restocked(data, fleet, random),
            crossed(data, fleet, other, random),
        ):
            assert (fleets == child).all(axis=(1, 2)).any()


def test_a_dear_fleet_in_a_niche_of_its_own_outlives_a_near_copy_of_the_best():
    def survivors(niche_radius):
        best, copy, other = (
            Member(cost, np.zeros((1, 1)), np.array(service))
            for cost, service in ((10, [1, 9]), (11, [1, 10]), (12, [9, 1]))
        )
        population, random = Population(best, 2, niche_radius), np.random.default_rng(0)
        population.admit(other)
        population.admit(copy)
        return {population.draw(random).cost for _ in range(30)}

    assert (survivors(0.2), survivors(0)) == ({10, 12}, {10, 11})


def test_search_finds_the_known_answer():
    instance, answer = case("location")
    assert fireopt.solve(instance, "search", iterations=300).objective == pytest.approx(answer["objective"])


def test_a_seed_and_an_iteration_budget_repeat_a_plan():
    city = generate(layout="city", stations=20, incidents=60)
    first, again = (fireopt.solve(city, "search", iterations=500, seed=1) for _ in range(2))
    assert first.solution == again.solution
    assert first.objective < fireopt.solve(city, "stingy-interchange").objective


@pytest.mark.parametrize("method", HEURISTICS)
def test_no_time_still_gives_a_legal_plan(method):
    result = fireopt.solve(generate(), method, time_limit=0)
    assert (result.status, result.stop, result.bound) == ("feasible", "time_limit", None)


def test_skipping_blocks_of_incidents_changes_no_price():
    city, random = generate(layout="city", stations=30, incidents=1100), np.random.default_rng(0)
    data, value = data_of(city), fireopt.evaluator(city)
    fleet = new_fleet(data, np.ones((30, 3), dtype=int))
    assert (data.least_rank[0, :-1] > fleet.depth[0]).mean() > 0.2
    for _ in range(200):
        move = np.where(random.random((3, 1)) < 0.5, random.integers(0, 31, (3, 2)), 30)
        if (cost := prices(data, fleet, move[None], np.inf)[0]) < np.inf:
            apply_move(data, fleet, move)
            assert [cost, cost_of(data, fleet)] == pytest.approx([value(fleet.counts[:-1])] * 2, rel=1e-12)
    assert (fleet.counts[:-1] != 1).sum() > 20


def test_compiled_prices_equal_pythons_to_the_last_bit_so_no_sum_depends_on_the_vector_width():
    city = generate(layout="city", stations=12, incidents=101)
    data = data_of(city)
    fleet = new_fleet(data, np.ones((12, 3), dtype=int))
    moves = np.random.default_rng(0).integers(0, 13, (40, 3, 2))
    compiled = prices(data, fleet, moves, np.inf)
    is_feasible = np.isfinite(compiled)
    assert is_feasible.sum() > 10
    assert compiled[is_feasible].tolist() == [price(data, fleet, move, np.inf) for move in moves[is_feasible]]


def test_the_construction_alone_is_far_better_than_the_smallest_fleet():
    city = generate(layout="city")
    first = fireopt.solve(city, "search", iterations=1).objective
    assert fireopt.solve(city, "search", iterations=100).objective < first
    assert first < fireopt.evaluator(city)(city.smallest_fleet) / 5


def test_search_takes_options_and_threads():
    instance, answer = case("location")
    result = fireopt.solve(instance, "search", threads=2, options={"population": 2, "temperature": 0.1})
    assert result.objective == pytest.approx(answer["objective"])
