"""How soon one plan reaches its calls: the share within the user's thresholds, and the 90th percentile."""

from collections.abc import Sequence
from typing import NamedTuple

from fireopt.core.calls import Arrival, percentile, share_within
from fireopt.core.records import Instance, Plan
from fireopt.core.units import amount, heading
from fireopt.core.verdict import Row
from fireopt.problems.registry import problem_named
from fireopt.reports.text import cell

_ARRIVALS: tuple[Arrival, ...] = ("first", "last")


class Coverage(NamedTuple):
    """How soon the `arrival` vehicle comes. Calls count by their weight, which for location is their frequency."""

    arrival: Arrival
    shares: dict[float, float]  # by threshold
    percentile_90: float

    def to_dict(self) -> dict[str, object]:
        reached = [{"within": time, "share": share} for time, share in self.shares.items()]
        return {"reached": reached, "90th_percentile": self.percentile_90}


def coverage_of(instance: Instance, plan: Plan, times: Sequence[float]) -> list[Coverage]:
    """A feasible plan's coverage by the first and by the last vehicle. It is empty if there are no calls."""
    calls_of = problem_named(instance.problem).views.calls
    calls = [call for call in calls_of(instance, plan) if call.weight > 0] if calls_of else []
    if not calls:
        return []
    return [
        Coverage(
            arrival,
            {time: share_within(calls, arrival, time) for time in times},
            percentile(calls, arrival, 0.9),
        )
        for arrival in _ARRIVALS
    ]


def coverage_rows(coverage: Sequence[Coverage], unit: str | None) -> list[Row]:
    """A table for people. All columns but the first hold figures."""
    return [
        {
            "to arrive": own.arrival,
            **{f"within {amount(cell(time), unit)}": f"{share:.1%}" for time, share in own.shares.items()},
            heading("90th percentile", unit): own.percentile_90,
        }
        for own in coverage
    ]
