"""The groups of incidents that share a travel column and a damage column in the master.

A group's cut is the sum of its incidents' cuts, so any grouping is valid. Fewer groups make the LP smaller, and need
more rounds of cuts.
"""

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.heuristics.location.data import Data

# Each incident's weight is raised by this share of the mean, so that no group holds very many cheap incidents.
_EVEN_WEIGHT = 0.3


def group_starts(data: Data, most_groups: int) -> Ints:
    """The first incident of each group, and then the number of incidents.

    Neighbours in the order of `data` lie close together. Groups have about equal costs, so an expensive incident's
    group is small. With at most twice `most_groups` incidents, each is a group of its own.
    """
    incident_count = data.needs.shape[1]
    if incident_count <= 2 * most_groups:
        return np.arange(incident_count + 1)
    incidents = np.arange(incident_count)
    needs = data.needs.sum(axis=0)
    # An incident's cost is guessed as if each station sent one vehicle.
    stations = data.nearest_first[incidents, np.minimum(needs, len(data.capacities) - 1)]
    costs = data.losses[stations * data.time_layers, incidents] + needs * data.travel[0, stations, incidents]
    cumulative = np.cumsum(costs + _EVEN_WEIGHT * costs.mean())
    boundaries = np.linspace(0, cumulative[-1], most_groups + 1)[1:-1]
    return np.unique([0, *np.searchsorted(cumulative, boundaries), incident_count])
