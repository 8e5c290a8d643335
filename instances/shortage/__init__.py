"""Scarce equipment shared among fire stations (Alavi and Ghanbari)."""

from fireopt.instances.shortage.checker import Penalties, check, penalties_by_station
from fireopt.instances.shortage.describe import plan_tables, summarise
from fireopt.instances.shortage.generator import generate
from fireopt.instances.shortage.instance import Event, ShortageInstance, Station
from fireopt.instances.shortage.plan import ShortagePlan
from fireopt.instances.shortage.resources import Resource

__all__ = [
    "Event",
    "Penalties",
    "Resource",
    "ShortageInstance",
    "ShortagePlan",
    "Station",
    "check",
    "generate",
    "penalties_by_station",
    "plan_tables",
    "summarise",
]
