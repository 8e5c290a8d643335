"""Stations and incidents."""

from typing import Annotated

from pydantic import Field

from fireopt.core.durations import Duration
from fireopt.core.immutable import FrozenDict
from fireopt.core.records import Record
from fireopt.instances.fields import ByName, Count, Name, NonNegative, Number
from fireopt.instances.geography import Latitude, Longitude
from fireopt.instances.location.damage import Damage


class Station(Record):
    """A candidate station."""

    name: Name
    """A name that no other station has."""
    capacity: Count | None = None
    """Room for vehicles of all types together. If no station gives it, there is no limit. Unit: vehicles."""
    existing: ByName[Count] | None = None
    """The vehicles of each type that are already there, and stay. Unit: vehicles."""
    opening_cost: NonNegative | None = None
    """Paid once if the station holds any vehicle, even an existing one. Left out, 0. Unit: money."""
    turnout: Annotated[NonNegative, Duration(is_travel=True)] | None = None
    """From the call until its vehicles leave. It is added to its response times. Left out, 0. Unit: time."""
    latitude: Latitude | None = None
    """North is positive. Unit: degrees."""
    longitude: Longitude | None = None
    """East is positive. Unit: degrees."""
    x: Number | None = None
    """A plane coordinate, for maps only."""
    y: Number | None = None
    """A plane coordinate, for maps only."""


class Incident(Record):
    """A place where fires occur, and how many vehicles of each type one needs."""

    name: Name
    """A name that no other incident has."""
    frequency: NonNegative = 1.0
    """Fires in the period that the installation costs cover. If no incident gives it, 1. Unit: calls."""
    weight: NonNegative = 0.0
    """What one fire destroys if all is lost. It is needed only with `damage`. Unit: money."""
    needs: ByName[Count] = Field(default_factory=FrozenDict)
    """What one fire needs of each type. If there is one type and no incident gives it, 1. Unit: vehicles."""
    damage: Damage | None = None
    """Its own curve or response standard, in place of the instance's."""
    latitude: Latitude | None = None
    """North is positive. Unit: degrees."""
    longitude: Longitude | None = None
    """East is positive. Unit: degrees."""
    x: Number | None = None
    """A plane coordinate, for maps only."""
    y: Number | None = None
    """A plane coordinate, for maps only."""
