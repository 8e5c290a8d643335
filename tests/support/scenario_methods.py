"""Tiny random sets of scenarios with every optional field, and their optima by enumeration."""

from itertools import permutations, product

import numpy as np

import fireopt
from fireopt.core.records import without_mistake_warnings
from fireopt.instances.engines import EnginesInstance
from fireopt.instances.helicopters.small_days import small_days
from fireopt.instances.location import LocationInstance
from fireopt.instances.rescue import RescueInstance
from fireopt.instances.scenarios.fields import uncertain_fields
from fireopt.instances.scenarios.optima import Optima
from fireopt.instances.scenarios.risk import RISKS
from fireopt.problems.registry import problem_named

FAMILIES = ("rescue", "location", "shortage", "engines")


def tiny(family, seed, risk=None):
    """Some of the fields vary, and pairs become unreachable. Now and then no plan suits every scenario."""
    random = np.random.default_rng(seed)
    risk = risk or RISKS[seed % 4]
    with without_mistake_warnings():
        base = _BASES[family](random)
        fields = list(uncertain_fields(base).values())
        chosen = [field for field in fields if random.random() < 0.6] or fields[:1]
        count = int(random.integers(2, 6))
        changes = [{field.name: _drawn(field, base, random) for field in chosen} for _ in range(count)]
        chances = random.integers(1, 5, count)
        return fireopt.Scenarios(base, changes, chances / chances.sum(), risk, random.choice([0.3, 0.6, 0.9]))


def _drawn(field, base, random):
    own = field.of(base)
    if field.is_integer:
        return np.maximum(own + random.choice([-1, 0, 0, 0, 1], own.shape), 0)
    if field.name == "incidents.release":
        return random.choice([0.0, 0.0, 4.0, 9.0], own.shape)
    spread = 0.15 if field.name == "fires.spread_speed" else 0.5
    values = np.where(
        np.isinf(own), own, np.minimum(own * random.lognormal(0, spread, own.shape), field.most)
    )
    return np.where(field.may_be_unreachable & (random.random(own.shape) < 0.02), np.inf, values)


def _rescue(random):
    collaboration, windows = random.random(2) < 0.5
    incidents = []
    for number in range(4):
        needs = random.choice(list("abc"), random.integers(0, 3) if collaboration else 1, replace=False)
        incident = {"name": f"I{number}", "severity": int(random.integers(1, 6)), "needs": needs.tolist()}
        if windows:
            incident |= {"due": int(random.integers(0, 15)), "deadline": random.choice([None, 30, 50])}
        incidents.append(incident)
    return RescueInstance(
        incidents=incidents,
        units=[
            {"name": "U1", "capabilities": ["a", "b"], "available_at": int(random.integers(0, 4))},
            {"name": "U2", "capabilities": ["b", "c", "a"][: random.integers(2, 4)]},
        ],
        processing_time=random.integers(0, 8, (2, 4)),
        travel_time=random.choice([0, 1, 2, 5, 14], (2, 5, 4) if random.random() < 0.5 else (5, 4)),
    )


def _location(random):
    types = ["engine", "ladder"]
    rich = random.random(8) < 0.35
    times = random.integers(1, 14, (3, 4, 2) if rich[0] else (3, 4))
    stations = [{"name": f"S{number}", "capacity": int(random.integers(2, 5))} for number in range(3)]
    for station in stations:
        station["opening_cost"] = int(rich[1] * random.integers(0, 30))
        station["turnout"] = int(rich[2] * random.integers(0, 4))
    stations[0]["existing"] = {"engine": int(rich[3])}
    incidents = [
        {
            "name": f"I{number}",
            "frequency": int(random.integers(1, 5)),
            "weight": int(random.integers(10, 60)),
            "needs": dict(zip(types, random.integers(0, 3, 2).tolist(), strict=True)),
        }
        for number in range(4)
    ]
    if rich[4]:
        incidents[0]["damage"] = {"within": 6}
    return LocationInstance(
        vehicle_types=types,
        stations=stations,
        incidents=incidents,
        response_time=times,
        install_cost=random.integers(5, 30, 2)
        if rich[5]
        else random.integers(0, 30, (3, 2, 3)).cumsum(axis=2),
        travel_cost=random.integers(0, 12, (3, 4, 2)[: random.integers(2, 4)]) if rich[6] else 0.5,
        damage={"onset": 2, "total": 12, "steepness": 0.5},
        fleet_limit={"engine": 3} if rich[7] else None,
    )


