"""A plan's values over the scenarios, and the figures that describe them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fireopt.analysis.uncertainty.intervals import Interval, cvar_terms, mean_interval
from fireopt.core import display
from fireopt.core.arrays import Floats
from fireopt.core.errors import InputError, shown
from fireopt.core.verdict import Row
from fireopt.instances.scenarios import risk as risks

_SHARES = (0.05, 0.25, 0.5, 0.75, 0.95)
# CVaR's interval rests on the draws in the tail alone. With fewer than this, it would miss far too often.
_LEAST_TAIL = 20


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Distribution:
    """Values with their probabilities. An infinite value is the worst of all."""

    values: Floats
    """The plan's value in each scenario. Where it is infeasible that is `inf`, or `-inf` if higher is better."""
    probabilities: Floats
    """Each scenario's probability."""
    level: float
    """CVaR is the mean of the worst 1 − `level` of the probability."""
    maximise: bool
    """Whether higher is better."""
    confidence: float | None
    """That of the intervals. It is None, and so are they, unless the values are independent draws."""

    @cached_property
    def mean(self) -> float:
        """The expected value."""
        return float(risks.mean(self.values, self.probabilities))

    @cached_property
    def mean_interval(self) -> Interval | None:
        """A confidence interval for the mean of the distribution from which the scenarios were drawn."""
        return self.interval_of(self.values, "mean")

    @cached_property
    def cvar(self) -> float:
        """The mean of the worst 1 − `level` of the probability."""
        return float(risks.cvar(self.values, self.probabilities, self.level, self.maximise))

    @cached_property
    def cvar_interval(self) -> Interval | None:
        """A confidence interval for the CVaR, if at least 20 scenarios lie in its tail."""
        return self.interval_of(self.terms("cvar"), "cvar")

    @property
    def worst(self) -> float:
        """The worst scenario's value."""
        return float(risks.worst(self.values, self.maximise))

    @cached_property
    def quantiles(self) -> dict[float, float]:
        """The quantiles at 0.05, 0.25, 0.5, 0.75 and 0.95."""
        return {share: self.quantile(share) for share in _SHARES}

    def quantile(self, share: float) -> float:
        """The least value that is not exceeded with a probability of at least `share`.

        Args:
            share: From 0 to 1.
        """
        if not 0 <= share <= 1:
            raise InputError(f"a quantile's share must be from 0 to 1, got {shown(share)}")
        return risks.quantile(self.values, self.probabilities, share)

    @cached_property
    def value_at_risk(self) -> float:
        """The value at which the worst 1 − `level` of the probability begins."""
        return self.quantile(1 - self.level if self.maximise else self.level)

    def terms(self, measure: str) -> Floats:
        """A term for each scenario, whose mean is the measure.

        Args:
            measure: "mean" or "cvar".
        """
        if measure == "mean" or not np.isfinite(self.values).all():
            return self.values
        return cvar_terms(self.values, self.value_at_risk, self.level, self.maximise)

    def interval_of(self, terms: Floats, measure: str) -> Interval | None:
        """The interval for the mean of a measure's terms, or of differences of them, if they allow one.

        Args:
            terms: One for each scenario.
            measure: "mean" or "cvar".
        """
        has_thin_tail = measure == "cvar" and round(len(terms) * (1 - self.level)) < _LEAST_TAIL
        return None if self.confidence is None or has_thin_tail else mean_interval(terms, self.confidence)

    def rows(self) -> list[Row]:
        """The figures as a table."""
        figures = [
            ("mean", self.mean, self.mean_interval),
            *((f"{share:.0%} quantile", value, None) for share, value in self.quantiles.items()),
            (f"CVaR at {self.level:g}", self.cvar, self.cvar_interval),
            ("worst", self.worst, None),
        ]
        return [figure_row(*figure) for figure in figures]

    def to_dict(self) -> dict[str, Any]:
        """The figures as JSON data, in which an infinite one is null."""
        return {
            "mean": finite(self.mean),
            "mean_interval": self.mean_interval and list(self.mean_interval),
            "quantiles": {f"{share:g}": finite(value) for share, value in self.quantiles.items()},
            "level": self.level,
            "cvar": finite(self.cvar),
            "cvar_interval": self.cvar_interval and list(self.cvar_interval),
            "worst": finite(self.worst),
            "confidence": self.confidence,
        }

    def __repr__(self) -> str:
        return display.call_text("Distribution", {"mean": self.mean, "cvar": self.cvar, "worst": self.worst})


def figure_row(name: str, value: float, interval: Interval | None) -> Row:
    row: Row = {"figure": name, "value": value}
    return row if interval is None else row | interval._asdict()


def finite(value: float | None) -> float | None:
    """The value as JSON and workbooks can hold it."""
    return value if value is not None and np.isfinite(value) else None
