"""The options of the location search."""

from pydantic import Field

from fireopt.core.parameters import Parameters, Share


class SearchParameters(Parameters):
    """The options of `search`. Temperatures are multiples of the change in cost that a typical move makes."""

    population: int = Field(8, ge=1)
    """How many fleets are kept."""
    niche_radius: float = Field(0.05, ge=0)
    """Two fleets share a niche if their incidents' costs differ by at most this share of the total."""
    hot_temperature: float = Field(0.35, gt=0)
    """A long round starts between this temperature and `temperature`."""
    temperature: float = Field(0.02, gt=0)
    """A short round starts at this temperature."""
    cooling: float = Field(0.2, gt=0, le=1)
    """A round's last temperature, as a share of its first."""
    moves_per_vehicle: int = Field(1200, ge=1)
    """The length of a long round."""
    short_round: Share = 0.12
    """The length of a short round, as a share of a long one's."""
    patience: int | None = Field(1500, ge=1)
    """Stop after so many rounds without a gain, or fewer on a small instance. None uses all the time."""
    covering_attempts: int = Field(20, ge=0)
    """With unreachable pairs, the rounds of annealing that may be spent on finding a first feasible fleet."""
