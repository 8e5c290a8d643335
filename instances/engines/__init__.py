"""Fire engines for a forest fire with several fire points (Wu, Chu, Che and Zhou, 2018)."""

from fireopt.instances.engines.checker import check
from fireopt.instances.engines.describe import plan_tables, summarise
from fireopt.instances.engines.generator import generate
from fireopt.instances.engines.instance import Depot, EnginesInstance, Fire
from fireopt.instances.engines.plan import EnginesPlan, Point
from fireopt.instances.engines.spread import spread_speed

__all__ = [
    "Depot",
    "EnginesInstance",
    "EnginesPlan",
    "Fire",
    "Point",
    "check",
    "generate",
    "plan_tables",
    "spread_speed",
    "summarise",
]
