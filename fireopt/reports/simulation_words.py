"""A simulation's figures as sentences and tables, for the terminal, the report and workbooks."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from fireopt.core.units import amount, heading
from fireopt.core.verdict import Row, Tables
from fireopt.simulation.estimates import Estimate
from fireopt.simulation.results import Simulation, SimulationPair

Simulated = Simulation | SimulationPair
INTERVAL = "95% interval"
_OVERLOAD_CAVEAT = (
    "Its waiting times and damage grow with the length of the run, so the figures hold for this run only."
)


class _Line(NamedTuple):
    name: str
    label: str
    is_share: bool


def sides_of(simulated: Simulated) -> dict[str, Simulation]:
    if isinstance(simulated, Simulation):
        return {"": simulated}
    return {"before": simulated.before, "after": simulated.after}


def headline(simulated: Simulated) -> str:
    sides = list(sides_of(simulated).values())
    if overloaded := [side.name for side in sides if side.overloaded]:
        return f"Overloaded: {' and '.join(overloaded)} cannot keep up with the calls"
    first = sides[0]
    if isinstance(simulated, Simulation):
        return f"Of {first.calls:,} calls, {_share(first.waited)} had to wait for a vehicle"
    shares = f"{_share(first.waited)} had to wait before, and {_share(simulated.after.waited)} after"
    return f"Of the same {first.calls:,} calls, {shares}"


def findings(simulated: Simulated) -> Iterator[str]:
    """What follows the headline: which fleet is which, what is overloaded, and whether the change is clear."""
    sides = sides_of(simulated)
    if isinstance(simulated, SimulationPair):
        yield f"Before is {simulated.before.name}, and after is {simulated.after.name}."
    for label, side in sides.items():
        if side.overloaded:
            yield f"{label.capitalize()}: " * bool(label) + " ".join([*side.overloads, _OVERLOAD_CAVEAT])
    if isinstance(simulated, SimulationPair) and not any(side.overloaded for side in sides.values()):
        yield _change_of_response(simulated.change["mean_response_time"], simulated.before.time_unit)


def notes(simulated: Simulated) -> tuple[str, ...]:
    return next(iter(sides_of(simulated).values())).notes


def tables(simulated: Simulated) -> dict[str, list[Row]]:
    """The figures and the utilisation, as people read them."""
    found = {
        "Figures": _figure_rows(simulated),
        "Utilisation by station": _utilisation_rows(simulated, "station"),
    }
    if len(by_type := _utilisation_rows(simulated, "type")) > 1:
        found["Utilisation by type"] = by_type
    return found


def place_rows(simulated: Simulated) -> list[Row]:
    sides = sides_of(simulated)
    rows: list[Row] = []
    for places in zip(*(side.places for side in sides.values()), strict=True):
        row: dict[str, Any] = {"incident": places[0]["incident"], "calls": places[0]["calls"]}
        for (label, side), place in zip(sides.items(), places, strict=True):
            row[f"waited {label} (%)".replace("  ", " ")] = round(100 * _float(place["waited"]), 2)
            time = float(_number(_float(place["mean_response_time"])).replace(",", ""))
            row[heading(f"mean response {label}".strip(), side.time_unit)] = time
        rows.append(row)
    return rows


def saved_tables(simulated: Simulated) -> Tables:
    """The sheets of a workbook, in which figures are numbers."""
    sides = sides_of(simulated)
    first = next(iter(sides.values()))
    sheets: dict[str, list[Row]] = {"figures": [], "stations": [], "types": []}
    for label, side in sides.items():
        fleet = {"fleet": label} if label else {}
        sheets["figures"] += [
            {**fleet, "figure": line.label, **side.figures[line.name].to_dict()}
            for line in _lines(first, every=True)
        ]
        sheets["stations"] += [
            {**fleet, "station": name, **own.to_dict()} for name, own in side.utilisation.items()
        ]
        sheets["types"] += [
            {**fleet, "type": name, **own.to_dict()} for name, own in side.type_utilisation.items()
        ]
    if isinstance(simulated, SimulationPair):
        sheets["figures"] += [
            {"fleet": "change", "figure": line.label, **simulated.change[line.name].to_dict()}
            for line in _lines(first, every=True)
        ]
    sentences = [f"{headline(simulated)}.", *findings(simulated), *notes(simulated)]
    return {
        "about": [{"note": sentence} for sentence in sentences],
        **sheets,
        "places": place_rows(simulated),
    }


def _float(value: object) -> float:
    assert isinstance(value, float)
    return value


def _change_of_response(change: Estimate, unit: str) -> str:
    if not change:
        return "The mean response time stays the same."
    sentence = (
        f"The mean response time {'rises' if change > 0 else 'falls'} by {amount(_number(abs(change)), unit)}"
    )
    if change.low is None or change.high is None:
        return f"{sentence}."
    return f"{sentence}, which {'may be' if change.low <= 0 <= change.high else 'is more than'} chance."


def _lines(side: Simulation, *, every: bool = False) -> Iterator[_Line]:
    """Where no call needs two vehicles, the first is also the last, and is listed once."""
    unit, money = side.time_unit, side.instance.unit_of_money
    yield _Line("waited", "calls that waited for a vehicle", True)
    yield _Line("nearest_empty", "calls whose nearest station was empty", True)
    yield _Line("mean_wait", heading("mean wait in the queue", unit), False)
    differs = (
        every
        or any(figure != side.figures[name.replace("first", "last")] for name, figure in side.figures.items())
        or side.instance.needs.sum(axis=1).max() > 1
    )
    yield _Line(
        "mean_response_time", heading(f"{'last vehicle: ' * bool(differs)}mean response", unit), False
    )
    for arrival in ("last", "first") if differs else ("last",):
        prefix = f"{arrival} vehicle: " if differs else ""
        for name in side.figures:
            if found := re.fullmatch(rf"{arrival}_(\d+)th_percentile", name):
                yield _Line(name, heading(f"{prefix}{found[1]}th percentile of response", unit), False)
            elif found := re.fullmatch(rf"{arrival}_within_(.*)", name):
                yield _Line(name, f"{prefix}within {amount(found[1], unit)}", True)
            elif name == f"{arrival}_in_time":
                yield _Line(name, f"{prefix}within the response standard", True)
    yield _Line("travel", heading(f"travel cost {side.costs_for}", money), False)
    if side.instance.has_damage:
        yield _Line("damage", heading(f"damage {side.costs_for}", money), False)
    if "total_cost" in side.figures:
        yield _Line("total_cost", heading("total cost, including the vehicles", money), False)


def _figure_rows(simulated: Simulated) -> list[Row]:
    rows: list[dict[str, Any]] = []
    for line in _lines(next(iter(sides_of(simulated).values()))):
        show = _share if line.is_share else _number
        if isinstance(simulated, Simulation):
            figure = simulated.figures[line.name]
            rows.append(
                {"figure": line.label, "estimate": show(figure), INTERVAL: _interval(figure, line.is_share)}
            )
        else:
            change = simulated.change[line.name]
            rows.append(
                {"figure": line.label}
                | {label: show(side.figures[line.name]) for label, side in sides_of(simulated).items()}
                | {"change": "+" * (change > 0) + show(change), INTERVAL: _interval(change, line.is_share)}
            )
    return _without_empty_columns(rows)


def _utilisation_rows(simulated: Simulated, noun: str) -> list[Row]:
    sides = sides_of(simulated)
    instance = next(iter(sides.values())).instance
    is_by_station = noun == "station"
    names = [station.name for station in instance.stations] if is_by_station else instance.vehicle_types
    counts = {label: side.fleet.sum(axis=int(is_by_station)).tolist() for label, side in sides.items()}
    rows = []
    for position, name in enumerate(names):
        row: dict[str, Any] = {noun: name}
        for label, side in sides.items():
            figure = (side.utilisation if is_by_station else side.type_utilisation).get(name)
            row[f"vehicles {label}".strip()] = counts[label][position]
            row[f"utilisation {label}".strip()] = None if figure is None else _share(figure)
            row[f"{INTERVAL} {label}".strip()] = None if figure is None else _interval(figure, True)
        if any(own[position] for own in counts.values()):
            rows.append(row)
    return _without_empty_columns(rows)


def numeric_columns(rows: Sequence[Row]) -> list[str]:
    """All but the first, which names the row."""
    return list(rows[0])[1:]


def _without_empty_columns(rows: Sequence[dict[str, Any]]) -> list[Row]:
    filled = {column for row in rows for column, value in row.items() if value is not None}
    return [{column: value for column, value in row.items() if column in filled} for row in rows]


def _interval(figure: Estimate, is_share: bool) -> str | None:
    if figure.low is None or figure.high is None:
        return None
    show = _share if is_share else _number
    return f"{show(figure.low)} to {show(figure.high)}"


def _share(share: float) -> str:
    """One decimal, or more where that would round a share to none or all."""
    distance = min(abs(share), abs(1 - share))
    decimals = 1 if distance < 1e-9 else min(max(1, -2 - math.floor(math.log10(distance))), 5)
    return f"{share:z.{decimals}%}"


def _number(value: float) -> str:
    size = abs(value)
    return (
        f"{value:,.0f}" if size >= 1000 else f"{value:z.2f}" if size >= 0.1 or size < 1e-9 else f"{value:.2g}"
    )
