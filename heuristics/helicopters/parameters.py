"""The options of `sa`, `ils` and `search`. The paper gives no values, so every default is ours."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fireopt.core.parameters import Parameters, Share

_Count = Annotated[int, Field(ge=1, le=10**18)]
_Temperature = Annotated[float, Field(gt=0)]


class _PaperParameters(Parameters):
    rest_probability: Annotated[float, Field(gt=0, lt=1)] | None = None
    """MI7's chance of a rest after each circuit. By default it comes about once in the helicopter's day."""
    mi7: Literal["each circuit", "one run"] = "each circuit"
    """The paper's MI7, or a smaller move of ours that only cuts one run short or restores it."""

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if self.mi7 == "one run" and self.rest_probability:
            raise ValueError("rest_probability has no effect with mi7='one run'")
        return self


class AnnealingParameters(_PaperParameters):
    """Algorithm 1. In the defaults, n is 100 × (helicopters × intervals)^1.5."""

    temperature: _Temperature | None = None
    """The first temperature. By default, half the value of a good drop."""
    final_temperature: _Temperature | None = None
    """T_m, at which the search ends. By default, a hundredth of the first."""
    cooling: Annotated[float, Field(gt=0, lt=1)] | None = None
    """α, the factor at each move. By default T_m comes after the iterations, or else 4n moves or the time limit."""
    patience: _Count | None = None
    """L: stop after this many rejections in a row. By default, n."""
    restart_after: _Count | None = None
    """LB: construct a new solution after this many moves without a new best. By default, n."""

    @model_validator(mode="after")
    def _cools(self) -> Self:
        if self.temperature and self.final_temperature and self.final_temperature >= self.temperature:
            raise ValueError("final_temperature must be below temperature")
        return self


class LocalSearchParameters(_PaperParameters):
    """Algorithm 2. In the defaults, n is 100 × (helicopters × intervals)^1.5."""

    rounds: _Count | None = None
    """N₁, the most rounds. By default there is no limit."""
    climb: _Count | None = None
    """N, the moves of hill climbing in a round. By default, four for each helicopter."""
    patience: _Count | None = None
    """L: stop after this many rounds without a gain. By default, 2n / `climb`."""


class SearchParameters(Parameters):
    """The options of `search`. Temperatures are shares of the value of a typical drop."""

    hot: _Temperature = 0.3
    """The temperature at which an exploring pass begins."""
    warm: _Temperature = 0.003
    """The temperature at which it ends. The polishing pass begins at the geometric mean of the two."""
    cold: _Temperature = 0.0005
    """The temperature at which the polishing pass ends."""
    first_moves: Annotated[int, Field(ge=1, le=10**9)] = 60
    """The moves of the first round, for each helicopter. Each round has three times those of the one before."""
    fresh_starts: Annotated[int, Field(ge=0, le=1000)] = 3
    """The plans constructed afresh in each round."""
    circuit_moves: Share = 0.35
    """The share of the moves that change circuits."""
    patience: _Count = 3
    """Stop after this many rounds without a gain."""
