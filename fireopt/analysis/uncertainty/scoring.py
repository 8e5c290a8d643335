"""Scores several methods' plans on common random numbers: all meet the same scenarios, so their values are pairs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from fireopt.analysis.uncertainty.assessment import assess
from fireopt.analysis.uncertainty.distribution import finite
from fireopt.analysis.uncertainty.inputs import fresh_sample, scenarios_from
from fireopt.analysis.uncertainty.intervals import Interval
from fireopt.core.arrays import Floats
from fireopt.core.errors import InputError, listed, shown
from fireopt.core.records import Instance
from fireopt.instances.scenarios.instance import Scenarios
from fireopt.io.documents import Source
from fireopt.problems.registry import problem_named

# Scenarios, a number of fresh ones to draw like the instance's own, or a function that makes them from the instance.
AssessOn = Source | int | Callable[[Any], Source]
_COLUMNS = ("score", "score_margin", "difference", "difference_margin", "worst", "infeasible")


class Score(NamedTuple):
    """A method's mean on the scenarios, or its CVaR if that is their risk. A margin is half a 95% interval."""

    score: float
    score_margin: float | None
    worst: float
    infeasible: float
    """The share of the probability in which a plan is infeasible. Unless it is 0, the score is infinitely bad."""
    in_sample: bool
    by_plan: list[tuple[float, float]]
    """Each plan's own score, and the share in which it is infeasible."""
    difference: float | None = None
    """The score less that of the reference."""
    difference_margin: float | None = None


def scenarios_for(instance: Instance, assess_on: AssessOn) -> Scenarios:
    """The scenarios on which an instance's plans are scored."""
    if isinstance(assess_on, Integral):
        return fresh_sample(instance, int(assess_on))
    many = scenarios_from(assess_on(instance) if callable(assess_on) else assess_on)  # type: ignore[arg-type]
    if many.family != problem_named(instance.problem).family:
        raise InputError(
            f"the scenarios to assess on are of {many.family}, but the instance is of {instance.problem}"
        )
    return many


@dataclass(frozen=True)
class Scores:
    """The methods' scores on one set of scenarios. Differences are taken from the `reference` method."""

    scenarios: Scenarios
    by_method: dict[str, Score]
    reference: str | None

    @property
    def measure(self) -> str:
        """What a score is."""
        return f"CVaR at {self.scenarios.level:g}" if self.scenarios.risk == "cvar" else "mean"

    def columns(self, method: str) -> dict[str, float | None]:
        """What a method's row in a comparison gains. One without a plan has no figures."""
        score = self.by_method.get(method)
        return {name: None if score is None else getattr(score, name) for name in _COLUMNS}

    def to_dict(self, method: str) -> dict[str, Any] | None:
        """A method's score as JSON data, in which an infinite figure is null."""
        if method not in self.by_method:
            return None
        figures = {name: finite(value) for name, value in self.columns(method).items()}
        in_sample = self.by_method[method].in_sample
        return {"measure": self.measure, **figures, "against": self.reference, "in_sample": in_sample}

    @property
    def title(self) -> str:
        return f"The plans on the same {len(self.scenarios):,} scenarios"

    @property
    def notes(self) -> list[str]:
        notes = []
        if self.reference is not None and len(self.by_method) > 1:
            notes.append(f"A difference is the score less that of {shown(self.reference)}.")
        if not self.scenarios.is_sample:
            notes.append("The scores are exact for the given scenarios and probabilities.")
        elif any(score.score_margin is not None for score in self.by_method.values()):
            notes.append("After ± stands half of a 95% confidence interval. That of a difference is paired.")
        elif not any(score.in_sample or score.infeasible for score in self.by_method.values()):
            notes.append("The scores are estimates, from too few scenarios for a confidence interval.")
        if seen := [name for name, score in self.by_method.items() if score.in_sample]:
            notes.append(
                f"In sample, and so without intervals: {listed(seen)} planned for these very scenarios."
            )
        return notes


def scores_of(many: Scenarios, plans: Mapping[str, Sequence[Any]]) -> Scores:
    """Each method's score is the mean over its plans.

    The reference is the first method whose plans are feasible throughout. To choose it by its score would bias
    the intervals.
    """
    # The worst case and regret have no confidence intervals, so the mean stands in for them.
    measure = "cvar" if many.risk == "cvar" else "mean"
    found: dict[str, Score] = {}
    reference: tuple[str, Floats] | None = None
    for name, own in plans.items():
        assessed = [assess(many, plan) for plan in own]
        terms = np.mean([one.terms(measure) for one in assessed], axis=0)
        in_sample = any(one.in_sample for one in assessed)
        score = Score(
            score=float(terms @ many.probabilities),
            score_margin=None if in_sample else _margin(assessed[0].interval_of(terms, measure)),
            worst=float(np.mean([one.worst for one in assessed])),
            infeasible=float(np.mean([one.infeasible for one in assessed])),
            in_sample=in_sample,
            by_plan=[(getattr(one, measure), one.infeasible) for one in assessed],
        )
        if reference is None and not score.infeasible:
            reference = name, terms
        elif reference is not None and not score.infeasible:
            differences = terms - reference[1]
            is_biased = in_sample or found[reference[0]].in_sample
            score = score._replace(
                difference=float(differences @ many.probabilities),
                difference_margin=None
                if is_biased
                else _margin(assessed[0].interval_of(differences, measure)),
            )
        found[name] = score
    return Scores(many, found, None if reference is None else reference[0])


def _margin(interval: Interval | None) -> float | None:
    return None if interval is None else (interval.high - interval.low) / 2
