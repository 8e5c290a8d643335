"""The simulation against queueing formulas, a Markov chain, the checker, and a plain list of events."""

import heapq
import math
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fireopt
from support.simulation import agrees, engines, town


def erlang_c(servers, load):
    last = load**servers / math.factorial(servers) * servers / (servers - load)
    return last / (last + sum(load**busy / math.factorial(busy) for busy in range(servers)))


@pytest.mark.parametrize(("servers", "load"), [(1, 0.5), (3, 2.0), (12, 10.0)])
def test_erlangs_formula(servers, load):
    place = town([[0]], [load / 30 * 1440])
    found = fireopt.simulate(
        place,
        engines(servers),
        period="1 day",
        length=30 * 20_000 / load,
        busy=stats.expon(scale=30),
        within=[10],
    )
    waited, drain = erlang_c(servers, load), (servers - load) / 30
    assert agrees(found.waited, waited, 0.05)
    assert agrees(found.figures["mean_wait"], waited / drain, 0.1)
    assert agrees(found.figures["last_within_10"], 1 - waited * math.exp(-10 * drain), 0.03)
    assert agrees(found.figures["last_90th_percentile"], math.log(10 * waited) / drain, 0.1)
    assert agrees(found.utilisation["S0"], load / servers, 0.02)
    assert not found.overloaded


def test_a_vehicle_is_held_for_its_turnout_both_drives_and_the_work():
    """Pollaczek and Khinchine's formula for one vehicle."""
    place = town([[3, 9]], [20, 10], stations=[{"name": "S0", "turnout": 2}])
    found = fireopt.simulate(place, engines(1), period="1 day", length="300 days", busy="15 min")
    rates, service = np.array([20, 10]) / 1440, 2 + 2 * np.array([3, 9]) + 15
    wait = rates @ service**2 / (2 * (1 - rates @ service))
    assert agrees(found.utilisation["S0"], rates @ service, 0.01)
    assert agrees(found.figures["mean_response_time"], wait + 2 + 5, 0.03)


def test_the_markov_chain_of_three_vehicles():
    """A state says which vehicles are out, and how many calls wait. The drives only set the order of preference."""
    order = np.array([[1, 3, 3], [2, 1, 2], [3, 2, 1]])
    rates, longest = np.array([0.9, 0.4, 0.2]), 60
    states = [(out, 0) for out in product((0, 1), repeat=3)] + [((1, 1, 1), n) for n in range(1, longest + 1)]
    flow = np.zeros((len(states), len(states)))
    for at, (out, queue) in enumerate(states):
        for place, rate in enumerate(rates):
            free = [vehicle for vehicle in np.argsort(order[:, place]) if not out[vehicle]]
            after = (
                (tuple(int(out[v] or v == free[0]) for v in range(3)), 0)
                if free
                else (out, min(queue + 1, longest))
            )
            flow[at, states.index(after)] += rate
        for vehicle in np.flatnonzero(out):
            after = (out, queue - 1) if queue else (tuple(int(out[v] and v != vehicle) for v in range(3)), 0)
            flow[at, states.index(after)] += 1
    balance = np.vstack([(flow - np.diag(flow.sum(axis=1))).T, np.ones(len(states))])
    chances = np.linalg.lstsq(balance, np.eye(len(states) + 1)[-1])[0]
    is_out = np.array([out for out, _ in states])

    found = fireopt.simulate(
        town(1e-7 * order, rates), engines(1, 1, 1), period=1, length=8000, busy=stats.expon()
    )
    for vehicle, utilisation in enumerate(chances @ is_out):
        assert agrees(found.utilisation[f"S{vehicle}"], utilisation, 0.02)
    assert agrees(found.waited, chances @ is_out.all(axis=1), 0.04)
    assert agrees(found.nearest_empty, chances @ is_out @ rates / rates.sum(), 0.02)


@pytest.mark.parametrize(
    "fields", [{}, {"opening_cost": 200.0, "slowdown": 0.5, "own_curves": 0.3, "within": 3.0}]
)
def test_rare_calls_cost_what_the_checker_says(fields):
    grid = fireopt.generate("location", size=4, seed=3, **fields).replace(time_unit="minutes")
    fleet = {"vehicles": fireopt.solve(grid, "stingy").solution.vehicles}
    verdict = fireopt.check(grid, fleet)
    rare = fireopt.simulate(grid, fleet, period=1e9, length=1e11, busy=1)
    assert rare.waited < 1e-4
    for name in verdict.terms.keys() & rare.figures.keys():
        assert rare.figures[name] == pytest.approx(verdict.terms[name], rel=0.02), name
    assert agrees(rare.figures["total_cost"], verdict.objective, 0.01)
    assert fireopt.simulate(grid, fleet, period=5000, busy=10).damage > rare.damage.high


