"""A plan in words and tables."""

from fireopt.core.verdict import Tables
from fireopt.instances.shortage.checker import penalties_by_station
from fireopt.instances.shortage.instance import ShortageInstance
from fireopt.instances.shortage.plan import ShortagePlan


def summarise(instance: ShortageInstance, plan: ShortagePlan) -> str:
    """The plan in a few plain sentences."""
    counts = plan.counts(instance)
    largest = instance.largest_needs
    pooled = instance.pooling @ counts
    return (
        f"Units assigned: {counts.sum()} of {instance.available}; {largest.sum()} would meet every need. "
        f"Stations that can serve every event alone: {(counts >= largest).sum()} of {len(counts)}; "
        f"with their neighbours' help: {(largest <= pooled).sum()}."
    )


def plan_tables(instance: ShortageInstance, plan: ShortagePlan) -> Tables:
    """One row for each station, with its three penalties."""
    counts = plan.counts(instance)
    pooled = instance.pooling @ counts
    return {
        "stations": [
            {
                "station": name,
                "assigned": int(counts[j]),
                "with_neighbours": int(pooled[j]),
                "largest_need": int(instance.largest_needs[j]),
                **penalties._asdict(),
                "penalty": sum(penalties),
            }
            for j, (name, penalties) in enumerate(penalties_by_station(instance, plan).items())
        ]
    }
