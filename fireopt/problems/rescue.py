"""The rescue problem, as shared code sees it."""

from pathlib import Path

from fireopt.core.method import Method
from fireopt.core.problem import Problem
from fireopt.core.problem_parts import Changes, PlanFiles, PlanSpace, PlanViews, Samples, Term
from fireopt.heuristics.rescue.neighbour import neighbour
from fireopt.instances import rescue
from fireopt.instances.rescue.closure import CLOSURE
from fireopt.instances.rescue.enumeration import all_plans
from fireopt.instances.rescue.plan_reading import read_tables
from fireopt.instances.rescue.small import small_instances
from fireopt.instances.rescue.views import QUANTITIES, calls, decisions, features
from fireopt.instances.rescue.warm_up import warm_up_instances
from fireopt.instances.rescue.windows import WINDOW_FIELDS

PROBLEM = Problem(
    name="rescue",
    summary="Assign and schedule rescue units to incidents (RUASP and RUASP/C)",
    instance_type=rescue.RescueInstance,
    plan_type=rescue.RescuePlan,
    check=rescue.check,
    methods=(
        Method(
            "exact",
            "algorithm",
            "fireopt.exact.rescue.exact:exact",
            "Branch, cut and price, and successive sublimation",
            parameters="fireopt.exact.rescue.parameters:ExactParameters",
            supports=WINDOW_FIELDS,
        ),
        Method("paper", "formulation", "fireopt.models.rescue.paper", "The paper's quadratic models"),
        Method(
            "tight",
            "formulation",
            "fireopt.models.rescue.tight",
            "A flow indexed by the severity still to serve, or with time windows a flow of time",
            supports=WINDOW_FIELDS,
        ),
        Method(
            "subtour", "formulation", "fireopt.models.rescue.subtour", "Arcs, with subtours eliminated lazily"
        ),
        Method(
            "greedy",
            "heuristic",
            "fireopt.heuristics.rescue.greedy:greedy",
            "The paper's GREEDY",
            supports=("release",),
        ),
        Method(
            "sched",
            "heuristic",
            "fireopt.heuristics.rescue.sched:sched",
            "The paper's SCHED",
            supports=("release",),
        ),
        Method(
            "search",
            "heuristic",
            "fireopt.heuristics.rescue.search:search",
            "Restarts of ruin and recreate, and of iterated local search",
            parameters="fireopt.heuristics.rescue.parameters:SearchParameters",
            supports=WINDOW_FIELDS,
        ),
    ),
    generate=rescue.generate,
    evaluator="fireopt.heuristics.rescue.evaluator:evaluator",
    plan_tables=rescue.plan_tables,
    terms={
        "waiting": Term(
            "Severity × the time until a unit sets out for the incident, and its wait for a release"
        ),
        "travel": Term("Severity × the time that the unit takes to get there"),
        "processing": Term("Severity × the time that it works there"),
    },
    samples=Samples(
        examples=Path(rescue.__file__).with_name("examples"),
        small=small_instances,
        warm_up=warm_up_instances,
        kernels=("fireopt.solving.scenario_warm_up:rescue",),
    ),
    space=PlanSpace(all_plans=all_plans, neighbour=neighbour),
    files=PlanFiles(read_tables=read_tables),
    views=PlanViews(
        summarise=rescue.summarise, quantities=QUANTITIES, decisions=decisions, calls=calls, features=features
    ),
    changes=Changes(replan=rescue.replan, closure=CLOSURE),
)
