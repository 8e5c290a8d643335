"""The options of the engines heuristics."""

from pydantic import PositiveInt

from fireopt.core.parameters import Parameters


class GreedyParameters(Parameters):
    """The options of `greedy`."""

    restart: bool = True
    """Run Algorithm 1 afresh for each total, as the paper does. Otherwise one run gives the same front."""


class SearchParameters(Parameters):
    """The options of `search`. They matter only with several depots."""

    candidates: PositiveInt = 24
    """The length of the candidate lists: how many fires are tried for an engine more, and for one fewer.

    With mixed speeds, it is how many first steps of an exchange are tried.
    """
