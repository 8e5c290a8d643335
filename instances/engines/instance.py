"""The data of the engines problem."""

from collections.abc import Iterator, Sequence
from decimal import Context, Decimal, localcontext
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from fireopt.core.arrays import Floats, Ints
from fireopt.core.errors import FieldError, InfeasibleError, NotApplicableError, listed, shown
from fireopt.core.immutable import derived
from fireopt.core.limits import MAX_COUNT
from fireopt.core.records import Record
from fireopt.instances.engines.speed_grid import MAX_SPEED_RATIO, SpeedGrid, as_typed, speed_grid
from fireopt.instances.engines.spread import spread_speed
from fireopt.instances.engines.supply import supply
from fireopt.instances.fields import Count, Name, Named, NonNegative, Number, Positive
from fireopt.instances.matrix import Axis, Matrix
from fireopt.instances.travel import TravelInstance

if TYPE_CHECKING:
    from fireopt.instances.engines.plan import EnginesPlan  # noqa: F401

# A front has up to one point for each engine.
MAX_ENGINES = 2_000_000
# The feature of an instance whose depots differ in speed.
MIXED_SPEEDS = "depots.fighting_speed"
# Enough digits for a net speed to be exact: a product of two floats has 34.
EXACT_DECIMALS = Context(prec=60)
# Degrees Celsius above any air temperature on record.
_HOTTEST_AIR = 57
# What spreadsheets and routing tools put in place of "no route", and how far it must stand out to be taken for that.
_PLACEHOLDERS, _STANDS_OUT = (999, 9999, 99_999, 999_999, 9_999_999, 99_999_999, 999_999_999), 100


class Fire(Record):
    """A fire point, with its `spread_speed` or the conditions from which the spread model derives it."""

    name: Name
    """The fire point's name."""
    spread_speed: NonNegative | None = None
    """How fast it spreads, unless its conditions are given. Unit: that of fighting_speed."""
    temperature: Number | None = None
    """Of the air, for the spread model. Unit: degrees Celsius."""
    wind_level: Count | None = None
    """The wind's force, from 1 to 12, for the spread model."""
    slope: Number | None = None
    """Of the ground, from -42.5 to below 42.5, for the spread model. Unit: degrees."""
    fuel: Name | None = None
    """What burns: meadow (the default), secondary forest or conifers."""
    min_engines: Count | None = None
    """The fewest that it must get, even if fewer would outpace it. Unit: engines."""
    max_engines: Count | None = None
    """The most that can work there. Unit: engines."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        conditions = (self.temperature, self.wind_level, self.slope, self.fuel)
        if self.spread_speed is not None and conditions != (None,) * 4:
            raise ValueError("give either spread_speed or temperature, wind_level, slope and fuel, not both")
        if self.max_engines is not None and (self.min_engines or 0) > self.max_engines:
            raise ValueError(f"min_engines ({self.min_engines}) is above max_engines ({self.max_engines})")
        _ = self.speed
        return self

    @property
    def speed(self) -> float:
        """The spread speed, given or derived."""
        if self.spread_speed is not None:
            return self.spread_speed
        if self.temperature is None or self.wind_level is None or self.slope is None:
            raise ValueError("spread_speed is missing; give it, or all of temperature, wind_level and slope")
        return spread_speed(self.temperature, self.wind_level, self.slope, self.fuel or "meadow")


class Depot(Record):
    """A place from which engines set out."""

    name: Name
    """The depot's name."""
    engines: Count
    """How many it can send. Unit: engines."""
    fighting_speed: Positive | None = None
    """Of one of its engines, in place of the instance's fighting_speed. Unit: that of spread_speed."""


