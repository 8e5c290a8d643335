"""Each run's scores, and their aggregates. A run without a plan is never left out of one, or counted as quick.

The primal gap and integral are those of Berthold, Measuring the impact of primal heuristics, Operations Research
Letters 41(6), 2013.
"""

import math
from collections import Counter
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from fireopt.experiments.runner.readings import (
    best_bound,
    best_objective,
    for_model_only,
    maximises,
    percent_off,
    rows_of,
    run_remark,
    trace,
)
from fireopt.experiments.runner.records import counters_in
from fireopt.experiments.tables.curves import seconds_to_target

_PLAIN_MEANS = (
    "bound",
    "final gap %",
    "nodes",
    "variables",
    "constraints",
    "nonzeros",
    "LP bound",
    "root gap %",
    "seconds to proof",
    "score",
    "infeasible %",
)


def primal_gap(objective: float, reference: float) -> float:
    """From 0 at the reference to 1, which is also the gap of no plan and of a plan of the other sign."""
    if objective == reference:
        return 0.0
    if not objective * reference > 0:
        return 1.0
    return abs(objective - reference) / max(abs(objective), abs(reference))


def primal_integral(run: Mapping[Any, Any], reference: float, horizon: float, sign: int) -> float:
    """The primal gap integrated over `horizon` seconds. `sign` is -1 when maximising."""
    if math.isnan(run["objective"]):
        return horizon
    # A history is the method's own word. Only its final plan has been checked, so nothing better is believed.
    held = [
        (time, value)
        for time, value in trace(run["result"])
        if sign * value >= sign * run["objective"] - 1e-9 * abs(value)
    ]
    steps = [(0.0, math.nan), *held, (run["seconds"], run["objective"]), (horizon, math.nan)]
    return sum(
        primal_gap(value, reference) * max(0.0, min(end, horizon) - min(start, horizon))
        for (start, value), (end, _) in pairwise(steps)
    )


def shifted_geometric_mean(seconds: "pd.Series[float]", shift: float) -> float:
    if seconds.empty:
        return math.nan
    return float(np.expm1(np.log1p(seconds.to_numpy() / shift).mean()) * shift)


def with_scores(runs: pd.DataFrame, tolerance: float, best_known: Mapping[str, float]) -> pd.DataFrame:
    """The runs, with each one's scores against the others on its instance."""
    runs = runs.assign(**{"seconds to best": seconds_to_target(runs, tolerance).replace(np.inf, np.nan)})
    # If no run ended, there is no time to go by but the longest on any instance.
    longest = runs["seconds"].max()
    scores = [
        _scores(own, best_known.get(str(name), math.nan), longest) for name, own in runs.groupby("instance")
    ]
    scored = runs.join(pd.concat(scores))
    return scored if best_known else scored.drop(columns=["best known", "gap to best known %"])


def _scores(own: pd.DataFrame, known: float, longest: float) -> pd.DataFrame:
    sign = -1 if maximises(own) else 1
    best = best_objective(own)
    bound = best_bound(own)
    reference = sign * np.fmin(sign * best, sign * known)
    limits = own["time_limit"].replace(np.inf, np.nan).fillna(own["seconds"])
    horizon = limits.max() if limits.notna().any() else longest
    rows = []
    for run in rows_of(own):
        objective = run["objective"]
        # To prove that there is no plan is to solve the instance.
        proved_none = run["status"] == "infeasible" and math.isnan(best) and not for_model_only(run)
        # Runs that their limit stopped took equally long, however far each overshot it.
        taken = (
            run["time_limit"] if run["stop"] == "time_limit" else np.fmin(run["seconds"], run["time_limit"])
        )
        charged = taken if proved_none or not math.isnan(objective) else horizon
        is_beaten = run["status"] == "optimal" and sign * (objective - best) > 2e-6 * abs(objective)
        is_proven = proved_none or (run["status"] == "optimal" and not is_beaten)
        # Another method's plan may break this run's further constraints.
        best_allowed = objective if run["settings"].get("constraints") else best
        rows.append(
            {
                "off best %": percent_off(objective, best),
                "gap to best bound %": percent_off(bound, objective),
                "final gap %": 100 * run["gap"],
                **({"root gap %": percent_off(run["LP bound"], best_allowed)} if "LP bound" in run else {}),
                "best known": known,
                "gap to best known %": np.sign(sign * (objective - known)) * percent_off(objective, known)
                + 0.0,
                "primal gap": primal_gap(objective, reference),
                "primal integral": primal_integral(run, reference, horizon, sign),
                "charged seconds": charged,
                "charged seconds to best": np.fmin(run["seconds to best"], horizon),
                "seconds to proof": taken if is_proven else math.nan,
                "beaten optimum": is_beaten,
            }
        )
    return pd.DataFrame(rows, index=own.index)


