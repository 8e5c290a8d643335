"""The algorithms and heuristics for a set of scenarios, and its evaluator."""

from fireopt.core.method import Method
from fireopt.core.problem import AnyProblem


def own_methods(base: AnyProblem) -> list[Method]:
    """The methods beside the extensive forms. `base` may be a variant."""
    return []


def evaluator_of(base: AnyProblem) -> str | None:
    return None
