"""The options of `exact` for a set of scenarios."""

from pydantic import Field

from fireopt.core.parameters import Parameters, Share


class ExactParameters(Parameters):
    """The options of `exact`. None of them can make a bound invalid."""

    search_share: Share = 0.15
    """The most of the time that `search` gets, for a first plan."""
    reductions: bool = True
    """Whether the base problem's `exact` may solve a weighted mean of the scenarios, for the optimum or a bound."""
    first_columns: int = Field(default=2000, ge=1)
    """The most columns in the first model for the solver. Each further model may have four times as many."""
    most_columns: int = Field(default=200_000, ge=0)
    """The most columns in any such model. Where more are needed, the extensive form takes over."""
    most_steps: int = Field(default=2_000_000_000, ge=0)
    """In rescue, the steps after which branch and bound leaves a set of routes to the solver."""
    first_nodes: int = Field(default=300, ge=0)
    """In location, the nodes after which a tree with a wide gap gives way to the base problem's `exact`."""
