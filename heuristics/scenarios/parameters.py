"""The options of `search` for a set of scenarios."""

from pydantic import Field

from fireopt.core.parameters import Parameters


class SearchParameters(Parameters):
    """The options of `search`."""

    moves: int = Field(default=100, ge=1)
    """The moves of the first round, for each decision of a plan. Each further round has twice as many."""
    rounds: int = Field(default=4, ge=1)
    """The search ends after this many rounds in a row without a better plan."""
    heat: float = Field(default=1.0, ge=0)
    """Multiplies the temperatures of the annealing."""
