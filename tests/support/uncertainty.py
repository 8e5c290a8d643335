"""Scenarios and plans for the tests of assessments."""

import json

import fireopt
from support import CASES

# For each problem: an example, what varies in it, and a quick method.
EXAMPLES = {
    "rescue": (
        "storm",
        {"processing_time": "lognorm(0.3)", "incidents.severity": "uniform(0.5, 1)"},
        "sched",
    ),
    "location": ("small-town", {"response_time": "lognorm(0.4)"}, "stingy"),
    "shortage": ("two-stations", {"events.need": "uniform(0.6, 0.8)"}, "greedy"),
    "engines": ("huzhong", {"fires.spread_speed": "uniform(0.8, 0.4)"}, "greedy"),
    "helicopters": ("ridge-fire", {"fires.efficiency": "uniform(0.5, 0.5)"}, "greedy"),
}


def sample_and_result(problem, count=20, **keywords):
    """A sample, and a result for its base."""
    name, distributions, method = EXAMPLES[problem]
    many = fireopt.Scenarios.sample(name, distributions, count, **keywords)
    return many, fireopt.solve(name, method, iterations=1)


def enumerated_case(problem, risk="mean"):
    """Four scenarios, and their optima under each risk, which were found by enumeration."""
    data = json.loads((CASES / "scenarios" / f"{problem}-scenarios.json").read_text())
    many = fireopt.Scenarios(data["instance"], data["changes"], data["probabilities"], risk, data["level"])
    return many, data["optimum"]


def one_job(deadline=None):
    """One incident that takes 10, and its only plan, whose value is so the processing time."""
    instance = fireopt.load(
        {
            "problem": "rescue",
            "incidents": [{"name": "I", "severity": 1, "needs": ["a"], "deadline": deadline}],
            "units": [{"name": "U", "capabilities": ["a"]}],
            "processing_time": [[10]],
            "travel_time": [[0], [0]],
        }
    )
    return instance, {"routes": {"U": ["I"]}}


def taking(instance, *times, **keywords):
    return fireopt.Scenarios(instance, [{"processing_time": [[time]]} for time in times], **keywords)
