"""What the engines formulations share: the ε-constraint, and the step between a model and a front."""

from typing import Any

import pyomo.environ as pyo

from fireopt.core.arrays import Ints
from fireopt.core.errors import InputError
from fireopt.instances.engines import EnginesInstance, EnginesPlan
from fireopt.instances.engines.times import fire_times
from fireopt.models.algebra import assign
from fireopt.models.timing import TimedModel, TimedSet


def new_model(name: str, instance: EnginesInstance, epsilon: int | None) -> pyo.ConcreteModel:
    """A model with the fires V, the depots K and the mutable limit `epsilon` on the engines sent."""
    instance.require_feasible()
    model = TimedModel(name)
    model.V = pyo.RangeSet(0, len(instance.fires) - 1)
    model.K = pyo.RangeSet(0, len(instance.depots) - 1)
    model.epsilon = pyo.Param(initialize=instance.engines if epsilon is None else epsilon, mutable=True)
    return model


def engines_by_depot(model: pyo.ConcreteModel, instance: EnginesInstance) -> pyo.Var:
    """The integers y[i, k], from depot k to fire i. An unreachable pair's has the upper bound 0."""
    reachable = instance.reachable.tolist()
    return pyo.Var(
        model.V,
        model.K,
        domain=pyo.NonNegativeIntegers,
        bounds=lambda _, i, k: (0, None if reachable[k][i] else 0),
    )


def depots_by_fire(instance: EnginesInstance) -> list[list[int]]:
    """K_i: the depots that reach each fire."""
    return [column.nonzero()[0].tolist() for column in instance.reachable.T]


def counts_by_fire(instance: EnginesInstance) -> list[range]:
    """The numbers of engines that each fire can get."""
    return [
        range(least, most + 1)
        for least, most in zip(instance.least.tolist(), instance.most.tolist(), strict=True)
    ]


def number_of_counts(instance: EnginesInstance) -> int:
    return int((instance.most - instance.least + 1).sum())


def net_speed(instance: EnginesInstance, fire: int, engines: Any) -> Any:
    """y·v_f − factor·v_s, for a number or a Pyomo expression y."""
    return (
        float(instance.least_net_speed[fire]) + (engines - int(instance.least[fire])) * instance.common_speed
    )


def choose_counts(model: pyo.ConcreteModel, instance: EnginesInstance, sent: Any) -> None:
    """Add the binaries z[i, n]: fire i gets exactly n engines. `sent(i)` is its number of engines."""
    counts = counts_by_fire(instance)
    model.z = pyo.Var(TimedSet(((i, n) for i in model.V for n in counts[i]), dimen=2), domain=pyo.Binary)

    @model.Constraint(model.V)
    def one_count(m: Any, i: int) -> Any:
        return sum(m.z[i, n] for n in counts[i]) == 1

    @model.Constraint(model.V)
    def count_is_sent(m: Any, i: int) -> Any:
        return sum(n * m.z[i, n] for n in counts[i]) == sent(i)


def extinguishing_time(
    model: pyo.ConcreteModel, instance: EnginesInstance, i: int, sent: Any, linear: bool
) -> Any:
    """The right side of (3) and (9). Linearised, it is a table of times by engine count."""
    burnt = float(instance.speeds[i] * instance.travel_time[0, i])
    if not linear:
        return burnt / net_speed(instance, i, sent)
    counts = range(instance.least[i], instance.most[i] + 1)
    return sum(burnt / net_speed(instance, i, n) * model.z[i, n] for n in counts)


def start_dispatch(model: pyo.ConcreteModel, plan: EnginesPlan) -> Ints:
    """The plan's last point that `epsilon` allows."""
    point = plan.within(model.epsilon.value)
    if point is None:
        raise InputError(f"the plan has no point with at most {model.epsilon.value} engines")
    return next(point.dispatches())


def load_counts(model: pyo.ConcreteModel, dispatch: Ints) -> None:
    if hasattr(model, "z"):
        assign(model.z, dict.fromkeys(enumerate(dispatch.sum(axis=0).tolist()), 1))


def load_times(model: pyo.ConcreteModel, instance: EnginesInstance, dispatch: Ints) -> None:
    assign(model.t, dict(enumerate(fire_times(instance, dispatch).tolist())))
