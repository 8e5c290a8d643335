"""Pyomo models that the solver layer's tests share."""

import numpy as np
import pyomo.environ as pyo

# Options under which a solver takes in the model and its start, however slow the machine, and then stops.
NO_SEARCH = {"highs": {"time_limit": 0}, "scip": {"limits/time": 0}}


def knapsack(unit=1.0):
    """Items 0 and 2 are best, and worth 9 units."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), domain=pyo.Binary)
    model.worth = pyo.Objective(
        expr=unit * (5 * model.x[0] + 6 * model.x[1] + 4 * model.x[2]), sense=pyo.maximize
    )
    model.weight = pyo.Constraint(expr=2 * model.x[0] + 4 * model.x[1] + 3 * model.x[2] <= 5)
    return model


def market_split(rows=5, columns=40):
    """Plans are easy to find, and a proof takes hours."""
    weights = np.random.default_rng(0).integers(0, 100, (rows, columns)).tolist()
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(columns), domain=pyo.Binary)
    model.miss = pyo.Var(range(rows), domain=pyo.NonNegativeReals)
    model.total = pyo.Objective(expr=1000 + sum(model.miss.values()))

    @model.Constraint(range(rows))
    def half(m, line):
        return (
            sum(w * x for w, x in zip(weights[line], m.x.values(), strict=True)) + m.miss[line]
            == sum(weights[line]) // 2
        )

    return model
