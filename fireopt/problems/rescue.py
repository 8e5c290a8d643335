"""The rescue problem, as shared code sees it."""

from pathlib import Path

from fireopt.core.method import Method
from fireopt.core.problem import Problem, Term
from fireopt.instances import rescue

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
        ),
        Method("paper", "formulation", "fireopt.models.rescue.paper", "The paper's quadratic models"),
        Method(
            "tight",
            "formulation",
            "fireopt.models.rescue.tight",
            "A flow indexed by the severity still to serve",
        ),
        Method("greedy", "heuristic", "fireopt.heuristics.rescue.greedy:greedy", "The paper's GREEDY"),
        Method("sched", "heuristic", "fireopt.heuristics.rescue.sched:sched", "The paper's SCHED"),
        Method(
            "search",
            "heuristic",
            "fireopt.heuristics.rescue.search:search",
            "Restarts of ruin and recreate, and of GILS-RVND",
            parameters="fireopt.heuristics.rescue.parameters:SearchParameters",
        ),
    ),
    generate=rescue.generate,
    small_instances="fireopt.instances.rescue.small:small_instances",
    warm_up_instances="fireopt.instances.rescue.warm_up:warm_up_instances",
    evaluator="fireopt.heuristics.rescue.evaluator:evaluator",
    examples_folder=Path(rescue.__file__).with_name("examples"),
    replan=rescue.replan,
    summarise=rescue.summarise,
    plan_tables=rescue.plan_tables,
    terms={
        "waiting": Term("Severity × the time until a unit sets out for the incident"),
        "travel": Term("Severity × the time that the unit takes to get there"),
        "processing": Term("Severity × the time that it works there"),
    },
    read_tables="fireopt.instances.rescue.plan_reading:read_tables",
    decisions="fireopt.instances.rescue.views:decisions",
    quantities="fireopt.instances.rescue.views:QUANTITIES",
    calls="fireopt.instances.rescue.views:calls",
    features="fireopt.instances.rescue.views:features",
    closure="fireopt.instances.rescue.closure:CLOSURE",
    picture="fireopt.reports.plots.rescue:PICTURE",
)
