"""The data of the shortage problem."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from fireopt.core.arrays import Floats, Ints
from fireopt.core.errors import FieldError, unknown
from fireopt.core.immutable import derived
from fireopt.core.records import Instance, Record
from fireopt.instances.fields import Count, MaybeNamed, Name, Named, Share
from fireopt.instances.matrix import Axis, Matrix

if TYPE_CHECKING:
    from fireopt.instances.shortage.plan import ShortagePlan  # noqa: F401

_BY_EVENT_AND_STATION = (Axis("event", "events"), Axis("station", "stations"))


class Station(Record):
    """A fire station, its importance β_j, and the stations N(j) from which it can borrow."""

    name: Name
    """The station's name."""
    weight: Share
    """The station's importance, from 0 to 1."""
    neighbours: MaybeNamed[Name] = ()
    """The other stations from which it can borrow. They need not borrow from it."""

    @model_validator(mode="after")
    def _not_its_own_neighbour(self) -> Self:
        if self.name in self.neighbours:
            raise ValueError("neighbours: a station cannot be its own neighbour")
        return self


class Event(Record):
    """A kind of event, the units f_k that it takes, and its importance w_k."""

    name: Name
    """The name of this kind of event."""
    need: Count
    """How much of the resource one such event takes. Unit: units of the resource."""
    weight: Share
    """The event's importance, from 0 to 1."""


class ShortageInstance(Instance["ShortagePlan"]):
    """One resource's stock, the stations that share it, and the events that call for it."""

    problem: Literal["shortage"] = "shortage"
    available: Count
    """The stock to be shared out. Unit: units of the resource."""
    stations: Named[Station]
    """The stations that share the stock."""
    events: Named[Event]
    """The kinds of event that call for the resource."""
    frequency: Annotated[Floats, Matrix(_BY_EVENT_AND_STATION)]
    """How often each event has occurred in each station's region, over any one period. Unit: events."""
    possibility: Annotated[Floats, Matrix(_BY_EVENT_AND_STATION, most=1)]
    """A judgement, from 0 to 1, of how possible each event is in each station's region."""

    @model_validator(mode="after")
    def _known_neighbours(self) -> Self:
        names = {station.name: None for station in self.stations}
        for position, station in enumerate(self.stations):
            for neighbour in station.neighbours:
                if neighbour not in names:
                    reason = unknown("station", neighbour, names)
                    raise FieldError.of_item("stations", position, station.name, "neighbours", reason)
        return self

    @derived
    def needs(self) -> Ints:
        return np.array([event.need for event in self.events], dtype=np.int64)

    @derived
    def pools(self) -> list[list[int]]:
        """By position: each station, followed by the neighbours whose units it can count on."""
        position = {station.name: j for j, station in enumerate(self.stations)}
        return [[position[name] for name in (s.name, *s.neighbours)] for s in self.stations]

    @derived
    def pooling(self) -> Any:
        """The pools as a SciPy sparse array of ones: `pooling @ counts` is what each station can count on."""
        from scipy.sparse import csr_array  # Slow to import, and loading or checking does not need it.

        members = np.concatenate(self.pools)
        starts = np.cumsum([0, *map(len, self.pools)])
        return csr_array((np.ones_like(members), members, starts), shape=(len(self.pools),) * 2)

    @property
    def relative_frequency(self) -> Floats:
        """u[event][station], equation (1). It is 0 for an event that never occurred."""
        totals = self.frequency.sum(axis=1, keepdims=True)
        return self.frequency / np.where(totals > 0, totals, 1)

    @derived
    def likelihood(self) -> Floats:
        """v[event][station], equation (2)."""
        return np.maximum(self.relative_frequency, self.possibility)

    @derived
    def possible(self) -> NDArray[np.bool_]:
        """Whether an event is in a station's set Q_j, equation (3), by [event][station]."""
        return (self.needs[:, None] > 0) & (self.likelihood > 0)

    @derived
    def largest_needs(self) -> Ints:
        """b_j, equation (13): with this many units a station lacks nothing."""
        largest: Ints = (self.needs[:, None] * self.possible).max(axis=0)
        return largest

    @property
    def unit_penalty(self) -> Floats:
        """β_j w_k v_kj by [event][station]: what objective (7) charges for each unit of d, y and h."""
        weights = np.outer([event.weight for event in self.events], [s.weight for s in self.stations])
        penalty: Floats = weights * self.likelihood * self.possible
        return penalty
