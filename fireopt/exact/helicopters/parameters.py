"""The options of `exact`."""

from typing import Annotated

from pydantic import Field

from fireopt.core.parameters import Share
from fireopt.heuristics.helicopters.parameters import SearchParameters


class ExactParameters(SearchParameters):
    """Those of the search that runs beside the proof, and those of the proof."""

    drop_cuts: bool = True
    """Bound each helicopter's drops by the integer numbers of runs that fit its daily limit."""
    load_cuts: bool = True
    """Round each tank's litres down to an integer number of loads."""
    tank_share_cuts: bool = True
    """Keep a trajectory from draining more tanks than it has circuits."""
    circuit_order: bool = True
    """In pricing, allow no leg from a later circuit back to an earlier one."""
    probing: bool = True
    """Before branching, set aside the fire points that the bound shows to be poor for each circuit."""
    decomposition: bool = True
    """Bound the trajectories apart, each in a tree of its own, before the whole day's tree."""
    coordination: bool = True
    """Grow those trees again at better multipliers for what the trajectories share."""
    rounding: bool = True
    """Round the master's solutions to plans, and let the search repair them."""
    bundle_size: Annotated[int, Field(ge=2, le=1000)] = 56
    """The routes that the bundle method keeps for each helicopter."""
    step_size: Annotated[float, Field(ge=1e-3, le=1e3)] = 0.5
    """The bundle method's first proximal step size at each node."""
    tailing_off: Share = 0.1
    """A node is branched on once the bundle method predicts less than this share of its gap as a gain."""
    max_states: Annotated[int, Field(ge=0)] = 50_000_000
    """The most states, of 8 bytes each, in pricing's table. A day that needs more gets only a coarse bound."""
    max_nodes: Annotated[int, Field(ge=0)] | None = None
    """End the proof after this many nodes in all its trees. With 0, the bound is the root's."""
