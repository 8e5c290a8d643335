"""Sets of scenarios for tests, and their risks by a second, plain calculation."""

import json
from pathlib import Path

import fireopt

CASES = Path(__file__).parents[1] / "cases" / "scenarios"
FAMILIES = ("engines", "rescue", "location", "helicopters", "shortage")
RISKS = ("mean", "cvar", "worst", "regret")


def case(problem, risk="mean"):
    """A set of scenarios, and its optimum by an independent enumeration."""
    data = json.loads((CASES / f"{problem}-scenarios.json").read_text())
    many = fireopt.Scenarios(data["instance"], data["changes"], data["probabilities"], risk, data["level"])
    return many, data["optimum"][risk]


def plain_cvar(losses, probabilities, level):
    """By the minimum of Rockafellar and Uryasev, which one of the losses attains."""
    pairs = list(zip(losses, probabilities, strict=True))
    return min(t + sum(p * max(0, loss - t) for loss, p in pairs) / (1 - level) for t in losses)
