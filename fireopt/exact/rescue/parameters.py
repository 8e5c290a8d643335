"""The options of `exact`."""

from typing import Annotated

from pydantic import Field

from fireopt.core.parameters import Parameters, Share


class ExactParameters(Parameters):
    """The options of branch, cut and price, and of successive sublimation. No value makes a bound invalid."""

    heuristics: bool = True
    """Round fractional solutions, dive, and let `search` share the time."""
    search_share: Share = 0.2
    """The share of the work that `search` gets once a proof has taken some tenths of a second."""
    sublimation: bool = True
    """Use successive sublimation where only the order of each route is left to choose."""
    aggregate_units: bool = True
    """Treat identical units as one type, with one pricing problem and one row."""
    smith_order: bool = True
    """Where a leg's time does not depend on its origin, allow only routes in Smith's order."""
    removal_dominance: bool = True
    """Leave out a visit that is never a short cut, where it meets no need or its dual value cannot pay for it."""
    zero_half_cuts: bool = True
    """{0, ½} Chvátal–Gomory cuts on three or five needs of one incident."""
    subset_row_cuts: bool = True
    """Subset-row cuts on three needs of several incidents."""
    reduced_cost_fixing: bool = True
    """Delete the arcs that no better plan can use."""
    arc_fixing_density: Share = 0.25
    """Fixed arcs are deleted only if less than this share is left, since that switches the removal dominance off."""
    enumeration: bool = True
    """With fixing, list the routes that a better plan can use once they are few, and price by inspection."""
    round_bounds: bool = True
    """Round a bound up where every objective value is a multiple of one number."""
    strong_branching_candidates: Annotated[int, Field(ge=1)] = 32
    """The most candidates that are tried on the restricted master at a node. Deep nodes try fewer."""
    smoothing: Annotated[float, Field(ge=0, lt=1)] = 0.2
    """The weight of the best duals so far against the master's, when routes are priced."""
    label_limit: Annotated[int, Field(ge=1000, le=50_000_000)] = 1_280_000
    """The most labels of one pricing problem. Beyond it, a weaker bound is used."""
    node_limit: Annotated[int, Field(ge=1)] | None = None
    """End the tree after so many nodes. With 1, the bound is the root's."""
    arc_limit: Annotated[int, Field(ge=1, le=2_000_000_000)] = 60_000_000
    """The most arcs in the networks of successive sublimation, at 4 bytes each."""