def remark_on(own: pd.DataFrame) -> str:
    """What a reader must know about one method's runs, as in `time limit (2 of 10)`."""
    remarks: Counter[str] = Counter()
    for run in rows_of(own):
        remarks.update(filter(None, [run_remark(run)]))
        if run["status"] == "optimal" and for_model_only(run):
            beaten = ", and beaten by another plan" if run["beaten optimum"] else ""
            remarks[f"optimal for its own model only{beaten}"] += 1
    return "; ".join(
        f"{what} ({count} of {len(own)})" if len(own) > 1 else what for what, count in remarks.items()
    )


def by_instance(runs: pd.DataFrame, shift: float) -> pd.DataFrame:
    """A row for each instance and method, over the seeds."""
    return pd.DataFrame(
        {"instance": instance, "method": method}
        | _counts(own)
        | {
            "best": best_objective(own),
            "objective": own["objective"].mean(skipna=False),
            "deviation": own["objective"].std(skipna=False),
        }
        | ({"best known": own["best known"].iloc[0]} if "best known" in own else {})
        | _means(own, own, shift)
        for (instance, method), own in runs.groupby(["instance", "method"], sort=False)
    )


def by_method(runs: pd.DataFrame, shift: float) -> pd.DataFrame:
    """A row for each method. An instance on which no method has a plan says nothing about their quality."""
    has_plan = runs.groupby("instance")["objective"].transform("count") > 0
    return pd.DataFrame(
        {"method": method} | _counts(own) | _means(own, own[has_plan[own.index]], shift)
        for method, own in runs.groupby("method", sort=False)
    )


def _counts(own: pd.DataFrame) -> dict[str, Any]:
    return {
        "runs": len(own),
        "plans": own["objective"].count(),
        "reached best": own["seconds to best"].count(),
        "proven": ((own["status"] == "optimal") & ~own["beaten optimum"]).sum(),
    }


def by_class(runs: pd.DataFrame, shift: float) -> pd.DataFrame:
    """A row for each class of instances and method. An objective is the mean of the instances' own."""
    tables = []
    for name, own in runs.groupby("class"):
        objectives = by_instance(own, shift).set_index("method")[["best", "objective", "deviation"]]
        means = objectives.groupby("method").mean().mask(objectives.isna().groupby("method").any())
        tables.append(by_method(own, shift).join(means, on="method").assign(**{"class": name}))
    return pd.concat(tables, ignore_index=True)


def _means(own: pd.DataFrame, judged: pd.DataFrame, shift: float) -> dict[str, Any]:
    means = {column: judged[column].mean(skipna=False) for column in ("off best %", "gap to best bound %")}
    if "best known" in own:
        means["gap to best known %"] = judged.dropna(subset="best known")["gap to best known %"].mean(
            skipna=False
        )
    means |= {
        name: own[name].mean(skipna=False) for name in (*_PLAIN_MEANS, *counters_in(own)) if name in own
    }
    remark = remark_on(own)
    return means | {
        "primal integral": judged["primal integral"].mean(skipna=False),
        "seconds": own["charged seconds"].mean(skipna=False),
        "sgm seconds": shifted_geometric_mean(own["charged seconds"], shift),
        "sgm seconds to best": shifted_geometric_mean(judged["charged seconds to best"], shift),
        "remarks": f"{own['method'].iloc[0]}: {remark}" if remark else "",
    }
