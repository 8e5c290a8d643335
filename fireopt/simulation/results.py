"""What `simulate` returns, for one fleet and for two."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fireopt.core import display
from fireopt.core.arrays import Floats, Ints
from fireopt.core.verdict import Row
from fireopt.instances.location import LocationInstance
from fireopt.simulation.estimates import Estimate


@dataclass(frozen=True, repr=False, eq=False)
class Simulation:
    """How one fleet fared. Each figure is an `Estimate`: a float with the `low` and `high` of its interval."""

    name: str
    """The fleet's file, or the method that found it."""
    instance: LocationInstance
    """The instance that was simulated."""
    fleet: Ints
    """The vehicles by [station][type]."""
    calls: int
    """How many calls were measured, in all repeats together. A call of a log counts once."""
    figures: dict[str, Estimate]
    """Every figure by its name, such as `waited`, `last_90th_percentile` or `first_within_8`."""
    utilisation: dict[str, Estimate]
    """By station, the share of their time that its vehicles are out."""
    type_utilisation: dict[str, Estimate]
    """The same by type of vehicle."""
    places: list[Row]
    """For each place that had calls: how many, the share that waited, and their mean response time."""
    response_curve: Floats
    """The times within which 0%, 0.1%, …, 100% of the calls had all their vehicles."""
    overloads: tuple[str, ...]
    """A sentence for each type of vehicle whose queue only grows."""
    time_unit: str
    """What the times count."""
    costs_for: str
    """The time that `travel` and `damage` are for, in words."""
    notes: tuple[str, ...]
    """What was simulated, and all that was assumed."""

    @property
    def waited(self) -> Estimate:
        """The share of calls that had to queue for at least one of their vehicles."""
        return self.figures["waited"]

    @property
    def nearest_empty(self) -> Estimate:
        """The share of calls whose nearest station had no free vehicle of some type that they need."""
        return self.figures["nearest_empty"]

    @property
    def damage(self) -> Estimate:
        """The damage in one period, or in the whole log."""
        return self.figures["damage"]

    @property
    def overloaded(self) -> bool:
        """Whether some queue only grows. Waiting times and damage then depend on the length of the run."""
        return bool(self.overloads)

    def to_dict(self) -> dict[str, Any]:
        """The data that `fireopt simulate --json` prints."""
        return {
            "name": self.name,
            "calls": self.calls,
            "overloaded": self.overloaded,
            "overloads": list(self.overloads),
            "time_unit": self.time_unit,
            "costs_for": self.costs_for,
            "notes": list(self.notes),
            "figures": _as_dicts(self.figures),
            "utilisation": _as_dicts(self.utilisation),
            "type_utilisation": _as_dicts(self.type_utilisation),
            "places": self.places,
        }

    def __repr__(self) -> str:
        facts = {"overloaded": self.overloaded, "calls": self.calls}
        shown = ("waited", "mean_response_time", "damage")
        return display.call_text("Simulation", facts | {name: self.figures[name] for name in shown})

    def _repr_html_(self) -> str:
        return display.card(
            f"Simulation of {self.name}" + ": overloaded" * self.overloaded,
            *map(display.paragraph, (*self.overloads, *self.notes)),
            display.facts_html({name: repr(figure) for name, figure in self.figures.items()}),
        )


@dataclass(frozen=True, repr=False, eq=False)
class SimulationPair:
    """Two fleets on the same calls."""

    before: Simulation
    """The first fleet."""
    after: Simulation
    """The second fleet."""
    change: dict[str, Estimate]
    """For each figure, after less before. Its interval is paired: chance that both fleets share drops out."""

    def to_dict(self) -> dict[str, Any]:
        """The data that `fireopt simulate --json` prints for two fleets."""
        return {
            "change": _as_dicts(self.change),
            "before": self.before.to_dict(),
            "after": self.after.to_dict(),
        }

    def __repr__(self) -> str:
        return f"SimulationPair(before={self.before!r}, after={self.after!r})"

    def _repr_html_(self) -> str:
        warnings = [
            f"{label}: {sentence}"
            for label, side in (("Before", self.before), ("After", self.after))
            for sentence in side.overloads
        ]
        changes = {
            name: f"{self.before.figures[name]:.6g} → {self.after.figures[name]:.6g}, a change of {change!r}"
            for name, change in self.change.items()
        }
        return display.card(
            f"Before: {self.before.name}. After: {self.after.name}.",
            *map(display.paragraph, (*warnings, *self.before.notes)),
            display.facts_html(changes),
        )


def _as_dicts(figures: Mapping[str, Estimate]) -> dict[str, dict[str, Any]]:
    return {name: figure.to_dict() for name, figure in figures.items()}
