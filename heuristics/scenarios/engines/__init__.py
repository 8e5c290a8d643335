"""Engines under scenarios: the stack, and the search for a front."""

from fireopt.heuristics.scenarios.engines.stack import EnginesStack

__all__ = ["EnginesStack"]
