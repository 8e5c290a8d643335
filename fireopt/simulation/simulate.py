"""`simulate`: set up the calls, run each fleet through them, and estimate the figures."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any, TypedDict, Unpack, overload

import numpy as np

from fireopt.analysis.differences import round_times
from fireopt.analysis.thresholds import Thresholds
from fireopt.core.errors import InputError, shown, warn
from fireopt.instances.location import LocationInstance
from fireopt.instances.location.warm_up import warm_up_instances
from fireopt.io.call_log import read_log
from fireopt.io.documents import Source, load
from fireopt.simulation import figures, limits, setting_up
from fireopt.simulation.clock import Clock, clock_of
from fireopt.simulation.demand import Demand, RandomCalls
from fireopt.simulation.estimates import Estimate, Measure, Sample, change, quantile
from fireopt.simulation.fleets import Fleet, fleet_of
from fireopt.simulation.overload import overloads
from fireopt.simulation.results import Simulation, SimulationPair
from fireopt.simulation.running import FleetRecord, joined, measured

_CURVE_POINTS = 1001


class _Keywords(TypedDict, total=False):
    period: Any
    busy: Any
    repeats: int
    seed: int
    length: Any
    within: Thresholds | None
    time_unit: str | None
    calls: Any
    columns: Mapping[str, str] | None
    date_order: str | None
    time_zone: str | None
    crs: str | None
    decimal: str | None


@overload
def simulate(
    instance: Source, fleet: Any, other: None = None, **keywords: Unpack[_Keywords]
) -> Simulation: ...
@overload
def simulate(
    instance: Source, fleet: Any, other: object, **keywords: Unpack[_Keywords]
) -> SimulationPair: ...
def simulate(
    instance: Source,
    fleet: Any,
    other: Any = None,
    *,
    period: Any = None,
    busy: Any = None,
    repeats: int = 20,
    seed: int = 0,
    length: Any = None,
    within: Thresholds | None = None,
    time_unit: str | None = None,
    calls: Any = None,
    columns: Mapping[str, str] | None = None,
    date_order: str | None = None,
    time_zone: str | None = None,
    crs: str | None = None,
    decimal: str | None = None,
) -> Simulation | SimulationPair:
    """Run a fleet through random calls or a log, to see what happens when its vehicles are busy.

    Each call gets the nearest free vehicles of each type, and queues for those that are lacking. A vehicle is out
    while it drives there, works and drives back. A length of time is a number in the instance's unit, text such as
    "40 min", or a timedelta.

    Args:
        instance: An instance of location, or anything that `load` takes.
        fleet: A feasible plan, in any form that `check` takes. Only its vehicles matter.
        other: A second fleet, to run through the same calls. The result is then a `SimulationPair`.
        period: The time in which an incident has `frequency` calls, and for which costs are given. The default is
            365 days. For a log, the default is to give the costs of the whole log.
        busy: The time on scene: a length of time, or a scipy distribution in the instance's unit. The default is
            40 minutes. For a log, it applies to the calls whose time on scene is not logged.
        repeats: How many independent runs there are. A log is repeated only if it takes random times from `busy`.
        seed: The same seed gives the same calls.
        length: How long each run of random calls is. The default is one period.
        within: The times for the shares of calls reached. The default is a few round ones.
        time_unit: What the instance's times count, if it does not say. The default is minutes.
        calls: A log to replay in place of random calls: a CSV file, a workbook, a layer or a DataFrame.
        columns: The headings that the log has in place of ours, as in `{"time": "Alarmzeit"}`.
        date_order: "dmy", "mdy" or "ymd". It settles dates such as 01/02/2024 where the log itself does not.
        time_zone: The zone of the log's local times, such as "Europe/London", so that clock changes count.
        crs: The coordinate system of a log that is not in degrees and states none, such as "EPSG:27700".
        decimal: "." or ",". It settles numbers such as 1,234 where the log itself does not.
    """
    town = load(instance)
    if not isinstance(town, LocationInstance):
        raise InputError(f"only an instance of location can be simulated, and this is one of {town.problem}")
    _require_integer("repeats", repeats, 1, limits.MAX_REPEATS)
    _require_integer("seed", seed, 0, 2**128)
    clock = clock_of(town, time_unit)
    times = _thresholds(clock, within)
    sources = {"the fleet": fleet} if other is None else {"the first fleet": fleet, "the second fleet": other}
    fleets = [fleet_of(town, source, otherwise) for otherwise, source in sources.items()]

    if calls is None:
        if columns or date_order or time_zone or crs or decimal:
            raise InputError(
                "columns, date_order, time_zone, crs and decimal describe a log; give `calls` too"
            )
        set_up = setting_up.random_calls(town, clock, period, length, busy, repeats)
    else:
        if length is not None:
            raise InputError("length: is for random calls; a log is replayed from its first call to its last")
        log = read_log(calls, town, clock.seconds, columns or {}, date_order, time_zone, crs, decimal)
        for own_fleet in fleets:
            limits.require_served(town, own_fleet, log)
        set_up = setting_up.logged_calls(log, clock, period, busy, repeats)
    if clock.is_assumed:
        set_up.notes.append("The instance does not state its unit of time, so minutes are assumed.")

    # The test for overload has a stream of its own, so that a fleet fares the same alone and beside another.
    call_seed, overload_seed = np.random.SeedSequence(int(seed)).spawn(2)
    records, exposure = _run(town, fleets, set_up, np.random.default_rng(call_seed))
    times = times or _round_times(records)
    measures = [
        figures.call_figures(record, exposure, times)
        | figures.cost_figures(record, exposure, set_up.is_for_a_period)
        for record in records
    ]
    sides = []
    for record, own in zip(records, measures, strict=True):
        sentences = tuple(overloads(record, set_up.demand, np.random.default_rng(overload_seed)))
        if sentences:
            warn(f"{record.fleet.name} is overloaded. {' '.join(sentences)}")
        sides.append(_simulation(record, exposure, own, sentences, set_up, clock))
    if other is None:
        return sides[0]
    before, after = measures
    return SimulationPair(sides[0], sides[1], {name: change(before[name], after[name]) for name in before})


def warm_up() -> None:
    """Reach the kernel that a simulation needs."""
    simulate(next(warm_up_instances()), {"0": {"engine": 1}}, period=1000, busy=1, repeats=1)


def _require_integer(name: str, value: Any, least: int, most: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        limit = f"from {least} to {most:,}" if most < 2**64 else f"of at least {least}"
        raise InputError(f"{name}: must be an integer {limit}, got {shown(value)}")


def _thresholds(clock: Clock, within: Any) -> list[float] | None:
    if within is None:
        return None
    given = [within] if isinstance(within, str) or not hasattr(within, "__iter__") else within
    return sorted({clock.length(time, "within") for time in given})


def _round_times(records: Sequence[FleetRecord]) -> list[float]:
    """A few times that span the response of nearly all calls, apart from their wait in the queue."""
    responses = [record.responses() for record in records]
    return round_times(max(float(np.percentile(own.last - own.wait, 95)) for own in responses))


def _run(
    town: LocationInstance, fleets: Sequence[Fleet], set_up: setting_up.SetUp, random: np.random.Generator
) -> tuple[list[FleetRecord], figures.Exposure]:
    demand: Demand = set_up.demand
    limits.require_size(town, demand, max(int(fleet.vehicles.sum()) for fleet in fleets))
    records = [FleetRecord(town, fleet, demand.batches) for fleet in fleets]
    parts = []
    time = np.zeros(demand.batches)
    for calls in demand.runs(random):
        for record in records:
            record.run(calls)
        parts.append(measured(calls))
        stretches = np.diff(calls.edges)
        time[calls.first_batch : calls.first_batch + len(stretches)] += stretches
    counted = joined(parts)
    if not len(counted.places):
        assert isinstance(demand, RandomCalls)
        raise InputError("no call came in the time simulated; give more repeats, or a longer `length`")
    sample = Sample(counted.batch_of, demand.batches, demand.replays)
    return records, figures.Exposure(counted, sample, time, time / set_up.period)


def _simulation(
    record: FleetRecord,
    exposure: figures.Exposure,
    measures: Mapping[str, Measure],
    overloaded: tuple[str, ...],
    set_up: setting_up.SetUp,
    clock: Clock,
) -> Simulation:
    replays = set_up.demand.replays
    in_order = np.sort(record.responses().last)
    return Simulation(
        name=record.fleet.name,
        instance=record.instance,
        fleet=record.fleet.vehicles,
        calls=len(in_order) // replays,
        figures=_estimates(measures),
        utilisation=_estimates(figures.station_utilisation(record, exposure)),
        type_utilisation=_estimates(figures.type_utilisation(record, exposure)),
        places=figures.place_rows(record, exposure, replays),
        response_curve=np.array([quantile(in_order, share) for share in np.linspace(0, 1, _CURVE_POINTS)]),
        overloads=overloaded,
        time_unit=clock.unit,
        costs_for=set_up.costs_for,
        notes=tuple(set_up.notes),
    )


def _estimates(measures: Mapping[str, Measure]) -> dict[str, Estimate]:
    return {name: measure.estimate for name, measure in measures.items()}
