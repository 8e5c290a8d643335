"""The penalty curve, and the plans of several resources, as terminal tables."""

from collections.abc import Mapping, Sequence
from typing import Any

from fireopt.instances.shortage import ShortageInstance, ShortagePlan
from fireopt.reports.results import bound_text, status_text
from fireopt.reports.terminal import print_table, say
from fireopt.reports.text import cell, duration, percent
from fireopt.results.result import Result


def print_curve(instance: ShortageInstance, rows: Sequence[Mapping[str, Any]]) -> None:
    by_stock = {row["stock"]: row for row in rows if row["penalty"] is not None}
    today = by_stock.get(instance.available)
    one_more = by_stock.get(instance.available + 1)
    if today and one_more:
        is_proven = today["status"] == one_more["status"] == "optimal"
        caveat = "" if is_proven else " These are the best plans found, and are not proven optimal."
        say(
            f"With today's stock of {instance.available} the penalty is {cell(today['penalty'])}. "
            f"One more unit would save {cell(one_more['saving_per_unit'])}.{caveat}"
        )
    print_table(
        [
            {column: row[column] for column in ("stock", "penalty", "saving_per_unit", "bound")}
            | {"status": _status(row["status"], row["stop"])}
            for row in rows
        ],
        "Penalty against stock",
    )
    for row in rows:
        for sentence in row.get("withdrawn") or ():
            say(f"withdrawn at a stock of {row['stock']}: {sentence}")


def print_resources(instance: ShortageInstance, results: Mapping[str, Result]) -> None:
    print_table(
        [
            {
                "resource": name,
                "penalty": result.objective,
                "bound": bound_text(result),
                "gap": percent(result.gap),
                "time": duration(result.seconds),
                "status": _status(status_text(result), result.stop),
            }
            for name, result in results.items()
        ],
        "Resources",
        numeric=("bound", "gap", "time"),
    )
    for name, result in results.items():
        for sentence in result.withdrawn:
            say(f"withdrawn from {name}: {sentence}")
    plans = {name: r.solution for name, r in results.items() if isinstance(r.solution, ShortagePlan)}
    # No name is empty, so no resource can take the stations' column.
    rows = [
        {"": station.name} | {name: plan.assigned.get(station.name, 0) for name, plan in plans.items()}
        for station in instance.stations
    ]
    print_table(rows if plans else [], "Units by station")


def _status(status: str, stop: str) -> str:
    return status if stop == "finished" else f"{status} ({stop.replace('_', ' ')})"
