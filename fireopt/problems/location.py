"""The location problem, as shared code sees it."""

from pathlib import Path

from fireopt.core.method import Method
from fireopt.core.problem import Problem, Term
from fireopt.instances import location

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
        ),
        Method("paper", "formulation", "fireopt.models.location.paper", "The paper's model (1) to (15)"),
        Method(
            "tight",
            "formulation",
            "fireopt.models.location.tight",
            "Shortfalls by response radius, with no assignment",
        ),
        Method(
            "stingy", "heuristic", "fireopt.heuristics.location.stingy:stingy", "The paper's stingy heuristic"
        ),
        Method(
            "stingy-interchange",
            "heuristic",
            "fireopt.heuristics.location.stingy:stingy_interchange",
            "The stingy heuristic, then the paper's interchange",
        ),
        Method(
            "search",
            "heuristic",
            "fireopt.heuristics.location.search:search",
            "A greedy fleet, then a memetic search with simulated annealing",
            parameters="fireopt.heuristics.location.parameters:SearchParameters",
        ),
    ),
    generate=location.generate,
    examples_folder=Path(location.__file__).with_name("examples"),
    small_instances="fireopt.instances.location.small:small_instances",
    warm_up_instances="fireopt.instances.location.warm_up:warm_up_instances",
    evaluator="fireopt.heuristics.location.evaluator:evaluator",
    summarise=location.summarise,
    plan_tables=location.plan_tables,
    terms={
        "installation": Term("Placing the vehicles at their stations"),
        "travel": Term("Sending them to the incidents"),
        "damage": Term("What is lost until each incident's last vehicle arrives"),
        "vehicles": Term("The size of the fleet", counted=False),
        "mean_response_time": Term("Until the last vehicle arrives, weighted by frequency", counted=False),
    },
    picture="fireopt.reports.plots.location:PICTURE",
    read_tables="fireopt.instances.location.plan_reading:read_tables",
    complete_plan="fireopt.instances.location.fleet_plan:complete_plan",
    decisions="fireopt.instances.location.views:decisions",
    quantities="fireopt.instances.location.views:QUANTITIES",
    calls="fireopt.instances.location.views:calls",
    features="fireopt.instances.location.views:features",
    closure="fireopt.instances.location.closure:CLOSURE",
)
