"""How a plan fares in a set of scenarios, above all in ones that it was not made for."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fireopt.analysis.uncertainty import inputs
from fireopt.analysis.uncertainty.distribution import Distribution, figure_row, finite
from fireopt.analysis.uncertainty.intervals import Interval, require_confidence, share_interval
from fireopt.analysis.uncertainty.outcomes import first_violation, values_of
from fireopt.core import display
from fireopt.core.digest import digest_of
from fireopt.core.errors import InputError, unknown
from fireopt.core.immutable import frozen
from fireopt.core.records import Plan
from fireopt.core.verdict import Row
from fireopt.instances.scenarios.instance import Scenarios
from fireopt.io.documents import Source
from fireopt.problems.registry import problem_named

MEASURES = ("mean", "cvar")


class Estimate(NamedTuple):
    """A figure, with its confidence interval if it has one."""

    value: float
    interval: Interval | None


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Assessment(Distribution):
    """What `assess` finds: a plan's `values` in the scenarios, and the figures of their `Distribution`.

    A plan that is infeasible in some scenario has an infinite mean, CVaR and worst value, so that it never looks
    better than one that is feasible. `when_feasible` has the figures of the other scenarios.
    """

    scenarios: Scenarios
    """Those in which the plan was valued."""
    plan: Plan
    """The plan. Of a front, it is the one point that was assessed."""
    is_sample: bool
    """Whether the scenarios count as independent draws. Otherwise they are all that can happen."""
    seen: int
    """How many of the scenarios the plan is known to have been made for."""
    violation: str | None
    """What the plan breaks in the first scenario in which it is infeasible."""

    @property
    def in_sample(self) -> bool:
        """Whether the plan was made for some of these very scenarios, in which it may do better than in others."""
        return self.seen > 0

    @cached_property
    def infeasible(self) -> float:
        """The share of the probability in which the plan is infeasible."""
        is_infeasible = ~np.isfinite(self.values)
        return 1.0 if is_infeasible.all() else float(self.probabilities[is_infeasible].sum())

    @property
    def infeasible_interval(self) -> Interval | None:
        """A confidence interval for that share. It reaches above 0 even if no such scenario was drawn."""
        if self.confidence is None:
            return None
        return share_interval(self._infeasible_count, len(self.values), self.confidence)

    @property
    def _infeasible_count(self) -> int:
        return int(np.count_nonzero(~np.isfinite(self.values)))

    @cached_property
    def when_feasible(self) -> Distribution | None:
        """The distribution given that the plan is feasible, or None if it never is."""
        is_feasible = np.isfinite(self.values)
        if not is_feasible.any():
            return None
        probabilities = self.probabilities[is_feasible]
        return Distribution(
            values=frozen(self.values[is_feasible]),
            probabilities=frozen(probabilities / probabilities.sum()),
            level=self.level,
            maximise=self.maximise,
            confidence=self.confidence,
        )

    @property
    def point(self) -> int | None:
        """Of a front, the number of engines at the point that was assessed."""
        front = problem_named(self.scenarios.base.problem).front
        return None if front is None else front.points(self.plan)[-1][0]

    def minus(self, other: "Assessment", measure: str = "mean") -> Estimate:
        """This plan's measure less another's, with a paired confidence interval.

        Both plans meet the same draws, so most of the chance cancels, and the interval is much narrower than theirs.

        Args:
            other: Another plan's assessment on the same scenarios.
            measure: "mean" or "cvar".
        """
        if measure not in MEASURES:
            raise InputError(unknown("measure", measure, MEASURES))
        if self.scenarios is not other.scenarios and digest_of(self.scenarios) != digest_of(other.scenarios):
            raise InputError(
                "the two plans were assessed on different scenarios, so their values are no pairs"
            )
        if self.infeasible or other.infeasible:
            raise InputError("a plan that is infeasible in some scenario has no finite measure to compare")
        differences = self.terms(measure) - other.terms(measure)
        interval = None if other.confidence is None else self.interval_of(differences, measure)
        return Estimate(float(differences @ self.probabilities), interval)

    @property
    def headline(self) -> str:
        """What was assessed, in a sentence."""
        front = problem_named(self.scenarios.base.problem).front
        subject = "The plan" if front is None else f"The {front.point} of {self.point} {front.resource}"
        kind = "sampled" if self.is_sample else "given"
        count = len(self.values)
        sense = "higher" if self.maximise else "lower"
        return f"{subject} in {count:,} {kind} scenario{'s' * (count > 1)}; {sense} is better."

    @property
    def notes(self) -> list[str]:
        """How to read the figures."""
        return [note for note in (self.basis, self.feasibility, self.violation) if note]

    @property
    def basis(self) -> str:
        """Whether the figures are exact, estimates, or biased because the plan was made for these scenarios."""
        if self.is_sample and self.in_sample:
            which = "these very" if self.seen == len(self.values) else f"the first {self.seen:,} of these"
            return (
                f"In sample: the plan was made for {which} scenarios, so the figures flatter it and have no "
                "intervals. Assess it on a sample with another seed."
            )
        if self.confidence is not None:
            return f"The figures are estimates from the sample. Intervals have {100 * self.confidence:g}% confidence."
        made_for = " The plan was made for these very scenarios." if self.in_sample else ""
        return f"The figures are exact for the given scenarios and probabilities.{made_for}"

    @property
    def feasibility(self) -> str:
        """How often the plan is infeasible, in words."""
        if self.infeasible == 1:
            return "The plan is infeasible in every scenario."
        if not self.infeasible:
            return "The plan is feasible in every one of these scenarios."
        return (
            f"The plan is infeasible in {self._infeasible_count:,} of the scenarios, so its mean, CVaR and worst "
            "value are infinitely bad. Its figures in the table are those of the other scenarios."
        )

    def rows(self) -> list[Row]:
        """The share in which the plan is infeasible, and the figures of the other scenarios, as a table."""
        ends = self.infeasible_interval
        share = figure_row(
            "infeasible (%)", 100 * self.infeasible, ends and Interval(100 * ends.low, 100 * ends.high)
        )
        rows = [] if self.when_feasible is None else self.when_feasible.rows()
        if self.infeasible:
            rows = [row | {"figure": f"{row['figure']}, if feasible"} for row in rows]
        return [*rows, share]

    def scenario_rows(self) -> list[Row]:
        """Each scenario's probability and value, as a table. An infeasible one has no value."""
        names: Sequence[str | int] = self.scenarios.names or range(1, len(self.values) + 1)
        return [
            {"scenario": name, "probability": probability, "value": finite(value)}
            for name, probability, value in zip(
                names, self.probabilities.tolist(), self.values.tolist(), strict=True
            )
        ]

    def to_dict(self) -> dict[str, Any]:
        """The data that `fireopt assess --json` prints. An infinite value is null."""
        is_partly_feasible = self.infeasible > 0 and self.when_feasible is not None
        return {
            "problem": self.scenarios.base.problem,
            "scenarios": len(self.values),
            "is_sample": self.is_sample,
            "in_sample": self.in_sample,
            **({} if self.point is None else {"point": self.point}),
            **super().to_dict(),
            "infeasible": self.infeasible,
            "infeasible_interval": self.infeasible_interval and list(self.infeasible_interval),
            "when_feasible": self.when_feasible.to_dict()
            if is_partly_feasible and self.when_feasible
            else None,
            "notes": self.notes,
            "values": [finite(value) for value in self.values.tolist()],
        }

    def __repr__(self) -> str:
        facts: dict[str, Any] = {"scenarios": len(self.values), "mean": self.mean}
        if self.mean_interval:
            facts["mean_interval"] = tuple(self.mean_interval)
        facts |= {"cvar": self.cvar, "worst": self.worst, "infeasible": self.infeasible}
        return display.call_text("Assessment", facts | ({"in_sample": True} if self.in_sample else {}))

    def _repr_html_(self) -> str:
        return display.card(
            self.headline, *map(display.paragraph, self.notes), display.rows_html(self.rows())
        )


