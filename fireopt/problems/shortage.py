"""The shortage problem, as shared code sees it."""

from pathlib import Path

from fireopt.core.method import Method
from fireopt.core.problem import Problem, Term
from fireopt.instances import shortage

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
    small_instances="fireopt.instances.shortage.small:small_instances",
    evaluator="fireopt.heuristics.shortage.evaluator:evaluator",
    examples_folder=Path(shortage.__file__).with_name("examples"),
    summarise=shortage.summarise,
    plan_tables=shortage.plan_tables,
    terms={
        "uncovered": Term("Events that a station cannot serve alone, weighted"),
        "own_shortfall": Term("Units that it lacks for them, weighted"),
        "pooled_shortfall": Term("Units that it lacks even with its neighbours', weighted"),
    },
    picture="fireopt.reports.plots.shortage:PICTURE",
    read_tables="fireopt.instances.shortage.plan_reading:read_tables",
    decisions="fireopt.instances.shortage.views:decisions",
)