class EnginesInstance(TravelInstance["EnginesPlan"]):
    """Fires, depots and the travel times between them."""

    problem: Literal["engines"] = "engines"
    fighting_speed: Positive
    """How fast one engine puts fire out. Unit: that of spread_speed, which is m/min under the spread model."""
    spread_factor: Positive = 1.0
    """Multiplies each fire's spread in its net speed. The paper's formulas have 1, and its tables need 2."""
    objective: Literal["extinguishing", "rescue"] | None = None
    """Which time is minimised: extinguishing (one depot only, and its default), or rescue, which includes travel."""
    fires: Named[Fire]
    """The fire points."""
    depots: Named[Depot]
    """Where the engines stand."""
    travel_time: Annotated[
        Floats, Matrix((Axis("depot", "depots"), Axis("fire", "fires")), unreachable=True, durations=True)
    ]
    """How long engines take from each depot to each fire, or inf where they cannot get there. Unit: time."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.objective == "extinguishing" and len(self.depots) > 1:
            raise FieldError(
                f"objective: 'extinguishing' needs one depot, not {len(self.depots)}; use 'rescue'",
                ["objective"],
            )
        if self.engines > MAX_ENGINES:
            raise ValueError(
                f"depots: {self.engines:,} engines in all are above the limit of {MAX_ENGINES:,}"
            )
        slowest = self.fighting_speeds.argmin()
        fastest = self.fighting_speeds.argmax()
        if self.fighting_speeds[fastest] > MAX_SPEED_RATIO * self.fighting_speeds[slowest]:
            raise ValueError(
                f"depots: the fighting_speed of {shown(self.depots[fastest].name)} is more than "
                f"{MAX_SPEED_RATIO:,.0f} times that of {shown(self.depots[slowest].name)}; give both in one unit"
            )
        return self

    def likely_mistakes(self) -> Iterator[str]:
        for fire in self.fires:
            if fire.temperature is not None and fire.temperature > _HOTTEST_AIR:
                yield (
                    f"fire {shown(fire.name)}: a temperature of {fire.temperature:g} °C is hotter than any weather; "
                    f"if it is in Fahrenheit, give {(fire.temperature - 32) / 1.8:.0f}"
                )
        suspect = np.isin(self.travel_time, _PLACEHOLDERS)
        if suspect.any():
            longest = self.travel_time[self.reachable & ~suspect].max(initial=0)
            if longest and (pairs := np.argwhere(suspect & (self.travel_time > _STANDS_OUT * longest))).size:
                depot, position = pairs[0]
                others = f" (and {len(pairs) - 1} more like it)" if len(pairs) > 1 else ""
                yield (
                    f"travel_time from depot {shown(self.depots[depot].name)} to fire "
                    f"{shown(self.fires[position].name)} is {self.travel_time[depot, position]:.0f}{others}; "
                    "if that stands for no route, give inf, or null in JSON"
                )

    @property
    def counts_rescue_time(self) -> bool:
        """Whether the objective is that of model P_M. Otherwise it is model P's extinguishing time."""
        return self.objective == "rescue" or len(self.depots) > 1

    @property
    def engines(self) -> int:
        return sum(depot.engines for depot in self.depots)

    @derived
    def stock(self) -> Ints:
        return np.array([depot.engines for depot in self.depots], dtype=np.int64)

    @derived
    def reachable(self) -> NDArray[np.bool_]:
        """Whether engines can travel, by [depot][fire]."""
        return np.isfinite(self.travel_time)

    @derived
    def speeds(self) -> Floats:
        return np.array([fire.speed for fire in self.fires])

    @derived
    def fighting_speeds(self) -> Floats:
        """v_k: the speed of one engine, by depot."""
        return np.array([depot.fighting_speed or self.fighting_speed for depot in self.depots], dtype=float)

    @derived
    def has_mixed_speeds(self) -> bool:
        """Whether the depots differ in speed."""
        return bool(self.fighting_speeds.min() < self.fighting_speeds.max())

    @derived
    def common_speed(self) -> float:
        """v_f: the speed of every engine. An instance with mixed speeds has none, and raises an error."""
        if self.has_mixed_speeds:
            raise NotApplicableError(
                "the depots differ in fighting_speed, so the engines have no common speed"
            )
        return float(self.fighting_speeds[0])

    @derived
    def speed_grid(self) -> SpeedGrid:
        """The speeds as integers, for exact net speeds."""
        return speed_grid(self._typed_speeds(), self.stock.tolist(), self._typed_spreads())

    @derived
    def least(self) -> Ints:
        """L_i: the fewest engines that outpace each fire and meet its `min_engines`.

        With mixed speeds these are the fastest that reach it, so the fires may not all get by with so few at once.
        """
        outpacing = self._fastest_outpacing() if self.has_mixed_speeds else self._outpacing[0]
        return np.maximum(outpacing, [fire.min_engines or 0 for fire in self.fires])

    @derived
    def most(self) -> Ints:
        """U_i: no fire can get more, for its `max_engines`, the others' needs and the depots that reach it."""
        given = [MAX_COUNT if fire.max_engines is None else fire.max_engines for fire in self.fires]
        spare = self.engines - int(self.least.sum())
        return np.minimum(np.minimum(given, self.least + spare), self.stock @ self.reachable)

    @derived
    def totals(self) -> range:
        """Every total number of engines that a plan can send. With mixed speeds, the first few may have no plan."""
        if self.reachable.all():
            largest = min(self.engines, int(self.most.sum()))
        else:
            largest = supply(self.reachable, self.stock, self.most).engines
        return range(int(self.least.sum()), largest + 1)

    @derived
    def least_net_speed(self) -> Floats:
        """The net speed at `least` engines. Each further engine adds `common_speed`.

        With mixed speeds it is only a lower bound on the net speed of a fire that goes out.
        """
        if self.has_mixed_speeds:
            return self.speed_grid.margin
        counts, margins = self._outpacing
        return margins + (self.least - counts) * self.common_speed

    @derived
    def _outpacing(self) -> tuple[Ints, Floats]:
        # In decimal, as typed: in binary, 3 engines of speed 0.1 would outpace a fire of speed 0.3.
        fighting, factor = Decimal(repr(self.common_speed)), Decimal(repr(self.spread_factor))
        counts, margins = [], []
        with localcontext(EXACT_DECIMALS):
            for fire in self.fires:
                spread = factor * Decimal(repr(fire.speed))
                count = int(spread // fighting) + 1 if spread < fighting * MAX_COUNT else MAX_COUNT
                counts.append(count)
                margins.append(float(count * fighting - spread))
        return np.array(counts, dtype=np.int64), np.array(margins)

    def _fastest_outpacing(self) -> Ints:
        """By fire, how many of the fastest engines that reach it outpace it. `MAX_COUNT` if all are too slow."""
        speeds = self._typed_speeds()
        fastest_first = np.argsort(-self.fighting_speeds, kind="stable")
        counts = np.full(len(self.fires), MAX_COUNT, dtype=np.int64)
        for fire, spread in enumerate(self._typed_spreads()):
            sent = 0
            for depot in fastest_first[self.reachable[fastest_first, fire]].tolist():
                wanted = spread // speeds[depot] + 1
                if wanted <= self.depots[depot].engines:
                    counts[fire] = sent + wanted
                    break
                sent += self.depots[depot].engines
                spread -= self.depots[depot].engines * speeds[depot]
        return counts

    def _typed_speeds(self) -> list[Fraction]:
        return [as_typed(speed) for speed in self.fighting_speeds.tolist()]

    def _typed_spreads(self) -> list[Fraction]:
        factor = as_typed(self.spread_factor)
        return [factor * as_typed(fire.speed) for fire in self.fires]

    def features_used(self) -> frozenset[str]:
        used = {
            "several depots": len(self.depots) > 1,
            "rescue time": self.counts_rescue_time,
            MIXED_SPEEDS: self.has_mixed_speeds,
        }
        return frozenset(name for name, is_used in used.items() if is_used)

    def require_feasible(self) -> None:
        """With one speed, an instance that passes has a plan. With mixed speeds, only a solve can tell."""
        if (cut_off := np.flatnonzero(~self.reachable.any(axis=0))).size:
            raise InfeasibleError(f"no depot can reach {_named('fire', self.fires, cut_off)}")
        if self.has_mixed_speeds:
            self._require_speed()
        for fire, least in zip(self.fires, self.least.tolist(), strict=True):
            if fire.max_engines is not None and least > fire.max_engines:
                raise InfeasibleError(
                    f"fire {shown(fire.name)} needs {least} engines, but its max_engines is {fire.max_engines}"
                )
        if (needed := int(self.least.sum())) > self.engines:
            raise InfeasibleError(
                f"the fires need at least {needed} engines, but there are only {self.engines}"
            )
        if not self.reachable.all():
            self._require_supply()

    def _require_speed(self) -> None:
        """The engines that reach a fire must outpace it, and all engines must outpace all fires."""
        if (too_fast := np.flatnonzero(self._fastest_outpacing() == MAX_COUNT)).size:
            raise InfeasibleError(
                f"all the engines that can get there are too slow for {_named('fire', self.fires, too_fast)}"
            )
        fleet = sum(
            speed * depot.engines for speed, depot in zip(self._typed_speeds(), self.depots, strict=True)
        )
        spread = sum(self._typed_spreads())
        if fleet <= spread:
            raise InfeasibleError(
                f"the fires need a fighting speed above {float(spread):g} in all, but the engines have {float(fleet):g}"
            )

    def _require_supply(self) -> None:
        """Hall's condition: no set of fires needs more engines than the depots that reach it hold."""
        fires = supply(self.reachable, self.stock, self.least).short_fires
        if fires.size:
            depots = np.flatnonzero(self.reachable[:, fires].any(axis=1))
            raise InfeasibleError(
                f"at least {self.least[fires].sum()} engines must go to {_named('fire', self.fires, fires)}, "
                f"but only {self.stock[depots].sum()} can get there, from {_named('depot', self.depots, depots)}"
            )


def _named(noun: str, items: Sequence[Fire | Depot], positions: Ints) -> str:
    return f"{noun}{'s' * (len(positions) > 1)} {listed(items[position].name for position in positions)}"
