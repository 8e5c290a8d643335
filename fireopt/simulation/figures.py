"""The figures of one fleet, from what happened to each call."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.core.calls import TIE
from fireopt.core.verdict import Row
from fireopt.instances.location import LocationInstance
from fireopt.instances.location.damage import Damage
from fireopt.simulation.estimates import Measure, Sample, ratio
from fireopt.simulation.running import FleetRecord, Measured

PERCENTILES = (50, 90, 95)


class Exposure(NamedTuple):
    """What a simulation measured: its calls, and by batch, the time and the periods that they span."""

    calls: Measured
    sample: Sample
    time: Floats
    periods: Floats


def call_figures(record: FleetRecord, exposure: Exposure, within: Sequence[float]) -> dict[str, Measure]:
    """Waiting and response times. `first` and `last` are a call's first and last vehicle."""
    responses, sample = record.responses(), exposure.sample
    figures = {
        "waited": sample.share(responses.wait > 0),
        "nearest_empty": sample.share(responses.is_nearest_empty),
        "mean_wait": sample.mean(responses.wait),
        "mean_response_time": sample.mean(responses.last),
    }
    standards = _standards(record.instance)[exposure.calls.places]
    has_standard = ~np.isnan(standards)
    for arrival, times in (("first", responses.first), ("last", responses.last)):
        in_order = np.sort(times)
        for percent in PERCENTILES:
            figures[f"{arrival}_{percent}th_percentile"] = sample.percentile(times, in_order, percent / 100)
        if has_standard.any():
            is_in_time = times <= standards * (1 + TIE)
            figures[f"{arrival}_in_time"] = sample.only(has_standard).share(is_in_time[has_standard])
        for time in within:
            figures[f"{arrival}_within_{time:g}"] = sample.share(times <= time * (1 + TIE))
    return figures


def cost_figures(record: FleetRecord, exposure: Exposure, is_for_a_period: bool) -> dict[str, Measure]:
    """The travel cost and the damage. The fleet's own cost is for a period, and can be added only to that of one."""
    responses, calls = record.responses(), exposure.calls
    damage = calls.weights * _shares_lost(record.instance, calls.places, responses.last)
    totals = {"travel": exposure.sample.totals(responses.travel), "damage": exposure.sample.totals(damage)}
    if is_for_a_period:
        totals["total_cost"] = (
            totals["travel"] + totals["damage"] + record.fleet.fixed_cost * exposure.periods
        )
    return {name: ratio(by_batch, exposure.periods) for name, by_batch in totals.items()}


def station_utilisation(record: FleetRecord, exposure: Exposure) -> dict[str, Measure]:
    """By station that has vehicles, the share of their time that they are out."""
    busy: dict[int, Floats] = defaultdict(lambda: np.zeros(len(exposure.time)))
    for vehicles, by_base in zip(record.types, record.busy, strict=True):
        for base, station in enumerate(vehicles.stations.tolist()):
            busy[station] += by_base[:, base]
    return {
        record.instance.stations[station].name: ratio(
            busy[station], exposure.time * record.fleet.vehicles[station].sum(), 1.0
        )
        for station in sorted(busy)
    }


def type_utilisation(record: FleetRecord, exposure: Exposure) -> dict[str, Measure]:
    """The same by type of vehicle, over all stations."""
    by_type = zip(record.instance.vehicle_types, record.busy, record.fleet.vehicles.sum(axis=0), strict=True)
    return {
        name: ratio(busy.sum(axis=1), exposure.time * count, 1.0) for name, busy, count in by_type if count
    }


def place_rows(record: FleetRecord, exposure: Exposure, replays: int) -> list[Row]:
    """For each place that had calls: how many, the share that waited, and their mean response time."""
    responses, places = record.responses(), exposure.calls.places
    calls, waited, response = (
        np.bincount(places, values) for values in (None, responses.wait > 0, responses.last)
    )
    return [
        {
            "incident": record.instance.incidents[place].name,
            "calls": int(calls[place]) // replays,
            "waited": float(waited[place] / calls[place]),
            "mean_response_time": float(response[place] / calls[place]),
        }
        for place in np.flatnonzero(calls).tolist()
    ]


def _standards(instance: LocationInstance) -> Floats:
    """By place, its response standard, or NaN."""
    return np.array([curve.within if curve else None for curve in instance.curves], np.float64)


def _shares_lost(instance: LocationInstance, places: Ints, times: Floats) -> Floats:
    """By call, what its place's damage curve gives for its response time."""
    numbers: dict[Damage | None, int] = {}
    curve_of = np.array([numbers.setdefault(curve, len(numbers)) for curve in instance.curves])[places]
    ends = np.bincount(curve_of, minlength=len(numbers)).cumsum()
    shares = np.zeros(len(times))
    for curve, calls in zip(numbers, np.split(np.argsort(curve_of, kind="stable"), ends[:-1]), strict=True):
        if curve is not None:
            shares[calls] = curve.share(times[calls], instance.time_tolerance)
    return shares