def _shortage(random):
    sizes = {"available": int(random.integers(0, 10)), "neighbours": int(random.integers(0, 3))}
    return fireopt.generate(
        "shortage", stations=4, events=4, max_need=5, seed=int(random.integers(999)), **sizes
    )


def _engines(random):
    depots = int(random.integers(1, 3))
    speeds = random.choice([2.5, 2.5, 1.6], depots).tolist()
    fires = [{"name": f"F{number}", "spread_speed": round(random.uniform(0.5, 3), 1)} for number in range(3)]
    fires[0] |= {"max_engines": 3} if random.random() < 0.3 else {}
    fires[1] |= {"min_engines": 2} if random.random() < 0.3 else {}
    return EnginesInstance(
        fighting_speed=2.5,
        fires=fires,
        depots=[
            {"name": f"D{at}", "engines": 8 // depots, "fighting_speed": v} for at, v in enumerate(speeds)
        ],
        travel_time=random.uniform(0.5, 4, (depots, 3)).round(1),
    )


def _helicopters(random):
    days = [day for day in small_days(int(random.integers(999))) if not day.lexicographic]
    return days[random.integers(len(days))]


_BASES = {
    "rescue": _rescue,
    "location": _location,
    "shortage": _shortage,
    "engines": _engines,
    "helicopters": _helicopters,
}


def all_solutions(many):
    """Every solution that might be feasible, as a population for `fireopt.evaluator`."""
    base = many.base
    if many.family == "rescue":
        routes = [
            [[*route, *[-1] * (4 - n)] for n in range(5) for route in permutations(np.flatnonzero(helped), n)]
            for helped in base.can_help
        ]
        return np.array(list(product(*routes)), dtype=np.int64)
    if many.family == "location":
        stocks = [[z for z in product(range(5), repeat=2) if sum(z) <= room] for room in base.capacities]
        return np.array(list(product(*stocks)))
    if many.family == "shortage":
        return np.array([x for x in product(range(7), repeat=4) if sum(x) <= base.available])
    rows = [[y for y in product(range(stock + 1), repeat=3) if sum(y) <= stock] for stock in base.stock]
    return np.array(list(product(*rows)))


def plan_of(many, solution):
    base = many.base
    plan_type = problem_named(many.family).plan_type
    if many.family == "rescue":
        return plan_type.from_positions(base, [route[route >= 0] for route in solution])
    if many.family == "location":
        return plan_type.from_positions(base, solution, [])
    return (plan_type.from_counts if many.family == "shortage" else plan_type.from_dispatch)(base, solution)


def enumerated(many):
    """The solutions that are feasible in every scenario, their values by [solution][scenario], and their risks.

    The values come from the base problem's evaluator. So do the scenarios' own optima, which are kept with `many`.
    """
    solutions = all_solutions(many)
    values = np.array([fireopt.evaluator(scenario)(solutions) for scenario in many.instances()]).T
    optima = values.min(axis=0)
    many.keep_optima(Optima(optima, optima, np.ones(len(many), dtype=bool)))
    is_feasible = np.isfinite(values).all(axis=1)
    return solutions[is_feasible], values[is_feasible], many.risk_of(values[is_feasible])


def best_front(solutions, risks):
    """The non-dominated (engines, risk) pairs."""
    totals = solutions.sum(axis=(1, 2))
    front = []
    for total in np.unique(totals).tolist():
        risk = risks[totals == total].min()
        if not front or risk < front[-1][1] * (1 - 1e-9):
            front.append((total, risk))
    return front
