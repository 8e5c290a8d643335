"""Judges a front from the rules alone. It shares no arithmetic with the models or the heuristics."""

import math
from decimal import Decimal, localcontext
from itertools import compress
from operator import ne

from fireopt.core.errors import shown
from fireopt.core.verdict import Verdict, Violation
from fireopt.instances.engines.instance import EXACT_DECIMALS, EnginesInstance
from fireopt.instances.engines.plan import EnginesPlan, Point

# Loose enough for times written with six decimals.
_TIME_TOLERANCE = 1e-6


def check(instance: EnginesInstance, plan: EnginesPlan) -> Verdict:
    """Check every point. The objective is the time of the last one.

    Args:
        instance: The fires and the depots.
        plan: Any well-formed front, feasible or not.
    """
    with localcontext(EXACT_DECIMALS):
        return _check(instance, plan)


def _check(instance: EnginesInstance, plan: EnginesPlan) -> Verdict:
    ledger = _Ledger(instance)
    violations: list[Violation] = []
    before: tuple[int, float] | None = None
    time = None
    for number, point in enumerate(plan.front, 1):
        if misfit := _misfit(instance, point):
            return Verdict(None, violations=(*violations, Violation("shape", f"point {number} {misfit}")))
        broken = ledger.move_to(point)
        time = ledger.time
        if point.engines != ledger.engines:
            broken.append(("engine count", f"states {point.engines} engines but sends {ledger.engines}"))
        if time is not None:
            if not math.isclose(point.time, time, rel_tol=_TIME_TOLERANCE, abs_tol=_TIME_TOLERANCE):
                broken.append(("time", f"states a time of {point.time:.8g} but takes {time:.8g}"))
            if before and ledger.engines <= before[0]:
                broken.append(("order", "has no more engines than the point before"))
            elif before and time >= before[1]:
                broken.append(("dominated", "has more engines than the point before and is no faster"))
            before = (ledger.engines, time)
        violations += [Violation(rule, f"point {number} {message}") for rule, message in broken]
    terms = {} if time is None else {"time": time, "engines": ledger.engines, "points": len(plan.front)}
    return Verdict(time, terms, tuple(violations))


def _misfit(instance: EnginesInstance, point: Point) -> str | None:
    depots, fires = len(instance.depots), len(instance.fires)
    if point.add is not None and (point.add[0] >= depots or point.add[1] >= fires):
        return f"adds at {list(point.add)}, but there are {depots} depots and {fires} fires, counted from 0"
    if point.dispatch is not None and [len(row) for row in point.dispatch] != [fires] * depots:
        return f"needs a dispatch of {depots} rows (depots) with {fires} entries (fires) each"
    return None


class _Ledger:
    """The current dispatch. Only the fires that change are judged again, so that long fronts are checked quickly."""

    def __init__(self, instance: EnginesInstance) -> None:
        self.instance = instance
        self.travel: list[list[float]] = instance.travel_time.tolist()
        self.speeds = [depot.fighting_speed or instance.fighting_speed for depot in instance.depots]
        self.fighting = [Decimal(repr(speed)) for speed in self.speeds]
        factor = Decimal(repr(instance.spread_factor))
        self.spread = [factor * Decimal(repr(fire.speed)) for fire in instance.fires]
        fires = len(instance.fires)
        self.sent = [0] * len(instance.depots)
        # No count is negative, so all of the first point is a change.
        self.rows = [[-1] * fires for _ in instance.depots]
        self.fire_time = [Decimal(0)] * fires
        self.total_time = Decimal(0)
        self.never_out: set[int] = set()

    @property
    def engines(self) -> int:
        return sum(self.sent)

    @property
    def time(self) -> float | None:
        return None if self.never_out else float(self.total_time)

    def move_to(self, point: Point) -> list[tuple[str, str]]:
        """Apply a point, and return the rules that its changes break."""
        if point.add is not None:
            depot, fire = point.add
            self.sent[depot] += 1
            self.rows[depot][fire] += 1
            return self._judge_depot(depot) + self._judge_fire(fire)
        changed: set[int] = set()
        for depot, row in enumerate(map(list, point.dispatch or ())):
            if row != self.rows[depot]:
                changed.update(compress(range(len(row)), map(ne, row, self.rows[depot])))
                self.rows[depot], self.sent[depot] = row, sum(row)
        broken = [fault for depot in range(len(self.sent)) for fault in self._judge_depot(depot)]
        return broken + [fault for fire in sorted(changed) for fault in self._judge_fire(fire)]

    def _judge_depot(self, position: int) -> list[tuple[str, str]]:
        depot, sent = self.instance.depots[position], self.sent[position]
        if sent > depot.engines:
            return [
                ("depot stock", f"sends {sent} engines from {shown(depot.name)}, which has {depot.engines}")
            ]
        return []

    def _judge_fire(self, position: int) -> list[tuple[str, str]]:
        column = [row[position] for row in self.rows]
        fire, count = self.instance.fires[position], sum(column)
        faults = []
        if fire.min_engines is not None and count < fire.min_engines:
            faults.append(("min engines", f"needs at least {fire.min_engines}"))
        if fire.max_engines is not None and count > fire.max_engines:
            faults.append(("max engines", f"may have at most {fire.max_engines}"))
        legs = [(depot, sent, self.travel[depot][position]) for depot, sent in enumerate(column) if sent]
        cut_off = [self.instance.depots[depot].name for depot, _, travel in legs if math.isinf(travel)]
        faults += [("unreachable", f"cannot be reached from {shown(name)}") for name in cut_off]
        net = -self.spread[position]
        for depot, sent, _ in legs:
            net += self.fighting[depot] * sent
        if net <= 0:
            faults.append(("net speed", "spreads at least as fast as they fight it"))
        if net <= 0 or cut_off:
            self.never_out.add(position)
        else:
            self.never_out.discard(position)
            if self.instance.counts_rescue_time:
                work = sum(self.speeds[depot] * sent * travel for depot, sent, travel in legs)
                time = Decimal(work) / net
            else:
                time = Decimal(fire.speed * self.travel[0][position]) / net
            self.total_time += time - self.fire_time[position]
            self.fire_time[position] = time
        return [(rule, f"sends {count} engines to {shown(fire.name)}, which {why}") for rule, why in faults]
