"""A linear form of the rescue time, for depots whose engines differ in speed.

A *mix* says how many engines of each speed a fire gets. It fixes the fire's net speed, so the time is then linear in
the depots that send them. Every mix that outpaces the fire is listed, by exact arithmetic, and so no solver's
tolerance decides whether a fire goes out.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from fireopt.core.arrays import Ints
from fireopt.instances.engines import EnginesInstance
from fireopt.instances.engines.times import column_net_speeds
from fireopt.models.algebra import assign
from fireopt.models.engines.common import depots_by_fire
from fireopt.models.timing import TimedSet, timed


class Mix(NamedTuple):
    """Engines by speed, slowest first, and the net speed that they give a fire."""

    engines: tuple[int, ...]
    net_speed: float


def rescue_times(model: pyo.ConcreteModel, instance: EnginesInstance) -> list[Any]:
    """Tie the model's y[i, k] to a choice of mixes, and return each fire's time.

    ```text
    Σ_j x_ij = 1                          for each fire i                        one_mix
    Σ_{k: v_k = v} g_ijk = n_ijv x_ij     for each i, mix j and speed v          flows_make_the_mix
    y_ik = Σ_j g_ijk                      for each fire i and depot k            mix_is_sent
    time of fire i = Σ_j Σ_k v_k T_ik g_ijk / (Σ_v v n_ijv − φ v_si)
    ```

    The binary x_ij is `mix[i, j]`, and the integer g_ijk is `mix_flow[i, j, k]`. Mix j has n_ijv engines of speed v.
    Where no other depot has k's speed, g_ijk is n_ijv x_ij, and needs neither a variable nor a row.
    """
    kind = _kinds(instance).tolist()
    shares_speed = [kind.count(own) > 1 for own in kind]
    depots = depots_by_fire(instance)
    mixes = {(i, j): mix for i in model.V for j, mix in enumerate(_mixes(instance, i))}
    # n_ijv for the speed of depot k, wherever that depot may send an engine.
    engines = {
        (i, j, k): mix.engines[kind[k]]
        for (i, j), mix in timed(mixes.items())
        for k in depots[i]
        if mix.engines[kind[k]]
    }
    model.mix = pyo.Var(TimedSet(iter(mixes), dimen=2), domain=pyo.Binary)
    # Integer y would imply integer flows. Stating it keeps an exported model safe from SCIP's default presolve.
    flows = ((i, j, k) for i, j, k in engines if shares_speed[k])
    model.mix_flow = pyo.Var(TimedSet(flows, dimen=3), domain=pyo.NonNegativeIntegers)

    # The terms of each sum.
    choices = defaultdict(list)
    of_speed = defaultdict(list)
    of_depot = defaultdict(list)
    times = defaultdict(list)
    work = (instance.fighting_speeds[:, None] * instance.travel_time).tolist()
    for i, j in mixes:
        choices[i].append(model.mix[i, j])
    for (i, j, k), count in timed(engines.items()):
        if shares_speed[k]:
            sent = model.mix_flow[i, j, k]
            of_speed[i, j, kind[k]].append(sent)
        else:
            sent = count * model.mix[i, j]
        of_depot[i, k].append(sent)
        times[i].append(work[k][i] / mixes[i, j].net_speed * sent)

    @model.Constraint(model.V)
    def one_mix(m: Any, i: int) -> Any:
        return sum(choices[i]) == 1

    @model.Constraint(TimedSet(iter(of_speed), dimen=3))
    def flows_make_the_mix(m: Any, i: int, j: int, v: int) -> Any:
        return sum(of_speed[i, j, v]) == mixes[i, j].engines[v] * m.mix[i, j]

    @model.Constraint(model.V, model.K)
    def mix_is_sent(m: Any, i: int, k: int) -> Any:
        return m.y[i, k] == sum(of_depot[i, k])

    return [sum(times[i]) for i in model.V]


def nonzeros(instance: EnginesInstance) -> int:
    """An upper estimate. A fire's mixes are limited by the engines of each speed, and by its own most."""
    mixes = 0
    for fire, most in enumerate(instance.most.tolist()):
        available = _available(instance, fire)
        by_stock = math.prod(min(engines, most) + 1 for engines in available)
        mixes += min(by_stock, math.comb(most + len(available), most))
    return (4 * len(instance.depots) + 1) * mixes


def load_mixes(model: pyo.ConcreteModel, instance: EnginesInstance, dispatch: Ints) -> None:
    chosen = []
    for fire, column in enumerate(dispatch.T):
        listed = [mix.engines for mix in _mixes(instance, fire)]
        chosen.append(listed.index(tuple(_by_kind(instance, column))))
    assign(model.mix, dict.fromkeys(enumerate(chosen), 1))
    sent = {(i, chosen[i], k): int(engines) for (k, i), engines in np.ndenumerate(dispatch) if engines}
    assign(model.mix_flow, sent)


def _kinds(instance: EnginesInstance) -> Ints:
    """By depot, the position of its speed among the different speeds."""
    return np.unique(instance.fighting_speeds, return_inverse=True)[1]


def _by_kind(instance: EnginesInstance, engines: Ints) -> list[int]:
    """Engines by depot, added up by speed."""
    counts: list[int] = np.bincount(_kinds(instance), engines).astype(np.int64).tolist()
    return counts


def _available(instance: EnginesInstance, fire: int) -> list[int]:
    return _by_kind(instance, instance.stock * instance.reachable[:, fire])


def _mixes(instance: EnginesInstance, fire: int) -> list[Mix]:
    """Each mix that puts the fire out within its limits."""
    mixes = np.array(list(timed(_counts_within(_available(instance, fire), int(instance.most[fire])))))
    # Any one depot of a speed can stand for all of them.
    columns = np.zeros((len(mixes), len(instance.depots)), dtype=np.int64)
    columns[:, np.unique(instance.fighting_speeds, return_index=True)[1]] = mixes
    net_speeds = column_net_speeds(instance, columns, fire)
    feasible = (net_speeds > 0) & (mixes.sum(axis=1) >= instance.least[fire])
    return list(map(Mix, map(tuple, mixes[feasible].tolist()), net_speeds[feasible].tolist()))


def _counts_within(available: list[int], most: int) -> Iterator[tuple[int, ...]]:
    if not available:
        yield ()
        return
    for first in range(min(available[0], most) + 1):
        for others in _counts_within(available[1:], most - first):
            yield first, *others
