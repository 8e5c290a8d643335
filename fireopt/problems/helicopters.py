"""The helicopters problem, as shared code sees it."""

from pathlib import Path

from fireopt.core.method import Method
from fireopt.core.problem import Problem
from fireopt.core.problem_parts import Changes, PlanFiles, PlanSpace, PlanViews, Samples, Term
from fireopt.heuristics.helicopters.neighbour import neighbour
from fireopt.instances import helicopters
from fireopt.instances.helicopters.closure import CLOSURE
from fireopt.instances.helicopters.enumeration import all_plans
from fireopt.instances.helicopters.plan_reading import read_tables
from fireopt.instances.helicopters.small_days import small_days
from fireopt.instances.helicopters.views import decisions, features

PROBLEM = Problem(
    name="helicopters",
    summary="Plan a day of firefighting helicopters",
    instance_type=helicopters.HelicoptersInstance,
    plan_type=helicopters.HelicoptersPlan,
    check=helicopters.check,
    methods=(
        Method(
            "exact",
            "algorithm",
            "fireopt.exact.helicopters.exact:exact",
            "`search`, a bound, and a proof where in reach",
            parameters="fireopt.exact.helicopters.parameters:ExactParameters",
            supports=("lexicographic",),
        ),
        Method(
            "paper",
            "formulation",
            "fireopt.models.helicopters.paper",
            "The paper's whole MILP",
            supports=("lexicographic",),
        ),
        Method(
            "tight",
            "formulation",
            "fireopt.models.helicopters.tight",
            "Flows on a time-expanded network",
            supports=("lexicographic",),
        ),
        Method(
            "greedy",
            "heuristic",
            "fireopt.heuristics.helicopters.greedy:greedy",
            "The paper's construction and repairs",
            supports=("lexicographic",),
        ),
        Method(
            "sa",
            "heuristic",
            "fireopt.heuristics.helicopters.sa:sa",
            "The paper's simulated annealing",
            parameters="fireopt.heuristics.helicopters.parameters:AnnealingParameters",
            supports=("lexicographic",),
        ),
        Method(
            "ils",
            "heuristic",
            "fireopt.heuristics.helicopters.ils:ils",
            "The paper's iterated local search",
            parameters="fireopt.heuristics.helicopters.parameters:LocalSearchParameters",
            supports=("lexicographic",),
        ),
        Method(
            "search",
            "heuristic",
            "fireopt.heuristics.helicopters.search:search",
            "Large neighbourhoods by shortest paths",
            parameters="fireopt.heuristics.helicopters.parameters:SearchParameters",
            supports=("lexicographic",),
        ),
    ),
    maximise=True,
    generate=helicopters.generate,
    evaluator="fireopt.heuristics.helicopters.evaluator:Evaluator",
    plan_tables=helicopters.plan_tables,
    terms={
        "drops": Term("Capacity × efficiency, over the intervals spent dropping"),
        "flight": Term("Intervals spent flying between places"),
        "service": Term("Intervals spent loading or dropping"),
        "change": Term("Changes of circuit"),
        "blank": Term("Intervals with no helicopter at work"),
        "unused": Term("Intervals of flight time left unused before a rest"),
    },
    formulation_driver="fireopt.exact.helicopters.stages:solve_formulation",
    samples=Samples(examples=Path(helicopters.__file__).with_name("examples"), small=small_days),
    space=PlanSpace(all_plans=all_plans, neighbour=neighbour),
    files=PlanFiles(read_tables=read_tables),
    views=PlanViews(
        summarise=helicopters.summarise,
        term_weights=lambda day: {term: w if term == "drops" else -w for term, w in day.term_weights.items()},
        decisions=decisions,
        features=features,
    ),
    changes=Changes(replan=helicopters.replan, closure=CLOSURE),
)