def assess(
    scenarios: Source,
    plan: Any,
    *,
    point: int | None = None,
    confidence: float = 0.95,
    as_sample: bool = False,
) -> Assessment:
    """Value a plan in each scenario: the mean with its interval, quantiles, CVaR, the worst, and how often it fails.

    The plan's decisions stay fixed, and the rest adapts to each scenario, as location's assignment does.

    Args:
        scenarios: `Scenarios`, or a file of them. Their `level` is that of the CVaR.
        plan: A plan of their base problem, in any form that `check` takes. From a `Result` or its file, it is
            seen whether the plan was made for these very scenarios.
        point: Of a front, the number of engines at the point to assess. The default is the last point.
        confidence: That of the intervals, which only a sample has.
        as_sample: Whether equally likely scenarios that were given case by case are independent draws, as a
            year's days may be. They then get intervals too.
    """
    many = inputs.scenarios_from(scenarios)
    require_confidence(confidence)
    if as_sample and many.stated_probabilities is not None:
        raise InputError("the scenarios have probabilities of their own, so they are not independent draws")
    chosen = inputs.point_of(many, inputs.plan_from(many, plan), point)
    seen = inputs.scenarios_seen(many, plan)
    is_sample = many.is_sample or as_sample
    values = values_of(many, chosen)
    return Assessment(
        values=frozen(values),
        probabilities=many.probabilities,
        level=many.level,
        maximise=many.base_maximises,
        # The values of a plan in the scenarios that it was fitted to are not independent draws.
        confidence=confidence if is_sample and not seen else None,
        scenarios=many,
        plan=chosen,
        is_sample=is_sample,
        seen=seen,
        violation=first_violation(many, chosen, values),
    )
