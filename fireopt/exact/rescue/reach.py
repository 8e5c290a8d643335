"""The sizes beyond which `exact` keeps a weaker bound, says so, and gives its time to the search."""

from collections.abc import Sequence

import numpy as np

from fireopt.exact.rescue.graph import UnitType
from fireopt.heuristics.rescue.arrays import Arrays

# Within these sizes the graphs and the master fit in memory, and one graph is built in under a second.
_MOST_STOPS = 600
_MOST_LEGS = 30_000_000
_MOST_UNIT_INCIDENT_PAIRS = 500_000
_MOST_NEEDS = 5_000
# On a longer route, column generation needs many minutes to pass the simple bound.
_LONGEST_ROUTE = 200
# A labelling does not read the clock, and its completion bounds take about a second for so many arcs × levels.
_MOST_TABLE_WORK = 1e8


def graphs_fit(data: Arrays) -> bool:
    """Whether the units' graphs can be built."""
    stops = np.bincount(data.helpers)  # by unit
    return bool(
        stops.max() <= _MOST_STOPS
        and (stops**2).sum() <= _MOST_LEGS
        and data.processing.size <= _MOST_UNIT_INCIDENT_PAIRS
        and len(data.meets) <= _MOST_NEEDS
    )


def can_be_priced(data: Arrays, types: Sequence[UnitType], routes: Sequence[Sequence[int]]) -> bool:
    """Whether column generation can handle routes like these of a plan. In Smith's order it always can."""
    for unit_type in types:
        graph = unit_type.graph
        if graph.ordered:
            continue
        for unit in unit_type.units:
            # With time windows, the table limits its own levels.
            levels = 0 if unit_type.timing else data.severity[list(routes[unit])].sum() / graph.greatest_step
            if len(routes[unit]) > _LONGEST_ROUTE or len(graph.incidents) ** 2 * levels > _MOST_TABLE_WORK:
                return False
    return True
