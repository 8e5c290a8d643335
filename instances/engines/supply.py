"""How many engines can get to the fires when some depots cannot reach some fires: a maximum-flow question.

The engine counts that can be supplied form a polymatroid. So any counts that can be supplied extend, an engine at
a time, to a maximum flow, and every total between the two is possible.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Ints


class Supply(NamedTuple):
    """The most engines that arrive, and fires that together want more than the depots that reach them hold."""

    engines: int
    short_fires: Ints


def supply(reachable: NDArray[np.bool_], stock: Ints, wanted: Ints) -> Supply:
    """Send up to `wanted[fire]` engines over the pairs `reachable[depot][fire]`. The stock must fit in 32 bits."""
    # Slow to import, and needed only where a pair is unreachable.
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    depots, fires = reachable.shape
    unlimited = int(stock.sum()) + 1
    # Demand flows from the source through the fires and the depots to the sink.
    source, sink = fires + depots, fires + depots + 1
    depot, fire = np.nonzero(reachable)
    tails = np.concatenate([np.full(fires, source), fire, fires + np.arange(depots)])
    heads = np.concatenate([np.arange(fires), fires + depot, np.full(depots, sink)])
    capacities = np.concatenate([np.minimum(wanted, unlimited), np.full(len(fire), unlimited), stock])
    arcs = tails.astype(np.int32), heads.astype(np.int32)
    network = csr_array((capacities.astype(np.int32), arcs), shape=(sink + 1, sink + 1))
    found = maximum_flow(network, source, sink)
    source_side = breadth_first_order(network - found.flow > 0, source, return_predecessors=False)
    return Supply(int(found.flow_value), np.sort(source_side[source_side < fires]))
