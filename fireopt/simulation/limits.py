"""What a simulation refuses before it starts: calls that a fleet can never serve, and runs that are too long."""

import numpy as np

from fireopt.core.errors import InputError, shown
from fireopt.instances.location import LocationInstance
from fireopt.instances.location.housing import supply_within_reach
from fireopt.io.call_log import CallLog
from fireopt.simulation.demand import Demand, LoggedCalls
from fireopt.simulation.fleets import Fleet

MAX_REPEATS = 10_000
# Every call's response is kept for the percentiles, and so many take about 1 GB.
MAX_CALLS = 10_000_000
# A call that waits looks at every vehicle, and sorts those that it needs.
MAX_VEHICLES = 10_000
MAX_NEED = 100
_MAX_CALLS_TIMES_VEHICLES = 10**10
# A call's needs of each type are kept while its run lasts.
_MAX_NEEDS_IN_A_RUN = 100_000_000


def require_size(instance: LocationInstance, demand: Demand, vehicles: int) -> None:
    if vehicles > MAX_VEHICLES:
        raise InputError(f"the fleet has {vehicles:,} vehicles, and a simulation's limit is {MAX_VEHICLES:,}")
    needs = demand.log.needs if isinstance(demand, LoggedCalls) else instance.needs
    if needs.max() > MAX_NEED:
        raise InputError(
            f"a call needs {needs.max():,} vehicles of one type, and a simulation's limit is {MAX_NEED}"
        )
    if isinstance(demand, LoggedCalls):
        in_a_run, runs, cure = (
            float(len(demand.log.times)),
            demand.replays,
            "give fewer repeats, or a shorter log",
        )
    else:
        in_a_run = demand.expected_calls + demand.rates.sum() * demand.warm_up
        runs, cure = demand.repeats, "give fewer repeats, or a shorter `length`"
    most = min(
        MAX_CALLS,
        _MAX_CALLS_TIMES_VEHICLES // vehicles,
        runs * _MAX_NEEDS_IN_A_RUN // len(instance.vehicle_types),
    )
    if in_a_run * runs > most:
        raise InputError(
            f"that would be {in_a_run * runs:,.0f} calls in all, and the limit is {most:,}; {cure}"
        )


def require_served(instance: LocationInstance, fleet: Fleet, log: CallLog) -> None:
    """A log may give a call needs of its own, for which a feasible fleet can be too small."""
    supply = supply_within_reach(instance.reachable, fleet.vehicles)[log.places]
    for call, kind in np.argwhere(supply < log.needs):
        raise InputError(
            f"{log.label}, row {log.rows[call]}: the call needs {log.needs[call, kind]} of "
            f"{shown(instance.vehicle_types[kind])}, but only {supply[call, kind]} of {fleet.name} can reach it"
        )
