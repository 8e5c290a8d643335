"""Machine scheduling files with time windows, as rescue instances with no travel."""

from pathlib import Path

import numpy as np

from fireopt.core.errors import InputError
from fireopt.core.limits import MAX_ITEMS
from fireopt.instances.rescue import RescueInstance
from fireopt.io.benchmarks.words import Words, numbered_lines

# Each of OR-Library's tardiness files holds so many instances.
TARDINESS_INSTANCES = 125
# In the berth files, this processing time forbids the pair.
_FORBIDDEN = 99999


def read_tardiness(path: Path, number: int) -> RescueInstance:
    """One of the 125 instances of an OR-Library weighted tardiness file, counted from 1.

    Each is n processing times, n weights and n due dates. The file does not state n, which follows from its length.
    """
    if not 1 <= number <= TARDINESS_INSTANCES:
        raise InputError(f"the file holds instances 1 to {TARDINESS_INSTANCES}, not {number}")
    words = Words(numbered_lines(path))
    if words.left % (3 * TARDINESS_INSTANCES):
        raise InputError(
            f"expected {TARDINESS_INSTANCES} instances with three numbers for each job, got {words.left:,} numbers"
        )
    numbers = words.numbers(words.left, "the processing times, weights and due dates")
    times, weights, due_dates = numbers.reshape(TARDINESS_INSTANCES, 3, -1)[number - 1].tolist()
    return RescueInstance.from_dict(
        {
            "description": f"{path.stem}, instance {number}: weighted tardiness on one machine",
            "incidents": [
                {"name": str(job), "severity": weight, "needs": ["job"], "due": due}
                for job, (weight, due) in enumerate(zip(weights, due_dates, strict=True), 1)
            ],
            "units": [{"name": "machine", "capabilities": ["job"]}],
            "processing_time": [times],
            "travel_time": 0,
        }
    )


def read_berths(path: Path) -> RescueInstance:
    """A dynamic berth allocation file (Kramer, Lalla-Ruiz, Iori and Voß). A ship costs from its arrival on.

    It has n; m; n arrival times; m opening times; n rows of m handling times; m closing times; n deadlines; n weights.
    Each ship needs a capability of its own, which the berths that may take it have.
    """
    words = Words(numbered_lines(path))
    ships = words.integer("the number of ships", 1, MAX_ITEMS)
    berths = words.integer("the number of berths", 1, MAX_ITEMS)
    arrivals = words.numbers(ships, "the arrival times").tolist()
    openings = words.numbers(berths, "the opening times").tolist()
    handling = words.numbers(ships * berths, "the handling times").reshape(ships, berths).T
    closings = words.numbers(berths, "the closing times")
    deadlines = words.numbers(ships, "the deadlines")
    weights = words.numbers(ships, "the weights").tolist()
    words.require_end("the last weight")

    may_berth = handling != _FORBIDDEN
    latest = np.minimum(deadlines, closings[:, np.newaxis])  # [berth][ship]
    deadlines = latest.max(axis=0, where=may_berth, initial=0.0)
    if (differs := may_berth & (latest != deadlines)).any():
        berth, ship = np.argwhere(differs)[0] + 1
        raise InputError(
            f"berth {berth} closes before ship {ship} must leave the others; a deadline cannot depend on the unit"
        )
    needs = np.array([f"ship {ship + 1}" for ship in range(ships)])
    return RescueInstance.from_dict(
        {
            "description": f"{path.stem}: dynamic berth allocation",
            "incidents": [
                {
                    "name": str(ship + 1),
                    "severity": weights[ship],
                    "needs": [str(needs[ship])],
                    "release": arrivals[ship],
                    "due": arrivals[ship],
                    "deadline": float(deadlines[ship]),
                }
                for ship in range(ships)
            ],
            "units": [
                {
                    "name": f"berth {berth + 1}",
                    "capabilities": needs[own].tolist(),
                    "available_at": openings[berth],
                }
                for berth, own in enumerate(may_berth)
            ],
            "processing_time": np.where(may_berth, handling, np.nan),
            "travel_time": 0,
        }
    )
