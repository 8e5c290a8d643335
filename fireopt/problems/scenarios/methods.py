"""The algorithms and heuristics for a set of scenarios, and its evaluator."""

from fireopt.core.method import Method
from fireopt.core.problem import AnyProblem


def own_methods(base: AnyProblem) -> list[Method]:
    """The methods beside the extensive forms. They know nothing of a variant's rules, so it has none."""
    if base.base is not None:
        return []
    features = base.method("exact").supports
    return [
        Method(
            "exact",
            "algorithm",
            "fireopt.exact.scenarios.exact:exact",
            "The base problem's `exact` where the risk is linear, and otherwise a decomposition",
            parameters="fireopt.exact.scenarios.parameters:ExactParameters",
            supports=features,
        ),
        Method(
            "search",
            "heuristic",
            "fireopt.heuristics.scenarios.search:search",
            "The base problem's heuristic on weighted means of the scenarios, and annealing",
            parameters="fireopt.heuristics.scenarios.parameters:SearchParameters",
            supports=features,
        ),
    ]


def evaluator_of(base: AnyProblem) -> str | None:
    return "fireopt.heuristics.scenarios.evaluator:Evaluator" if base.base is None else None
