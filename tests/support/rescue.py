"""Small, awkward rescue instances, and their optima by brute force."""

import math
from functools import cache
from itertools import combinations, product

import numpy as np

from fireopt.instances.rescue import RescueInstance

SKILLS = ["a", "b", "c"]


def tiny(incidents, units, processing_time, travel_time, **fields):
    """Incidents A, B, ... as (severity, needs) and units U1, U2, ... as capabilities, a letter each."""
    return RescueInstance(
        incidents=[
            {"name": chr(ord("A") + at), "severity": severity, "needs": list(needs)}
            for at, (severity, needs) in enumerate(incidents)
        ],
        units=[{"name": f"U{at}", "capabilities": list(skills)} for at, skills in enumerate(units, 1)],
        processing_time=processing_time,
        travel_time=travel_time,
        **fields,
    )


def awkward(seed, incidents=4, units=3):
    """Odd severities, zero times, long detours, busy units and twins, mixed by the seed."""
    random = np.random.default_rng(seed)
    severities = [
        random.integers(1, 6, incidents),
        random.uniform(0.1, 5, incidents),
        10.0 ** random.integers(-2, 3, incidents),
    ][random.integers(3)]
    collaborative = random.random() < 0.6
    needs = [
        [skill for skill in SKILLS if random.random() < 0.6]
        if collaborative
        else [SKILLS[random.integers(3)]]
        for _ in range(incidents)
    ]
    skills = random.random((units, len(SKILLS))) < 0.6
    processing = random.integers(0, 12, (units, incidents)) * (random.random() < 0.8)
    travel = random.integers(0, 10, (units, incidents + 1, incidents)) ** random.integers(1, 3)
    busy = random.integers(0, 8, units) * (random.random() < 0.3)
    if random.random() < 0.3:
        for field in (skills, processing, travel, busy):
            field[1:-1] = field[0]
    skills[-1] |= ~skills.any(axis=0)
    return RescueInstance(
        incidents=[
            {"name": f"I{at}", "severity": float(severities[at]), "needs": needs[at]}
            for at in range(incidents)
        ],
        units=[
            {
                "name": f"U{at}",
                "capabilities": np.array(SKILLS)[skills[at]].tolist(),
                "available_at": int(busy[at]),
            }
            for at in range(units)
        ],
        processing_time=processing,
        travel_time=travel[0] if random.random() < 0.3 else travel,
    )


def scattered(incidents, units=1, seed=0):
    """Equal incidents in a square, and identical units with no processing time: a minimum latency problem."""
    points = np.random.default_rng(seed).random((incidents + 1, 2))
    return RescueInstance(
        incidents=[{"name": f"I{at}", "severity": 1, "needs": ["a"]} for at in range(incidents)],
        units=[{"name": f"U{at}", "capabilities": ["a"]} for at in range(units)],
        processing_time=np.zeros((units, incidents)),
        travel_time=np.linalg.norm(points[:, np.newaxis] - points[1:], axis=2),
    )


def with_closed_legs(instance, seed, share=0.35):
    closed = np.random.default_rng(seed).random(instance.legs.shape) < share
    return instance.replace(travel_time=np.where(closed, math.inf, instance.legs))


def brute_force(instance):
    """The optimum over every choice of visitors for each incident and every order of each route, or inf."""
    return best_plans(instance)[0]


def best_plans(instance):
    """The optimum, and the routes of the best plan that is dearer, if there is one."""
    units = range(len(instance.units))
    one_each = all(len(incident.needs) == 1 for incident in instance.incidents)
    severity, processing = instance.severities.tolist(), instance.processing_time.tolist()
    travel = [instance.travel_of(unit).tolist() for unit in units]

    @cache
    def orders(unit, visited, origin=0):
        """The two cheapest of different cost. A leg delays every incident that is still to be served."""
        if not visited:
            return [(0.0, ())]
        found, to_serve = {}, sum(severity[at] for at in visited)
        wait = 0 if origin else instance.units[unit].available_at or 0
        for at in visited:
            leg = wait + travel[unit][origin][at] + processing[unit][at]
            for cost, rest in orders(unit, tuple(other for other in visited if other != at), at + 1):
                found[to_serve * leg + cost] = (at, *rest)
        return sorted(found.items())[:2]

    def teams(incident):
        able = [unit for unit in units if set(instance.units[unit].capabilities) & set(incident.needs)]
        return [
            team
            for size in ([1] if one_each else range(len(able) + 1))
            for team in combinations(able, size)
            if all(any(need in instance.units[unit].capabilities for unit in team) for need in incident.needs)
        ]

    def visited(bits):
        return tuple(at for at in range(len(severity)) if bits >> at & 1)

    # By [unit][choice]: the incidents that the unit visits, as bits.
    choices = np.zeros((len(units), 1), dtype=np.int16)
    for at, incident in enumerate(instance.incidents):
        goes = np.array([[unit in team for team in teams(incident)] for unit in units], dtype=np.int16)
        choices = (choices[:, np.newaxis] + (goes << at)[..., np.newaxis]).reshape(len(units), -1)
    costs = np.zeros(choices.shape[1])
    for unit, own in enumerate(choices):
        occurs = enumerate(np.bincount(own))
        costs += np.array([orders(unit, visited(bits))[0][0] if count else 0 for bits, count in occurs])[own]
    best = np.argpartition(costs, 30)[:30] if len(costs) > 30 else slice(None)
    plans = sorted(
        (sum(cost for cost, _ in plan), [list(route) for _, route in plan])
        for choice in choices[:, best].T.tolist()
        for plan in product(*(orders(unit, visited(bits)) for unit, bits in enumerate(choice)))
    )
    optimum = plans[0][0] if plans else math.inf
    return optimum, next((plan for cost, plan in plans if optimum * (1 + 1e-12) < cost < math.inf), None)


