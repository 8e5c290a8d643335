"""All plans of a tiny shortage instance."""

from collections.abc import Iterator

from fireopt.instances.counting import count_vectors_up_to
from fireopt.instances.shortage.instance import ShortageInstance
from fireopt.instances.shortage.plan import ShortagePlan


def all_plans(instance: ShortageInstance) -> Iterator[ShortagePlan]:
    """Every way to hand out at most the stock."""
    stations = len(instance.stations)
    for counts in count_vectors_up_to([0] * stations, [instance.available] * stations, instance.available):
        yield ShortagePlan.from_counts(instance, counts)
