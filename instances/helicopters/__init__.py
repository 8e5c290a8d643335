"""A day's plan for firefighting helicopters (Rodríguez Barreiro and others)."""

from fireopt.instances.helicopters.checker import check
from fireopt.instances.helicopters.describe import plan_tables, summarise
from fireopt.instances.helicopters.generator import generate
from fireopt.instances.helicopters.instance import HelicoptersInstance
from fireopt.instances.helicopters.items import Base, Fire, Helicopter, Water, Weights
from fireopt.instances.helicopters.plan import Circuit, HelicoptersPlan, Stop
from fireopt.instances.helicopters.replanning import replan
from fireopt.instances.helicopters.sizes import SIZES

__all__ = [
    "SIZES",
    "Base",
    "Circuit",
    "Fire",
    "Helicopter",
    "HelicoptersInstance",
    "HelicoptersPlan",
    "Stop",
    "Water",
    "Weights",
    "check",
    "generate",
    "plan_tables",
    "replan",
    "summarise",
]
