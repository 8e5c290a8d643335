"""The words in which targets are set and judged. A run that failed never meets one."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from fireopt.core.progress import OPTIMALITY_GAP
from fireopt.experiments.runner.specs import Method, Recipe, RunSpec, method_name
from fireopt.solvers.backends import HIGHS, backend_named

_THREAD_GROUPS = ("threads=1", "threads=2")


class Finding(NamedTuple):
    target: str
    measured: str
    met: bool


def run(
    group: str,
    recipe: Recipe,
    method: Method,
    seconds: float,
    solver: str = "highs",
    *,
    fresh: bool = False,
    **settings: Any,
) -> RunSpec:
    """One run of a named group. `contender` tells a method's runs on the two solvers apart."""
    backend = backend_named(solver)
    contender = method_name(method) + ("" if backend is HIGHS else f" on {backend}")
    labels = {"group": group, "contender": contender}
    return RunSpec(recipe, method, solver, {"time_limit": seconds, **settings}, labels, fresh)


def select(frame: pd.DataFrame, groups: str | tuple[str, ...], contender: str = "exact") -> pd.DataFrame:
    """One contender's runs in some groups, indexed by instance."""
    wanted = frame["group"].isin([groups] if isinstance(groups, str) else groups)
    return frame[wanted & (frame["contender"] == contender)].set_index("instance")


def worst(values: "pd.Series[float]") -> float:
    """The largest value, where a missing one counts as infinite."""
    return float(values.fillna(math.inf).max())


def mean(values: "pd.Series[float]") -> float:
    return float(values.fillna(math.inf).mean())


def proven_within(target: str, runs: pd.DataFrame, seconds: float, share: float = 1.0) -> Finding:
    proven = runs[runs["status"] == "optimal"]
    in_time = int((proven["seconds"] <= seconds).sum())
    measured = f"{in_time} of {len(runs)}"
    if len(proven):
        measured += (
            f"; median {runs['seconds'].median():.3g} s, slowest proof {proven['seconds'].max():.3g} s"
        )
    return Finding(target, measured, in_time >= share * len(runs) - 1e-9)


def finished_within(target: str, runs: pd.DataFrame, seconds: float) -> Finding:
    slowest = worst(runs["seconds"].where(runs["stop"] == "finished"))
    return Finding(target, f"slowest {slowest:.3g} s", slowest <= seconds)


def memory_within(target: str, runs: pd.DataFrame, megabytes: float) -> Finding:
    peak = worst(runs["peak_mib"].where(runs["ending"] == "done")) * 2**20 / 1e6
    return Finding(target, f"peak {peak:.0f} MB", peak <= megabytes)


def at_most(target: str, share: float, limit: float, kind: str) -> Finding:
    return Finding(target, f"{kind} {share:.2%}", share <= limit)


def faster(target: str, frame: pd.DataFrame, group: str, times: float) -> Finding:
    """`exact` against `paper` on its better solver, instance by instance.

    A `paper` run that its limit stopped counts with the time that it had, so the factor is then a lower bound.
    """
    ours = select(frame, group)
    theirs = frame[(frame["group"] == group) & (frame["method"] == "paper")]
    best = theirs.sort_values("seconds").groupby("instance").first()
    factors = best["seconds"] / ours["seconds"].where(ours["status"] == "optimal")
    least = float(factors.fillna(0).min())
    unproven = int((best["status"] != "optimal").sum())
    note = f"; paper left {unproven} of {len(best)} unproven at its limit" if unproven else ""
    return Finding(target, f"at least {least:,.0f} times faster than paper{note}", least >= times)


def _time_to_gap(runs: pd.DataFrame, gaps: "pd.Series[float]") -> "pd.Series[float]":
    """The first moment at which each run had its instance's gap."""

    def moment(result: dict[str, Any], gap: float) -> float:
        steps = (entry for entry in result.get("history", []) if None not in entry)
        reached = (at for at, best, bound in steps if abs(best - bound) <= (gap + OPTIMALITY_GAP) * abs(best))
        return float(next(reached, math.nan))

    return pd.Series(map(moment, runs["result"], gaps[runs.index]), runs.index, dtype=float)


def _speed_up(what: str, gains: "pd.Series[float]", alone: pd.DataFrame) -> Finding:
    """Over the runs that last 10 s or more on one thread, or else all. A run that failed has the factor 0."""
    gains, is_long = gains.fillna(0), ~(alone["seconds"] < 10)
    if is_long.any():
        gains = gains[is_long]
    gain = float(gains.to_numpy().prod() ** (1 / len(gains)))
    measured = f"{gain:.2f} times, geometric mean of {len(gains)}"
    return Finding(f"{what}: two threads 1.5 times faster than one", measured, gain >= 1.5)


def thread_runs(recipe: Recipe, method: str, seconds: float, **settings: Any) -> Iterator[RunSpec]:
    """The same run on one thread and on two."""
    for threads, group in enumerate(_THREAD_GROUPS, 1):
        yield run(group, recipe, method, seconds, threads=threads, **settings)


def cores_of(spec: RunSpec) -> int:
    """The cores to keep for a run. Both of `thread_runs` get two, so that they meet the same conditions."""
    return 2 if spec.labels.get("group") in _THREAD_GROUPS else int(spec.settings.get("threads", 1))


def speed_ups(frame: pd.DataFrame) -> Iterator[Finding]:
    """Of `thread_runs`: `search` for the same moves, and `exact` to a proof, or the narrowest gap that both reach."""
    one, two = (select(frame, group, "search") for group in _THREAD_GROUPS)
    alone, together = (runs["seconds"].where(runs["stop"] != "time_limit") for runs in (one, two))
    yield _speed_up("search", alone / together, one)
    one, two = (select(frame, group) for group in _THREAD_GROUPS)
    gaps = pd.concat([one["gap"], two["gap"]], axis=1).max(axis=1, skipna=False)
    yield _speed_up("exact", _time_to_gap(one, gaps) / _time_to_gap(two, gaps), one)


def bounds_hold(frame: pd.DataFrame, maximise: bool) -> Finding:
    """Every method's bound against every method's plan for the same instance."""
    sign = -1 if maximise else 1
    # A front that was cut short ends at another point, but no bound may exceed that one either.
    best = (sign * frame["objective"]).groupby(frame["instance"]).transform("min")
    beaten = int((sign * frame["bound"] > best + 1e-6 * best.abs()).sum())
    return Finding(
        "No plan beats any method's bound", f"{beaten} of {frame['bound'].count()} bounds beaten", not beaten
    )


def limits_kept(frame: pd.DataFrame) -> Finding:
    """The promise of 10% plus 2 s, for fireopt's own methods."""
    own = frame[(frame["method"] != "cp-sat") & (frame["ending"] != "refused")]
    late = int((~(own["seconds"] <= 1.1 * own["time_limit"] + 2)).sum())
    return Finding("Every run ends within its limit + 10% + 2 s", f"{late} of {len(own)} did not", not late)
