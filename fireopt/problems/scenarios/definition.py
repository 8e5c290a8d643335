"""The `Problem` of a base problem's scenarios. Its plans are the base problem's, and are shown in the mean scenario."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from fireopt.core.budget import Budget
from fireopt.core.method import Method
from fireopt.core.problem import AnyProblem, Problem
from fireopt.core.problem_parts import PlanFiles, PlanSpace, PlanViews, Samples, Term
from fireopt.core.records import Plan
from fireopt.core.verdict import Tables
from fireopt.instances.scenarios.building import with_values
from fireopt.instances.scenarios.instance import REGRET_ENDING, Scenarios
from fireopt.instances.scenarios.optima import UNPROVEN
from fireopt.instances.scenarios.recourse import adapted
from fireopt.instances.scenarios.small import small_scenarios
from fireopt.problems.scenarios.checking import ScenariosChecker
from fireopt.problems.scenarios.methods import evaluator_of, own_methods
from fireopt.problems.variants.methods import local_search

_REGRET_TERMS = {
    "own_optimum": Term("The optimum of the scenario with the largest regret"),
    UNPROVEN: Term("Scenarios whose optimum is only the best value found", counted=False),
}


def scenarios_problem(base: AnyProblem, name: str) -> AnyProblem:
    check = ScenariosChecker(base)
    return Problem(
        name=name,
        summary=f"One plan for several scenarios of {base.name}",
        instance_type=Scenarios,
        plan_type=base.plan_type,
        check=check,
        methods=_methods(base, check),
        maximise=base.maximise and not name.endswith(REGRET_ENDING),
        front=base.front and base.front._replace(value="objective", measure=partial(_measure, base)),
        measure=risk_name,
        formulation_driver="fireopt.exact.formulation.extensive:solve_extensive_form",
        evaluator=evaluator_of(base),
        plan_tables=partial(_tables, base),
        terms={**base.terms, **_REGRET_TERMS},
        samples=Samples(small=base.samples.small and partial(small_scenarios, base.samples.small)),
        space=PlanSpace(
            all_plans=base.space.all_plans and partial(_all_plans, base),
            neighbour=_in_mean_scenario(base.space.neighbour),
        ),
        files=PlanFiles(
            field=base.files.field,
            read_tables=_in_mean_scenario(base.files.read_tables),
            complete=_in_mean_scenario(base.files.complete),
            restate=check.restated,
        ),
        views=PlanViews(
            summarise=partial(_summary, base),
            term_weights=partial(_term_weights, base),
            quantities=_quantities(base),
            decisions=_in_mean_scenario(base.views.decisions),
            calls=_in_mean_scenario(base.views.calls),
            features=_in_mean_scenario(base.views.features),
        ),
        base=base,
        has_scenarios=True,
    )


def _methods(base: AnyProblem, check: ScenariosChecker) -> list[Method]:
    """The default comes first: `exact`, or else the extensive form of `tight`."""
    forms = [
        replace(method, summary=f"The extensive form of `{method.name}`")
        for method in base.methods
        if method.kind == "formulation" and method.name in ("tight", "paper")
    ]
    methods = [*forms, _variant_search(base, check)] if base.is_variant else [*forms, *own_methods(base)]
    return sorted(methods, key=lambda method: (method.name != "exact", method.name != "tight"))


def _in_mean_scenario(function: Callable[..., Any] | None) -> Callable[..., Any] | None:
    """A function of the base problem's instance and more, as one of the scenarios and more."""
    return function and partial(_call_in_mean_scenario, function)


def _call_in_mean_scenario(function: Callable[..., Any], many: Scenarios, *arguments: Any) -> Any:
    return function(many.mean_instance(), *arguments)


def risk_name(many: Scenarios, value: str | None = None) -> str:
    """What the objective measures, such as `expected rescue time`. `value` names the base problem's objective."""
    return {
        "mean": f"expected {value or 'value'}",
        "cvar": f"CVaR at {many.level:g}" + (f" of the {value}" if value else ""),
        "worst": f"worst {value or 'value'}",
        "regret": "largest regret" + (f" in the {value}" if value else ""),
    }[many.risk]


def _measure(base: AnyProblem, many: Scenarios) -> str:
    assert base.front is not None
    return risk_name(many, base.front.measure(many.base) if base.front.measure else base.front.value)


def _tables(base: AnyProblem, many: Scenarios, plan: Plan) -> Tables:
    """The plan's tables in the mean scenario. Each point of a front also has its risk, as its objective."""
    tables: Tables = base.plan_tables(many.mean_instance(), plan)
    if base.front is not None:
        for row, (_, value) in zip(next(iter(tables.values())), base.front.points(plan), strict=True):
            row["objective"] = value
    return tables


def _summary(base: AnyProblem, many: Scenarios, plan: Plan) -> str:
    # The summary of a front tells how the base objective falls along it.
    summary = "" if base.front else base.views.summarise(many.mean_instance(), plan)
    return summary and f"In the mean scenario: {summary}"


def _term_weights(base: AnyProblem, many: Scenarios) -> dict[str, float]:
    own = base.views.term_weights
    weights = (
        dict(own(many.base)) if own else {name: 1.0 for name, term in base.terms.items() if term.counted}
    )
    if many.risk != "regret":
        return weights
    sign = -1.0 if base.maximise else 1.0
    return {name: sign * weight for name, weight in weights.items()} | {"own_optimum": -sign}


def _quantities(base: AnyProblem) -> dict[str, Any]:
    quantities = dict(base.views.quantities)
    return quantities | ({"own_optimum": quantities["objective"]} if "objective" in quantities else {})


def _all_plans(base: AnyProblem, many: Scenarios) -> Iterable[Plan]:
    """Each choice of the decisions. One that is feasible in every scenario is among the mean scenario's."""
    assert base.space.all_plans is not None
    if base.family != "location":
        return base.space.all_plans(many.mean_instance())
    from fireopt.instances.location import LocationPlan
    from fireopt.instances.location.enumeration import all_fleets

    # The fleets of an instance end at its largest need.
    neediest = with_values(many.base, {"incidents.needs": many.values("incidents.needs").max(axis=0)})
    fleets = (LocationPlan.from_positions(neediest, fleet, []) for fleet in all_fleets(neediest))
    return (adapted(many.mean_instance(), fleet) for fleet in fleets)


def _variant_search(base: AnyProblem, check: ScenariosChecker) -> Method:
    """A variant's local search, from a plan for the mean scenario, judged by the checker of the scenarios."""
    assert base.base is not None
    start = [method for method in base.base.methods if method.kind == "heuristic"][-1]
    in_mean = replace(
        base.base,
        methods=[replace(start, target=partial(_plan_for_mean_scenario, start))],
        space=PlanSpace(neighbour=_in_mean_scenario(base.space.neighbour)),
    )
    return replace(base.method("search"), target=partial(local_search, in_mean, check, start.name))


def _plan_for_mean_scenario(heuristic: Method, many: Scenarios, budget: Budget) -> Any:
    return heuristic.code(many.mean_instance(), budget)