def by_events(instance, fleet, calls):
    """By call, the arrivals of its vehicles, from a list of events and a queue."""
    events = [(time, 1, call) for call, (time, _, _) in enumerate(calls)]
    heapq.heapify(events)
    queue, arrivals, busy = [], [[] for _ in calls], []
    sent = set()

    def send(now, call, station, kind, vehicle):
        time, place, work = calls[call]
        response = instance.times[station, place, kind]
        arrivals[call].append((now - time, now - time + response, station, kind))
        back = now + response + work + instance.drives[station, place, kind]
        busy.append((station, now, back))
        sent.add((call, vehicle))
        heapq.heappush(events, (back, 0, vehicle))

    free = {(*at, number) for at in np.ndindex(fleet.shape) for number in range(fleet[at])}
    while events:
        now, is_call, subject = heapq.heappop(events)
        if is_call:
            place = calls[subject][1]
            queue += [(subject, kind) for kind, need in enumerate(instance.needs[place]) for _ in range(need)]
        else:
            free.add(subject)
        for call, kind in list(queue):
            times = instance.times[:, calls[call][1], kind]
            able = [v for v in free if v[1] == kind and times[v[0]] < np.inf and (call, v) not in sent]
            if able:
                vehicle = min(able, key=lambda v: times[v[0]])
                free.remove(vehicle)
                queue.remove((call, kind))
                send(now, call, vehicle[0], kind, vehicle)
    return arrivals, busy


@pytest.mark.filterwarnings("ignore:.*is overloaded")
@pytest.mark.parametrize("seed", range(8))
def test_a_list_of_events_gives_the_same_responses(seed):
    random = np.random.default_rng(seed)
    times = random.uniform(1, 12, (4, 5, 2))
    times[1:][random.random((3, 5, 2)) < 0.3] = np.inf
    needs = np.maximum(random.integers(0, 3, (5, 2)), [1, 0])
    stations = [{"name": f"S{at}", "turnout": float(at)} for at in range(4)]
    place = town(times, [1] * 5, ("engine", "ladder"), needs, stations=stations, travel_cost=2)
    fleet = np.maximum(random.integers(0, 3, (4, 2)), [[2], [0], [0], [0]])
    starts = np.concatenate([[0], np.sort(random.uniform(0, 1500, 79))])
    calls = list(zip(starts, random.integers(0, 5, 80), random.uniform(5, 60, 80), strict=True))
    log = pd.DataFrame(
        [(time, f"P{at}", work) for time, at, work in calls], columns=["time", "incident", "duration"]
    )
    named = {f"S{at}": {"engine": int(row[0]), "ladder": int(row[1])} for at, row in enumerate(fleet)}
    found = fireopt.simulate(place, named, calls=log.sample(frac=1, random_state=seed))

    arrivals, busy = by_events(place, fleet, calls)
    waits = [max(own[0] for own in vehicles) for vehicles in arrivals]
    assert 0 < found.waited == pytest.approx(np.mean(np.array(waits) > 0))
    assert found.figures["mean_wait"] == pytest.approx(np.mean(waits))
    for name, pick in (("first", min), ("last", max)):
        responses = [pick(own[1] for own in vehicles) for vehicles in arrivals]
        assert found.figures[f"{name}_90th_percentile"] == pytest.approx(sorted(responses)[71])
    assert found.figures["mean_response_time"] == pytest.approx(np.mean(responses))
    drives = [
        times[own[2], call[1], own[3]]
        for call, vehicles in zip(calls, arrivals, strict=True)
        for own in vehicles
    ]
    assert found.figures["travel"] == pytest.approx(2 * sum(drives))
    end = max(time + work for time, _, work in calls)
    out = sum(max(min(back, end) - left, 0) for station, left, back in busy if station == 0)
    assert found.utilisation["S0"] == pytest.approx(out / (end * fleet[0].sum()))


def test_two_fleets_see_the_same_calls():
    place = town([[2, 9], [9, 2]], [20, 15])
    keywords = {"period": "1 day", "length": "20 days", "busy": stats.expon(scale=30), "seed": 4, "within": 5}
    pair = fireopt.simulate(place, engines(2, 1), engines(1, 2), **keywords)
    assert (
        pair.after.to_dict()["figures"]
        == fireopt.simulate(place, engines(1, 2), **keywords).to_dict()["figures"]
    )
    change, alone = pair.change["waited"], pair.before.waited
    assert change == pair.after.waited - alone and change.high - change.low < (alone.high - alone.low) / 2
    same = fireopt.simulate(place, engines(2, 1), engines(2, 1), **keywords)
    assert {(change, change.low, change.high) for change in same.change.values()} == {(0, 0, 0)}


@pytest.mark.slow
def test_the_intervals_cover_the_truth_in_short_runs():
    """Each run has a dozen calls, so a start with every vehicle free would bias them."""
    truths = {}
    for servers in (2, 3):
        waited, drain = erlang_c(servers, 1.2), servers - 1.2
        truths[servers] = {"waited": waited, "last_90th_percentile": math.log(10 * waited) / drain}
    covered = []
    for seed in range(100):
        keywords = {"period": 10, "busy": stats.expon(), "seed": seed, "repeats": 30}
        pair = fireopt.simulate(town([[0]], [12]), engines(2), engines(3), **keywords)
        held = [(pair.before.figures[name], truth) for name, truth in truths[2].items()]
        held += [(pair.change[name], truths[3][name] - truth) for name, truth in truths[2].items()]
        covered.append([estimate.low <= truth <= estimate.high for estimate, truth in held])
    assert (np.mean(covered, axis=0) >= 0.87).all() and not np.all(covered)
