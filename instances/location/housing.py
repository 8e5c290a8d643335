"""Whether the stations can hold the vehicles that the incidents need: a maximum flow, and tests of reach."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Ints
from fireopt.core.errors import InfeasibleError, listed, shown


def house(type_names: Sequence[str], needs: Ints, capacities: Ints, least: Ints, most: Ints) -> Ints:
    """A fleet from `least` to `most` by [station][type], within `capacities`, that meets `needs` by type."""
    fleet = least.copy()
    for kind, need in enumerate(needs.tolist()):
        room = np.minimum(most[:, kind] - fleet[:, kind], capacities - fleet.sum(axis=1))
        missing = max(need - int(fleet[:, kind].sum()), 0)
        fleet[:, kind] += np.diff(np.minimum(room.cumsum(), missing), prepend=0)
    # Filling up in order nearly always works, and spares the import of SciPy.
    if (fleet.sum(axis=0) >= needs).all():
        return fleet
    return _house_by_flow(type_names, needs, capacities, least, most)


def _house_by_flow(type_names: Sequence[str], needs: Ints, capacities: Ints, least: Ints, most: Ints) -> Ints:
    from scipy import sparse
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    stations, types = least.shape
    missing = np.maximum(needs - least.sum(axis=0), 0)
    room = capacities - least.sum(axis=1)
    # The nodes are the source, the types, the stations and the sink; each layer feeds the next.
    layers = [missing.reshape(1, -1), (most - least).T, room.reshape(-1, 1)]
    arcs = sparse.block_diag([sparse.coo_array(layer) for layer in layers], format="coo")
    nodes = types + stations + 2
    network = sparse.csr_array((arcs.data.astype(np.int32), (arcs.row, arcs.col + 1)), shape=(nodes, nodes))
    flow = maximum_flow(network, 0, nodes - 1).flow
    added: Ints = flow[1 : types + 1, types + 1 : -1].toarray().T
    if added.sum() == missing.sum():
        return least + added

    if needs.sum() > capacities.sum():
        crowded, held, cause = np.flatnonzero(needs), capacities.sum(), ""
    else:
        # The types on the source's side of the least cut compete for too little room.
        reached = breadth_first_order((network - flow) > 0, 0, return_predecessors=False)
        crowded = np.sort(reached[(reached >= 1) & (reached <= types)] - 1)
        held = least[:, crowded].sum() + np.minimum(room, (most - least)[:, crowded].sum(axis=1)).sum()
        cause = " of them, given their existing vehicles and the counts that install_cost prices"
    parts = ", ".join(f"{needs[kind]} of {shown(type_names[kind])}" for kind in crowded.tolist())
    raise InfeasibleError(
        f"the incidents need {needs[crowded].sum()} vehicles ({parts}), but the stations hold only {held}{cause}"
    )


def supply_within_reach(reachable: NDArray[np.bool_], fleet: Ints) -> Ints:
    """By [incident][type], how many vehicles of `fleet` can come."""
    layers = reachable.shape[2]
    # Unlike `@`, einsum makes no integer copy of the flags, and is several times faster.
    return np.column_stack(
        [np.einsum("i,ij->j", stock, reachable[:, :, kind % layers]) for kind, stock in enumerate(fleet.T)]
    )


def require_reach(
    names: Sequence[str],
    type_names: Sequence[str],
    needs: Ints,
    reachable: NDArray[np.bool_],
    capacities: Ints,
    most: Ints,
) -> None:
    """Raise `InfeasibleError` for an incident whose reachable stations are too small, even for it alone."""
    reached = reachable.any(axis=2)
    if len(cut_off := np.flatnonzero(needs.any(axis=1) & ~reached.any(axis=0))):
        raise InfeasibleError(f"no station can reach incident {listed(names[j] for j in cut_off.tolist())}")
    supply = supply_within_reach(reachable, most)
    for j, kind in np.argwhere(supply < needs):
        raise InfeasibleError(
            f"incident {shown(names[j])} needs {needs[j, kind]} of {shown(type_names[kind])}, but the stations "
            f"that can reach it hold only {supply[j, kind]}"
        )
    held = capacities @ reached
    for j in np.flatnonzero(held < needs.sum(axis=1)).tolist():
        raise InfeasibleError(
            f"incident {shown(names[j])} needs {needs[j].sum()} vehicles, but the stations that can reach it "
            f"hold only {held[j]}"
        )