def knotty(seed, incidents=5, units=4):
    """Units with two of four skills and near-equal times, so that the LP is often fractional."""
    random = np.random.default_rng(seed)
    pairs = list(combinations("abcd", 2))
    skills = [pairs[at] for at in (0, 5, *random.integers(len(pairs), size=units - 2))]
    wanted = 1 if seed % 3 == 0 else 2
    if wanted == 1:
        skills = ["abcd"] * units
    needs = [random.choice(list("abcd"), wanted, replace=False).tolist() for _ in range(incidents)]
    travel = random.choice([1, 30], (units, incidents + 1, incidents), p=[0.35, 0.65])
    travel += random.integers(0, 3, travel.shape)
    return tiny(
        [(int(random.integers(1, 3)), own) for own in needs],
        skills,
        np.ones((units, incidents)),
        travel[0] if seed % 2 else travel,
    )


def triangles(seed):
    """Three units for two distant groups of three incidents, so that the LP takes halves of the pairs in each.

    By the seed, the units are identical or only alike, some legs are short cuts, and incidents have several needs.
    """
    random = np.random.default_rng(seed)
    skills, needs = ["ab"] * 3, ["a"] * 6
    if seed % 2:
        skills, needs = ["ab", "ab", "ac"], ["ab", *random.choice(["a", "ab", "ac"], 5, p=[0.8, 0.1, 0.1])]
    group = np.arange(6) // 3
    travel = random.integers(0, 8, (3 if seed % 4 > 1 else 1, 7, 6))
    travel[:, 1:] += 150 * (group[:, np.newaxis] != group)
    if seed % 3 == 0:
        travel[:, 1:][:, random.integers(6), random.integers(6)] += 200
    severities = random.integers(4, 6, 6) / (1, 7)[seed % 5 < 2]
    return tiny(list(zip(severities, needs, strict=True)), skills, np.full((3, 6), 30), np.squeeze(travel))


# U2 alone can meet both of A's needs, yet U1 does best to stop there too, on its way to B.
SHORT_CUT = tiny([(1, "ab"), (5, "c")], ["ac", "ab"], [[1, 1], [1, None]], [[1, 100], [0, 1], [1, 0]])


def with_windows(instance, seed):
    """Random releases, due dates and deadlines on the scale of the instance's times. They may leave no plan."""
    random = np.random.default_rng([seed, 1])
    legs = instance.legs[np.isfinite(instance.legs)]
    leg = 1 + np.nanmean(instance.processing_time) + np.median(legs)
    chances = dict(zip(("release", "due", "deadline"), random.choice([0, 0.4, 0.8], 3), strict=True))
    chances[("release", "due", "deadline")[seed % 3]] = 0.7
    spans = {"release": (0, 2), "due": (0, 2.2), "deadline": (1.3, 4.5)}
    incidents = [
        incident.to_dict()
        | {
            name: round(float(leg * random.uniform(*spans[name])), seed % 2)
            for name in spans
            if random.random() < chances[name]
        }
        for incident in instance.incidents
    ]
    return instance.replace(incidents=incidents)


def timed_optimum(instance):
    """The optimum with time windows, or inf, from every order of every set of incidents for each unit."""
    needs = [(at, need) for at, incident in enumerate(instance.incidents) for need in incident.needs]
    least = {frozenset(): 0.0}  # by the needs that the units so far meet
    for row, unit in enumerate(instance.units):
        routes = {}
        waiting = [((), unit.available_at or 0.0, 0.0)]
        while waiting:
            route, clock, cost = waiting.pop()
            met = frozenset((at, need) for at, need in needs if at in route and need in unit.capabilities)
            routes[met] = min(cost, routes.get(met, math.inf))
            for at in set(np.flatnonzero(instance.can_help[row]).tolist()) - set(route):
                incident = instance.incidents[at]
                arrival = clock + instance.travel_of(row)[route[-1] + 1 if route else 0, at]
                done = round(max(arrival, incident.release or 0) + instance.processing_time[row, at], 9)
                if done <= (1e300 if incident.deadline is None else incident.deadline):
                    waiting.append(
                        ((*route, at), done, cost + incident.severity * max(0, done - (incident.due or 0)))
                    )
        merged = {}
        for (before, paid), (met, cost) in product(least.items(), routes.items()):
            if instance.collaborative or not before & met:
                merged[before | met] = min(paid + cost, merged.get(before | met, math.inf))
        least = merged
    return least.get(frozenset(needs), math.inf)
