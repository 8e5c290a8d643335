"""The options of the exact location method."""

from pydantic import Field

from fireopt.core.parameters import Share
from fireopt.heuristics.location.parameters import SearchParameters


class ExactParameters(SearchParameters):
    """The options of `exact`: those of `search`, which runs beside the proof, and these.

    Effort counts the nonzeros of each LP solved.
    """

    branching: bool = True
    """False stops after the root: that of the Lagrangian tree where it is used, and else those of the LP."""
    lagrangian: bool = True
    """Where each incident needs one vehicle of the only type, branch and bound on the Lagrangian relaxation."""
    subgradient_steps: int = Field(10, ge=1)
    """The most steps at one of its nodes."""
    narrow_gap: Share = 0.01
    """A tree with Benders cuts takes over from it if the root's gap is at most this share of the avoidable cost."""
    large_fleet: int = Field(30, ge=0)
    """That tree takes over at once if the fleet has more vehicles than this."""
    lagrangian_nodes: int = Field(1000, ge=0)
    """With a smaller fleet, it takes over only after this many Lagrangian nodes."""
    reduced_cost_fixing: bool = True
    """Fix the columns whose reduced costs rule out any better plan."""
    stranding_cuts: bool = True
    """Use the cuts which say that a small fleet cannot be both far away and near."""
    mixing_cuts: bool = True
    """Use mixing cuts and implications between rings."""
    most_rings: int = Field(20_000, ge=0)
    """A tree that would have more rings gets only the most expensive, a tenth of this many. 0 switches rings off."""
    spare_rings: int = Field(4, ge=0)
    """An incident gets so many rings beyond the radius at which the best plan serves it."""
    plain_effort: float = Field(3e6, ge=0)
    """The effort that the tree without rings gets first."""
    most_groups: int = Field(500, ge=1)
    """With over twice as many incidents, their cuts are summed over this many groups."""
    root_rounds: int = Field(60, ge=1)
    """The most rounds of cuts at a root."""
    node_rounds: int = Field(3, ge=1)
    """The most rounds of cuts at a fractional node."""
    tailing_off: Share = 0.01
    """A root's cuts end when a round closes only this share of the gap."""
    rough_columns: int = Field(1000, ge=0)
    """An LP with at least so many columns is solved roughly, by a proximal method, while its gap is wide."""
    rough_gap: Share = 1e-5
    """From this gap down, the simplex method takes over."""
    most_kept_nonzeros: int = Field(30_000_000, ge=0)
    """With rings, open nodes keep their parents' LPs up to this many nonzeros in all, of 12 bytes each."""
    search_share: float = Field(1.0, ge=0)
    """Multiplies the work that the search does beside the proof."""
