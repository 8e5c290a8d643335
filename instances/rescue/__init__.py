"""Assigning and scheduling rescue units: RUASP and RUASP/C (Schryen, Rauchecker and Comes, 2015)."""

from fireopt.instances.rescue.checker import check
from fireopt.instances.rescue.describe import plan_tables, summarise
from fireopt.instances.rescue.generator import generate
from fireopt.instances.rescue.instance import Incident, RescueInstance, Unit
from fireopt.instances.rescue.plan import RescuePlan
from fireopt.instances.rescue.replanning import replan
from fireopt.instances.rescue.timetable import Visit, timetable

__all__ = [
    "Incident",
    "RescueInstance",
    "RescuePlan",
    "Unit",
    "Visit",
    "check",
    "generate",
    "plan_tables",
    "replan",
    "summarise",
    "timetable",
]
