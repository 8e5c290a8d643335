"""Scores several methods' plans on common random numbers: all meet the same scenarios, so their values are pairs."""

from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fireopt.analysis.uncertainty.assessment import Assessment, assess
from fireopt.analysis.uncertainty.inputs import fresh_sample, scenarios_from
from fireopt.analysis.uncertainty.intervals import Interval
from fireopt.core.errors import InputError
from fireopt.core.records import Instance
from fireopt.instances.scenarios.instance import Scenarios
from fireopt.io.documents import Source
from fireopt.problems.registry import problem_named

# Scenarios, a number of fresh ones to draw like the instance's own, or a function that makes them from the instance.
AssessOn = Source | int | Callable[[Any], Source]
Key = TypeVar("Key")


class Score(NamedTuple):
    """A method's mean on the scenarios, or its CVaR if that is their risk. A margin is half a 95% interval."""

    score: float
    score_margin: float | None
    difference: float | None
    """The score less that of the reference."""
    difference_margin: float | None
    worst: float
    infeasible: float
    """The share of the probability in which a plan is infeasible. Unless it is 0, the score is infinitely bad."""
    in_sample: bool

    @property
    def is_clear(self) -> bool:
        """Whether the paired interval leaves out 0."""
        return self.difference_margin is not None and abs(self.difference or 0.0) > self.difference_margin


def scenarios_for(instance: Instance, assess_on: AssessOn) -> Scenarios:
    """The scenarios on which an instance's plans are scored."""
    if isinstance(assess_on, Integral):
        return fresh_sample(instance, int(assess_on))
    many = scenarios_from(assess_on(instance) if callable(assess_on) else assess_on)  # type: ignore[arg-type]
    if many.family != problem_named(instance.problem).family:
        raise InputError(f"the scenarios to assess on are of {many.family}, but the instance is of {instance.problem}")
    return many


def measure_of(many: Scenarios) -> str:
    """The worst case and regret have no confidence intervals, so the mean stands in for them."""
    return "cvar" if many.risk == "cvar" else "mean"


def measure_name(many: Scenarios) -> str:
    return f"CVaR at {many.level:g}" if measure_of(many) == "cvar" else "mean"


def scores(many: Scenarios, results: Mapping[Key, Sequence[Any]]) -> tuple[dict[Key, Score], Key | None]:
    """Each method's score, as the mean over its plans, and the reference from which the differences are taken.

    That is the first method whose plans are feasible throughout. To choose it by its score would bias the intervals.
    """
    measure = measure_of(many)
    found: dict[Key, Score] = {}
    reference: _Pooled | None = None
    reference_key = None
    for key, plans in results.items():
        own = _pooled([assess(many, plan) for plan in plans], measure)
        score = float(own.terms @ many.probabilities)
        difference = paired = None
        if reference is not None and not own.infeasible:
            differences = own.terms - reference.terms
            difference = float(differences @ many.probabilities)
            paired = None if reference.in_sample else own.interval(differences, measure)
        elif not own.infeasible:
            reference, reference_key = own, key
        margin = _margin(own.interval(own.terms, measure))
        found[key] = Score(score, margin, difference, _margin(paired), own.worst, own.infeasible, own.in_sample)
    return found, reference_key


class _Pooled(NamedTuple):
    """One method's plans. `terms` has, for each scenario, the mean of their terms of the measure."""

    assessments: Sequence[Assessment]
    terms: Any
    worst: float
    infeasible: float
    in_sample: bool

    def interval(self, terms: Any, measure: str) -> Interval | None:
        return None if self.in_sample else self.assessments[0].interval_of(terms, measure)


def _pooled(assessments: Sequence[Assessment], measure: str) -> _Pooled:
    return _Pooled(
        assessments,
        np.mean([one.terms(measure) for one in assessments], axis=0),
        float(np.mean([one.worst for one in assessments])),
        float(np.mean([one.infeasible for one in assessments])),
        any(one.in_sample for one in assessments),
    )


def _margin(interval: Interval | None) -> float | None:
    return None if interval is None else (interval.high - interval.low) / 2
