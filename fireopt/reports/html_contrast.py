"""The page that sets two plans side by side."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from markupsafe import Markup

from fireopt.analysis.contrast import Contrast
from fireopt.analysis.differences import Side, calls_of
from fireopt.problems.registry import problem_named
from fireopt.reports import contrast_words as words
from fireopt.reports.html_pages import render, table_of
from fireopt.reports.html_pictures import inline_svg, plan_svg
from fireopt.reports.plots import calls, runs
from fireopt.reports.plots.any_plan import picture_of
from fireopt.reports.plots.canvas import pictured
from fireopt.reports.results import front_of


def contrast_html(contrast: Contrast, frame: Mapping[str, Any]) -> str:
    sides = {"Before": contrast.before, "After": contrast.after}
    moves = words.move_tables(contrast)
    return render(
        "contrast.html",
        **frame,
        tone="better" if contrast.gain > 0 else "" if contrast.gain else "feasible",
        headline=words.headline(contrast),
        remarks=words.remarks(contrast),
        sides=[_side(label, side) for label, side in sides.items()],
        terms=table_of(words.term_rows(contrast), words.FIGURES),
        reached=table_of(words.reached_rows(contrast), words.FIGURES) if contrast.reached else None,
        curves=_curves(sides) if contrast.reached else None,
        nothing_moves=None if moves else words.nothing_moves(contrast),
        change=_change(contrast, sides) if moves else None,
        moves={name: table_of(rows, words.change_columns(rows)) for name, rows in moves.items()},
    )


def _side(label: str, side: Side) -> dict[str, Any]:
    instance = side.instance
    plan = side.result.solution
    return {
        "label": label,
        "name": side.name,
        "caption": words.caption(side),
        "summary": problem_named(instance.problem).views.summarise(instance, plan),
        "picture": plan_svg(instance, plan, label),
    }


def _curves(sides: Mapping[str, Side]) -> Markup:
    instance = sides["Before"].instance
    own = {label.lower(): calls_of(problem_named(instance.problem), side) for label, side in sides.items()}
    return inline_svg(partial(calls.draw_calls, own, instance.unit_of_time), calls.HEIGHT_INCHES, "calls")


def _change(contrast: Contrast, sides: Mapping[str, Side]) -> Markup | None:
    if front_of(contrast.before.result):
        named = [
            side.result.model_copy(update={"method": label.lower(), "solver": None})
            for label, side in sides.items()
        ]
        draw_fronts = partial(runs.plot_fronts, named, unit=contrast.units.get("objective"))
        return inline_svg(draw_fronts, runs.HEIGHT_INCHES, "change")
    before, after = ((pictured(side.instance), side.result.solution) for side in sides.values())
    picture = picture_of(before[0].problem)
    draw = picture.change(before, after) if picture else None
    return inline_svg(draw, picture.height(*after), "change") if picture and draw else None
