"""The page of a simulation, for one fleet or for two."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from fireopt.core.digest import digest_of
from fireopt.core.errors import InputError
from fireopt.core.records import Instance
from fireopt.reports import simulation_words as words
from fireopt.reports.html_pages import render, table_of
from fireopt.reports.html_pictures import inline_svg
from fireopt.reports.plots import calls, simulation
from fireopt.reports.plots.location_map import coordinates


def simulation_html(instance: Instance, simulated: words.Simulated, frame: Mapping[str, Any]) -> str:
    by_label = words.sides_of(simulated)
    sides = list(by_label.values())
    if digest_of(instance) != digest_of(sides[0].instance):
        raise InputError("the simulation is not of this instance")
    tables = {
        title: table_of(rows, words.numeric_columns(rows)) for title, rows in words.tables(simulated).items()
    }
    maps = {}
    if (points := coordinates(sides[0].instance)) is not None:
        drawings = {}
        if len(sides) == 2:
            drawings["What changes"] = partial(simulation.draw_change_map, sides[0], sides[1], points)
        longest = max(float(simulation.mean_responses(side).max()) for side in sides)
        for label, side in by_label.items():
            title = f"{label.capitalize()}: {side.name}" if label else "Map"
            drawings[title] = partial(simulation.draw_map, side, points, longest)
        maps = {
            title: inline_svg(draw, simulation.MAP_INCHES, f"map{number}")
            for number, (title, draw) in enumerate(drawings.items())
        }
    return render(
        "simulation.html",
        **frame,
        tone="" if any(side.overloaded for side in sides) else "better",
        headline=words.headline(simulated),
        findings=list(words.findings(simulated)),
        notes=words.notes(simulated),
        is_pair=len(sides) == 2,
        figures=tables.pop("Figures"),
        curves=inline_svg(partial(simulation.draw_curves, by_label), calls.HEIGHT_INCHES, "curves"),
        maps=maps,
        details=tables | {"Incidents": table_of(words.place_rows(simulated))},
    )
