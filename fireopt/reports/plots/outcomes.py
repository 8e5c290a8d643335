"""The distribution of plans' values over the scenarios."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any, Final

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from fireopt.analysis.uncertainty.assessment import Assessment
from fireopt.core.arrays import Floats
from fireopt.core.errors import InputError, shown
from fireopt.core.units import heading, units_of
from fireopt.problems.registry import problem_named
from fireopt.reports.plots import canvas, labels
from fireopt.reports.uncertainty_words import FEW_SCENARIOS

HEIGHT_INCHES = 3.8
_MOST_BINS = 50
# Values that differ by less than this share are taken as one value.
_ROUNDING = 1e-9
# The bins around a single value reach this share of it to each side.
_MARGIN = 0.05
_STYLES = ((canvas.BLUE, "o"), (canvas.VERMILLION, "D"), (canvas.GREEN, "s"), (canvas.PURPLE, "^"))
_MEAN_LINE: Final = "--"
_CVAR_LINE: Final = ":"


def plot_outcomes(assessments: Assessment | Mapping[str, Assessment], ax: Axes | None = None) -> Axes:
    """Each plan's values as a histogram, or as dots if the scenarios are few, with lines at its mean and CVaR.

    Args:
        assessments: What `fireopt.assess` returns, or a dict of several by name, on the same scenarios.
        ax: The axes to draw on. The default is a new pyplot figure.
    """
    named = assessments if isinstance(assessments, Mapping) else {"the plan": assessments}
    if not named or not all(isinstance(one, Assessment) for one in named.values()):
        raise InputError(f"expected what `assess` returns, or a dict of such, got {shown(assessments)}")
    if len({len(one.values) for one in named.values()}) > 1:
        raise InputError("the plans were assessed on different scenarios")
    first = next(iter(named.values()))
    base = first.scenarios.base
    ax = canvas.prepared(ax, HEIGHT_INCHES)
    has_rows = len(first.values) <= FEW_SCENARIOS
    edges = _edges(np.concatenate([one.values for one in named.values()]), len(first.values))
    keys = []
    for order, ((name, one), (colour, marker)) in enumerate(zip(named.items(), cycle(_STYLES))):
        if has_rows:
            offset = 0.2 * (order - (len(named) - 1) / 2)
            ax.plot(one.values, np.arange(len(one.values)) + offset, marker, color=colour, ms=7)
        else:
            shares = np.histogram(one.values, edges, weights=one.probabilities)[0]
            ax.stairs(shares, edges, fill=True, color=colour, alpha=0.25)
            ax.stairs(shares, edges, color=colour, linewidth=1.5)
        if one.infeasible:
            name = f"{name} (infeasible in {100 * one.infeasible:.3g}%)"
        else:
            ax.axvline(one.mean, color=colour, linestyle=_MEAN_LINE, linewidth=1.3)
            ax.axvline(one.cvar, color=colour, linestyle=_CVAR_LINE, linewidth=1.8)
        key = Line2D(
            [], [], color=colour, marker=marker if has_rows else "", linestyle="" if has_rows else "-"
        )
        keys.append((key, name))
    if not all(one.infeasible for one in named.values()):
        keys.append((Line2D([], [], color=canvas.INK, linestyle=_MEAN_LINE), "mean"))
        keys.append((Line2D([], [], color=canvas.INK, linestyle=_CVAR_LINE), f"CVaR at {first.level:g}"))
    if has_rows:
        labels.name_rows(
            ax, [_row_name(row["scenario"], row["probability"]) for row in first.scenario_rows()]
        )
        ax.set_ylabel("Scenario (probability)")
    else:
        ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        ax.set_ylabel("Probability")
    ax.grid(axis="y", color=canvas.PALE)
    ax.ticklabel_format(axis="x", scilimits=(-4, 9), useOffset=False)
    unit = units_of(problem_named(base.problem), base).get("objective")
    ax.set_xlabel(
        f"{heading('Value in the scenario', unit)}; {'higher' if first.maximise else 'lower'} is better"
    )
    labels.add_legend(ax, keys)
    return ax


def _edges(values: Floats, count: int) -> Floats:
    """Common bins, whose number grows with the square root of the number of scenarios."""
    bins = min(_MOST_BINS, round(count**0.5) + 3)
    finite = values[np.isfinite(values)]
    least, most = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    size = max(abs(least), abs(most))
    if most - least <= _ROUNDING * size:
        # With an odd number of bins, no edge parts the equal values.
        bins |= 1
        margin = _MARGIN * size or 0.5
        least -= margin
        most += margin
    return np.linspace(least, most, bins + 1)


def _row_name(name: object, probability: Any) -> str:
    return f"{labels.short(str(name))} ({100 * probability:.3g}%)"
