"""The shortage problem, as shared code sees it."""

from pathlib import Path

from fireopt.core.method import Method
from fireopt.core.problem import Problem
from fireopt.core.problem_parts import PlanFiles, PlanSpace, PlanViews, Samples, Term
from fireopt.heuristics.shortage.neighbour import neighbour
from fireopt.instances import shortage
from fireopt.instances.shortage.enumeration import all_plans
from fireopt.instances.shortage.plan_reading import read_tables
from fireopt.instances.shortage.small import small_instances
from fireopt.instances.shortage.views import decisions

PROBLEM = Problem(
    name="shortage",
    summary="Share scarce equipment among fire stations",
    instance_type=shortage.ShortageInstance,
    plan_type=shortage.ShortagePlan,
    check=shortage.check,
    methods=(
        Method(
            "exact",
            "algorithm",
            "fireopt.exact.shortage.exact:exact",
            "A Lagrangian bound, then `tight` on the counts left",
            "fireopt.exact.shortage.parameters:ExactParameters",
        ),
        Method("paper", "formulation", "fireopt.models.shortage.paper", "The paper's model (7) to (12)"),
        Method(
            "tight",
            "formulation",
            "fireopt.models.shortage.tight",
            "Piecewise-linear penalties, whatever the events",
        ),
        Method("greedy", "heuristic", "fireopt.heuristics.shortage.greedy:greedy", "The paper's Algorithm 1"),
        Method(
            "greedy-ls",
            "heuristic",
            "fireopt.heuristics.shortage.greedy:greedy_ls",
            "Algorithm 1, then Algorithm 2",
        ),
    ),
    generate=shortage.generate,
    evaluator="fireopt.heuristics.shortage.evaluator:evaluator",
    plan_tables=shortage.plan_tables,
    terms={
        "uncovered": Term("Events that a station cannot serve alone, weighted"),
        "own_shortfall": Term("Units that it lacks for them, weighted"),
        "pooled_shortfall": Term("Units that it lacks even with its neighbours', weighted"),
    },
    samples=Samples(
        examples=Path(shortage.__file__).with_name("examples"),
        small=small_instances,
        kernels=("fireopt.solving.scenario_warm_up:shortage",),
    ),
    space=PlanSpace(all_plans=all_plans, neighbour=neighbour),
    files=PlanFiles(read_tables=read_tables),
    views=PlanViews(summarise=shortage.summarise, decisions=decisions),
)
