"""The options of the engines problem's exact method."""

from pydantic import PositiveInt

from fireopt.core.parameters import Share
from fireopt.heuristics.engines.parameters import SearchParameters


class ExactParameters(SearchParameters):
    """The options of `exact`, beside those of the `search` that starts it. They matter only with several depots.

    With mixed speeds there is no tree, so `nodes_per_turn`, `reduced_cost_fixing` and `branching` do not apply.
    """

    search_share: Share = 0.7
    """The most of the time limit that `search` may use."""
    nodes_per_turn: PositiveInt = 200
    """Unproven totals take turns of this many nodes, so that a hard one cannot starve the rest."""
    reduced_cost_fixing: bool = True
    """Remove the columns whose reduced cost exceeds the gap."""
    branching: bool = True
    """Otherwise each total stops at its root node, and the result has the root's bound."""
    max_labels: PositiveInt = 2_000_000
    """With mixed speeds, a total is left unproven if its dynamic programme must hold more labels at once."""
