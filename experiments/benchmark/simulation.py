"""How long `fireopt.simulate` takes for a million calls on a city."""

import warnings

import pandas as pd
from scipy.stats import lognorm

from fireopt.core import clock
from fireopt.core.errors import InputWarning
from fireopt.experiments.tables.table import Table
from fireopt.simulation.simulate import simulate, warm_up
from fireopt.solving.operations import generate
from fireopt.solving.solve import solve

SUBJECT = "simulation"
_CALLS = 1_000_000
_REPEATS = 20
# The period in which the city has its frequencies' calls. The shorter it is, the busier the fleet.
_PERIODS = ("365 days", "30 days", "1 day")


def table(seed: int) -> Table:
    city = generate("location", layout="city", seed=seed).replace(time_unit="minutes")
    plan = solve(city, "search", iterations=200, seed=seed)
    warm_up()
    rows = []
    for period in _PERIODS:
        days = int(period.split()[0]) * _CALLS / (_REPEATS * city.frequencies.sum())
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* is overloaded", InputWarning)
            started = clock.now()
            simulated = simulate(
                city,
                plan,
                period=period,
                length=f"{days:f} days",
                busy=lognorm(0.5, scale=40),
                repeats=_REPEATS,
                seed=seed,
            )
            seconds = clock.now() - started
        rows.append((period, simulated.calls, 100 * simulated.waited, simulated.overloaded, seconds))
    frame = pd.DataFrame(rows, columns=["period", "calls", "waited %", "overloaded", "seconds"])
    return Table(SUBJECT, "Simulating a Harbin-size city", frame)
