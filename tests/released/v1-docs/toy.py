"""A sixth problem and a third back end, as another package would write them."""

from typing import Literal

import numpy as np
import pyomo.environ as pyo
import scipy.optimize

import fireopt
from fireopt import solvers


class Tool(fireopt.Record):
    name: str
    mass: float
    worth: float


class Packing(fireopt.Instance):
    problem: Literal["packing"] = "packing"
    payload: float
    tools: tuple[Tool, ...]


class Load(fireopt.Plan):
    taken: tuple[str, ...]


def check(instance, plan):
    taken = [tool for tool in instance.tools if tool.name in plan.taken]
    too_heavy = sum(tool.mass for tool in taken) > instance.payload
    worth = sum(tool.worth for tool in taken)
    return fireopt.Verdict(worth, {"worth": worth}, (fireopt.Violation("payload", "too heavy"),) * too_heavy)


def generate(*, tools: int = 6, seed: int = 0) -> Packing:
    draws = np.random.default_rng(seed).integers(1, 20, (tools, 2)).tolist()
    return Packing(payload=25, tools=[Tool(name=f"T{i}", mass=m, worth=w) for i, (m, w) in enumerate(draws)])


class GreedyParameters(fireopt.Parameters):
    most: int = 99


def greedy(instance, budget, **options):
    taken, room = [], instance.payload
    for tool in sorted(instance.tools, key=lambda tool: tool.mass / tool.worth):
        if tool.mass <= room and len(taken) < GreedyParameters(**options).most:
            taken, room = [*taken, tool.name], room - tool.mass
    return Load(taken=taken)


class Knapsack:
    def build(self, instance):
        model = pyo.ConcreteModel()
        model.x = pyo.Var([tool.name for tool in instance.tools], domain=pyo.Binary)
        model.worth = pyo.Objective(
            expr=sum(t.worth * model.x[t.name] for t in instance.tools), sense="maximize"
        )
        model.payload = pyo.Constraint(
            expr=sum(t.mass * model.x[t.name] for t in instance.tools) <= instance.payload
        )
        return model

    def read_plan(self, model, instance):
        return Load(taken=[name for name, x in model.x.items() if x.value > 0.5])


PROBLEM = fireopt.Problem(
    name="packing",
    summary="Load a truck",
    instance_type=Packing,
    plan_type=Load,
    check=check,
    methods=[
        fireopt.Method("exact", "formulation", Knapsack()),
        fireopt.Method("greedy", "heuristic", greedy, parameters=GreedyParameters),
    ],
    maximise=True,
    generate=generate,
    plan_tables=lambda instance, plan: {"taken": [{"tool": name} for name in plan.taken]},
    terms={"worth": fireopt.Term("What the tools are worth")},
)


def run_scipy(matrices, start, watch):
    sign = -1 if matrices.maximise else 1
    found = scipy.optimize.milp(
        sign * matrices.costs,
        integrality=matrices.integer,
        bounds=(matrices.lower, matrices.upper),
        constraints=(matrices.rows, matrices.row_lower, matrices.row_upper),
        options={"time_limit": watch.begin_search(), "mip_rel_gap": watch.settings.solver_gap},
    )
    if found.x is None:
        return "infeasible" if found.status == 2 else "time_limit"
    watch.found(sign * found.fun + matrices.offset, found.x)
    watch.proved(
        sign * (found.fun if found.mip_dual_bound is None else found.mip_dual_bound) + matrices.offset
    )
    return "solved" if found.status == 0 else "time_limit"


BACKEND = solvers.Backend("toy", run_scipy)
