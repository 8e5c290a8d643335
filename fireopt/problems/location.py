"""The location problem, as shared code sees it."""

from pathlib import Path

from fireopt.core.method import Method
from fireopt.core.problem import Problem
from fireopt.core.problem_parts import Changes, PlanFiles, PlanSpace, PlanViews, Samples, Term
from fireopt.heuristics.location.neighbour import neighbour
from fireopt.instances import location
from fireopt.instances.location.closure import CLOSURE
from fireopt.instances.location.enumeration import all_plans
from fireopt.instances.location.fleet_plan import complete_plan, outdated_assignment
from fireopt.instances.location.plan_reading import read_tables
from fireopt.instances.location.small import small_instances
from fireopt.instances.location.statement import FEATURES
from fireopt.instances.location.views import QUANTITIES, calls, decisions, features
from fireopt.instances.location.warm_up import warm_up_instances

PROBLEM = Problem(
    name="location",
    summary="Place several types of fire vehicle at stations (JLAO)",
    instance_type=location.LocationInstance,
    plan_type=location.LocationPlan,
    check=location.check,
    methods=(
        Method(
            "exact",
            "algorithm",
            "fireopt.exact.location.exact:exact",
            "`search`, then a bound tightened until it closes",
            parameters="fireopt.exact.location.parameters:ExactParameters",
            supports=FEATURES,
        ),
        Method(
            "paper",
            "formulation",
            "fireopt.models.location.paper",
            "The paper's model (1) to (15)",
            supports=FEATURES,
        ),
        Method(
            "tight",
            "formulation",
            "fireopt.models.location.tight",
            "Shortfalls by response radius, with no assignment",
            supports=FEATURES,
        ),
        Method(
            "stingy",
            "heuristic",
            "fireopt.heuristics.location.stingy:stingy",
            "The paper's stingy heuristic",
            supports=FEATURES,
        ),
        Method(
            "stingy-interchange",
            "heuristic",
            "fireopt.heuristics.location.stingy:stingy_interchange",
            "The stingy heuristic, then the paper's interchange",
            supports=FEATURES,
        ),
        Method(
            "search",
            "heuristic",
            "fireopt.heuristics.location.search:search",
            "A greedy fleet, then a memetic search with simulated annealing",
            parameters="fireopt.heuristics.location.parameters:SearchParameters",
            supports=FEATURES,
        ),
    ),
    generate=location.generate,
    evaluator="fireopt.heuristics.location.evaluator:evaluator",
    plan_tables=location.plan_tables,
    terms={
        "opening": Term("Opening the stations that hold any vehicle"),
        "installation": Term("Placing the vehicles at their stations"),
        "travel": Term("Sending them to the incidents"),
        "damage": Term("What is lost until each incident's last vehicle arrives"),
        "vehicles": Term("The size of the fleet", counted=False),
        "mean_response_time": Term("Until the last vehicle arrives, weighted by frequency", counted=False),
        "first_in_time": Term("The share of calls whose first vehicle meets the standard", counted=False),
        "last_in_time": Term("The share of calls whose last vehicle meets the standard", counted=False),
        "first_90th_percentile": Term("Nine calls in ten have a vehicle by then", counted=False),
        "last_90th_percentile": Term("Nine calls in ten have all their vehicles by then", counted=False),
    },
    samples=Samples(
        examples=Path(location.__file__).with_name("examples"),
        small=small_instances,
        warm_up=warm_up_instances,
        kernels=("fireopt.simulation.simulate:warm_up", "fireopt.solving.scenario_warm_up:location"),
    ),
    space=PlanSpace(all_plans=all_plans, neighbour=neighbour),
    files=PlanFiles(read_tables=read_tables, complete=complete_plan, outdated_part=outdated_assignment),
    views=PlanViews(
        summarise=location.summarise,
        quantities=QUANTITIES,
        decisions=decisions,
        calls=calls,
        features=features,
    ),
    changes=Changes(closure=CLOSURE),
)
