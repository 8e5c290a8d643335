"""The options of `search`."""

from typing import Annotated

from pydantic import Field

from fireopt.core.parameters import Parameters, Share

_Temperature = Annotated[float, Field(gt=0, le=1e6)]


class SearchParameters(Parameters):
    """Restarts of simulated annealing and iterated local search."""

    use_all_time: bool = False
    """Go on until the time limit, even if the restarts agree."""
    agreeing_restarts: Annotated[int, Field(ge=1)] = 5
    """Stop once so many restarts in a row have ended at the best objective."""
    moves_per_incident: Annotated[int, Field(ge=1, le=10**9)] = 100
    """The length of the first cooling. It doubles whenever a restart ends at another cost than the best.

    On a long tour that only needs reordering, it doubles after every restart.
    """
    initial_temperature: _Temperature = 0.2
    """As a share of the mean cost of an incident, or with time windows, of three times severity × a typical leg."""
    final_temperature: _Temperature = 0.001
    """As a share of the same."""
    most_removed: Annotated[int, Field(ge=1, le=1000)] = 10
    """The most incidents that one ruin takes out."""
    blink_rate: Share = 0.03
    """The chance that an insertion overlooks a unit."""
    insertion_noise: Share = 0.2
    """The most by which noise raises an insertion's cost, as a share of it."""
    idle_perturbations: Annotated[int, Field(ge=0, le=10**9)] = 100
    """Iterated local search leaves a route early after so many perturbations for each stop without a gain."""
