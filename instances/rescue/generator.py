"""Synthetic instances, drawn as in Table 1 of the paper, on a map, or as long rounds."""

from typing import Literal

import numpy as np

from fireopt.core.arrays import Flags, Floats
from fireopt.core.errors import InputError, unknown
from fireopt.instances.generating import require_sizes, seeded
from fireopt.instances.rescue.instance import RescueInstance
from fireopt.instances.rescue.map_layout import on_a_map
from fireopt.instances.rescue.rounds_layout import rounds
from fireopt.instances.rescue.window_layout import with_windows

_CAPABILITIES = (
    "police",
    "fire brigade",
    "paramedics",
    "search and rescue",
    "debris removal",
    "infrastructure",
    "logistics",
    "casualty access",
)
_MEAN_PROCESSING, _MEAN_TRAVEL = 20.0, 1.0
# By distribution set: the standard deviations of processing and travel times.
_DEVIATIONS = {1: (10.0, 0.3), 2: (6.0, 0.5)}
_MAX_DRAWS = 10_000


def generate(
    *,
    incidents: int = 20,
    units: int = 10,
    collaboration: bool = False,
    layout: Literal["paper", "map", "rounds"] = "paper",
    distribution_set: int = 1,
    capability_chance: float = 0.25,
    redraw_need_free: bool = False,
    windows: bool = False,
    seed: int = 0,
) -> RescueInstance:
    """Severities 1 to 5, eight capabilities, and normal times from the paper's distribution set 1 or 2.

    Times that are not positive, and units that leave a need unmet, are drawn again. The layout `map` is ours:
    a 30 km square with three bases, four kinds of unit, and about 20 minutes of work whoever does it.
    So is `rounds`: identical units from one base, and visits that take no time.

    Args:
        incidents: How many incidents.
        units: How many units.
        collaboration: An incident has each need with `capability_chance`, or on a map one to three needs.
            Otherwise it has one.
        layout: `paper`, `map` or `rounds`. The next three keywords belong to `paper`.
        distribution_set: 1 for processing N(20, 10) and travel N(1, 0.3), or 2 for N(20, 6) and N(1, 0.5).
        capability_chance: The chance that a unit has a capability.
        redraw_need_free: Whether an incident that drew no need is drawn again.
        windows: Give the incidents a `release`, a `due` and some a `deadline`. In `rounds`, all get a
            `release` and a `deadline`. A plan always exists.
        seed: The same seed gives the same instance.
    """
    require_sizes(units=units, incidents=incidents, destinations=incidents)
    if distribution_set not in _DEVIATIONS:
        raise InputError(f"distribution_set must be 1 or 2, got {distribution_set}")
    if not 0.01 <= capability_chance <= 1:
        raise InputError(f"capability_chance must be from 0.01 to 1, got {capability_chance}")
    if layout not in ("paper", "map", "rounds"):
        raise InputError(unknown("layout", layout, ("paper", "map", "rounds")))
    random = seeded(seed)
    title = f"Synthetic {'RUASP/C' if collaboration else 'RUASP'}: {incidents} incidents and {units} units"
    if windows:
        title += " with time windows"
    if layout != "paper" and (distribution_set, capability_chance) != (1, 0.25):
        raise InputError(
            f"distribution_set and capability_chance belong to the layout 'paper', not {layout!r}"
        )
    if layout == "rounds":
        if collaboration:
            raise InputError("the layout 'rounds' has one need, so it has no collaboration")
        fields = rounds(random, incidents, units, windows)
        return RescueInstance(description=f"{title} on rounds, seed {seed}.", **fields)
    if layout == "map":
        fields = on_a_map(random, incidents, units, collaboration)
        instance = RescueInstance(description=f"{title} on a map, seed {seed}.", **fields)
        return with_windows(instance, random) if windows else instance
    severities = random.integers(1, 6, incidents).tolist()
    if collaboration:
        needs = _some_needs(random, incidents, capability_chance, redraw_need_free)
    else:
        needs = np.eye(len(_CAPABILITIES), dtype=np.bool_)[
            random.integers(len(_CAPABILITIES), size=incidents)
        ]
    capabilities = _able_units(random, units, capability_chance, needs.sum(axis=0) > 0)
    processing_deviation, travel_deviation = _DEVIATIONS[distribution_set]
    instance = RescueInstance.from_dict(
        {
            "description": f"{title}, distribution set {distribution_set}, seed {seed}.",
            "incidents": [
                {"name": f"I{at + 1}", "severity": severities[at], "needs": _names(needs[at])}
                for at in range(incidents)
            ],
            "units": [
                {"name": f"U{at + 1}", "capabilities": _names(capabilities[at])} for at in range(units)
            ],
            "processing_time": _times(random, _MEAN_PROCESSING, processing_deviation, units, incidents),
            "travel_time": _times(random, _MEAN_TRAVEL, travel_deviation, units, incidents + 1, incidents),
        }
    )
    return with_windows(instance, random) if windows else instance


def _some_needs(random: np.random.Generator, incidents: int, chance: float, at_least_one: bool) -> Flags:
    needs = random.random((incidents, len(_CAPABILITIES))) < chance
    while at_least_one and (need_free := ~needs.any(axis=1)).any():
        needs[need_free] = random.random((int(need_free.sum()), len(_CAPABILITIES))) < chance
    return needs


def _able_units(random: np.random.Generator, units: int, chance: float, needed: Flags) -> Flags:
    for _ in range(_MAX_DRAWS):
        capabilities = random.random((units, len(_CAPABILITIES))) < chance
        if capabilities[:, needed].any(axis=0).all():
            return capabilities
    raise InputError(
        f"in {_MAX_DRAWS:,} draws the units never had every need; raise units ({units}) or "
        f"capability_chance ({chance:g})"
    )


def _times(random: np.random.Generator, mean: float, deviation: float, *shape: int) -> Floats:
    """Positive normal times, with two decimals."""
    times = np.zeros(shape)
    while (missing := times <= 0).any():
        times[missing] = random.normal(mean, deviation, int(missing.sum())).round(2)
    return times


def _names(chosen: Flags) -> list[str]:
    return [_CAPABILITIES[position] for position in np.flatnonzero(chosen)]
