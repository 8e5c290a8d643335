"""Tiny engines instances, and their fronts by brute force in exact fractions."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

from fireopt.instances.engines import EnginesInstance


def tiny(seed, depots):
    """Speeds are often exact multiples of the fighting speed; some times, speeds and stocks are zero."""
    random = np.random.default_rng([seed, depots])
    fighting, factor = [(2.5, 2), (0.1, 1), (1, 1), (0.7, 1.5)][seed % 4]
    fires = []
    for number in range(random.integers(1, 4)):
        multiple = random.choice([0, 0.5, 1, 1, 2, random.uniform(0, 2)])
        fire = {"name": f"F{number}", "spread_speed": round(float(multiple * fighting / factor), 3)}
        if random.random() < 0.2:
            fire["min_engines"] = int(random.integers(0, 4))
        if random.random() < 0.2:
            fire["max_engines"] = int(random.integers(3, 6))
        fires.append(fire)
    needed = sum(_least(fire, fighting, factor) for fire in fires)
    stock = random.multinomial(needed + random.integers(0, 5), random.dirichlet(np.ones(depots)))
    return EnginesInstance(
        fighting_speed=fighting,
        spread_factor=factor,
        objective="rescue" if seed % 3 == 0 else None,
        fires=fires,
        depots=[{"name": f"D{number}", "engines": engines} for number, engines in enumerate(stock)],
        travel_time=random.uniform(0, 3, (depots, len(fires))).round(2)
        * (random.random((depots, len(fires))) > 0.1),
    )


def cut_off(seed, depots):
    """A tiny instance in which about a third of the pairs are unreachable. It may be infeasible."""
    instance = tiny(seed, depots)
    closed = np.random.default_rng(seed).random(instance.travel_time.shape) < 0.35
    return instance.replace(travel_time=np.where(closed, np.inf, instance.travel_time))


def wide(seed, depots):
    """Net speeds a hair above zero, and travel times that nearly tie or span twelve orders of magnitude."""
    random = np.random.default_rng([seed, depots, 1])
    fighting, fires = 10.0 ** random.integers(-3, 5), int(random.integers(1, 5))
    multiples = random.integers(0, 3, fires) * (1 - 10.0 ** -random.integers(1, 12, fires))
    shape = (depots, fires)
    travel = 5 + random.integers(0, 9, shape) * 1e-4 if seed % 2 else 10 ** random.uniform(-6, 6, shape)
    engines = int(np.floor(multiples + 1).sum() + random.integers(0, 6))
    stock = random.multinomial(engines, random.dirichlet(np.ones(depots)))
    return EnginesInstance(
        fighting_speed=fighting,
        fires=[
            {"name": f"F{i}", "spread_speed": multiple * fighting} for i, multiple in enumerate(multiples)
        ],
        depots=[{"name": f"D{k}", "engines": engines} for k, engines in enumerate(stock)],
        travel_time=travel * (random.random(shape) > 0.1),
    )


def mixed(seed):
    """Depots of different speeds. Spreads often equal a sum of speeds, or miss it by a hair. It may be infeasible."""
    random = np.random.default_rng([seed, 2])
    pool = [(0.1, 0.2, 0.7), (1.3, 2.5, 4.1), (1 / 3, 0.1 + 0.2, 2 / 3), (1, 1.001, 30)][seed % 4]
    depots = int(random.integers(2, 5))
    speeds = [*random.permutation(pool)[:2].tolist(), *random.choice(pool, depots - 2).tolist()]
    fires = []
    for number in range(random.integers(1, 4)):
        pole = float(sum(map(_exactly, random.choice(speeds, random.integers(0, 3)).tolist())))
        share = random.choice([1, 1 - 10.0 ** -random.integers(2, 13), random.uniform(0.5, 1.2)])
        fire = {"name": f"F{number}", "spread_speed": pole * share / 2}
        if random.random() < 0.2:
            fire["min_engines"] = int(random.integers(0, 4))
        if random.random() < 0.2:
            fire["max_engines"] = int(random.integers(3, 5))
        fires.append(fire)
    shape = (depots, len(fires))
    travel = 10 ** random.uniform(-4, 4, shape) if seed % 5 == 0 else random.uniform(0, 3, shape).round(2)
    travel *= random.random(shape) > 0.1
    stock = random.multinomial(2 * len(fires) + random.integers(0, 4), np.ones(depots) / depots)
    return EnginesInstance(
        fighting_speed=speeds[0],
        spread_factor=2,
        fires=fires,
        depots=[
            {"name": f"D{k}", "engines": stock[k], "fighting_speed": speeds[k] if k else None}
            for k in range(depots)
        ],
        travel_time=np.where(random.random(shape) < 0.15, np.inf, travel),
    )


def _exactly(number):
    return Fraction(str(number))


def _least(fire, fighting, factor):
    return max(
        fire.get("min_engines", 0),
        _exactly(fire["spread_speed"]) * _exactly(factor) // _exactly(fighting) + 1,
    )


def brute_force_front(instance, allows=lambda fire, sent: True):
    """Engines to time, over every way to send engines. `allows` may forbid a fire some engines by depot."""
    speeds = [_exactly(depot.fighting_speed or instance.fighting_speed) for depot in instance.depots]
    factor = _exactly(instance.spread_factor)
    stock = [depot.engines for depot in instance.depots]
    best = {(0,) * len(stock): Fraction(0)}
    for position, fire in enumerate(instance.fires):
        closed = np.isinf(instance.travel_time[:, position])
        travel = list(map(_exactly, np.where(closed, 0, instance.travel_time[:, position]).tolist()))
        reached = {}
        for used, time in best.items():
            for sent in itertools.product(
                *(range(has - gone + 1) for has, gone in zip(stock, used, strict=True))
            ):
                if closed @ sent or not allows(position, sent):
                    continue
                fighting = [speed * count for speed, count in zip(speeds, sent, strict=True)]
                net = sum(fighting) - factor * _exactly(fire.speed)
                if net <= 0 or not (fire.min_engines or 0) <= sum(sent) <= (fire.max_engines or sum(stock)):
                    continue
                if instance.objective == "rescue" or len(stock) > 1:
                    own = sum(speed * hours for speed, hours in zip(fighting, travel, strict=True)) / net
                else:
                    own = _exactly(fire.speed) * travel[0] / net
                key = tuple(gone + count for gone, count in zip(used, sent, strict=True))
                reached[key] = min(reached.get(key, time + own), time + own)
        best = reached
    front = {}
    for engines, time in sorted((sum(used), time) for used, time in best.items()):
        if time < min(front.values(), default=time + 1):
            front[engines] = time
    return {engines: float(time) for engines, time in front.items()}


def times(result):
    return {point.engines: point.time for point in result.front}


def assert_front(result, expected):
    assert times(result) == pytest.approx(expected, rel=1e-6, abs=1e-9)


def assert_optimal_at_every_limit(result, expected):
    """Unlike `assert_front`, this lets a point be left out where it gains less than the gap of a proof."""
    for limit, least in expected.items():
        found = min(time for engines, time in times(result).items() if engines <= limit)
        assert found == pytest.approx(least, rel=2e-6, abs=0), limit
