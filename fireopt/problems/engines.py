"""The engines problem, as shared code sees it."""

from pathlib import Path

from fireopt.core.method import Method
from fireopt.core.problem import Problem
from fireopt.core.problem_parts import Changes, PlanFiles, PlanSpace, PlanViews, Samples, Term
from fireopt.heuristics.engines.neighbour import neighbour
from fireopt.instances import engines
from fireopt.instances.engines.closure import CLOSURE
from fireopt.instances.engines.enumeration import all_plans
from fireopt.instances.engines.instance import MIXED_SPEEDS
from fireopt.instances.engines.plan_reading import read_tables
from fireopt.instances.engines.small import small_instances
from fireopt.instances.engines.views import FRONT, QUANTITIES, decisions
from fireopt.instances.engines.warm_up import warm_up_instances

PROBLEM = Problem(
    name="engines",
    summary="Send fire engines to the points of a forest fire: the front of time against engines",
    instance_type=engines.EnginesInstance,
    plan_type=engines.EnginesPlan,
    check=engines.check,
    methods=(
        Method(
            "exact",
            "algorithm",
            "fireopt.exact.engines.front:exact",
            "Marginal allocation for one depot; branch and bound for several",
            "fireopt.exact.engines.parameters:ExactParameters",
            supports=("rescue time", "several depots", MIXED_SPEEDS),
        ),
        Method(
            "paper",
            "formulation",
            "fireopt.models.engines.paper",
            "Model P, or P_M for the rescue time",
            supports=("rescue time", "several depots", MIXED_SPEEDS),
        ),
        Method(
            "paper-p0",
            "formulation",
            "fireopt.models.engines.paper_p0",
            "Model P0, with a binary for each engine and fire",
        ),
        Method(
            "tight",
            "formulation",
            "fireopt.models.engines.tight",
            "Linear, with a binary for each fire and engine count",
            supports=("rescue time", "several depots", MIXED_SPEEDS),
        ),
        Method(
            "dp",
            "algorithm",
            "fireopt.exact.engines.dp:dp",
            "The paper's dynamic programme (one depot)",
            supports=("rescue time",),
        ),
        Method(
            "greedy",
            "heuristic",
            "fireopt.heuristics.engines.greedy:greedy",
            "The paper's Algorithm 1 (one depot)",
            "fireopt.heuristics.engines.parameters:GreedyParameters",
            supports=("rescue time",),
        ),
        Method(
            "search",
            "heuristic",
            "fireopt.heuristics.engines.search:search",
            "Local search over all depots",
            "fireopt.heuristics.engines.parameters:SearchParameters",
            supports=("rescue time", "several depots", MIXED_SPEEDS),
        ),
    ),
    generate=engines.generate,
    evaluator="fireopt.heuristics.engines.evaluator:evaluator",
    plan_tables=engines.plan_tables,
    terms={
        "time": Term("The fires' times added up, at the front's last point"),
        "engines": Term("Engines sent at the last point", counted=False),
        "points": Term("Points on the front", counted=False),
    },
    front=FRONT,
    formulation_driver="fireopt.exact.engines.epsilon:solve_front",
    samples=Samples(
        examples=Path(engines.__file__).with_name("examples"),
        small=small_instances,
        warm_up=warm_up_instances,
        kernels=("fireopt.solving.scenario_warm_up:engines",),
    ),
    space=PlanSpace(all_plans=all_plans, neighbour=neighbour),
    files=PlanFiles(field="front", read_tables=read_tables),
    views=PlanViews(summarise=engines.summarise, quantities=QUANTITIES, decisions=decisions),
    changes=Changes(closure=CLOSURE),
)
