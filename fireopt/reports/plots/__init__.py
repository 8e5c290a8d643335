"""Pictures of plans and of solves. Each function draws on the `ax` given, or on a new figure, and returns it."""

from fireopt.reports.plots.any_plan import plot_plan
from fireopt.reports.plots.engines import plot_front
from fireopt.reports.plots.helicopters import plot_timeline
from fireopt.reports.plots.location import plot_stations
from fireopt.reports.plots.outcomes import plot_outcomes
from fireopt.reports.plots.rescue import plot_gantt
from fireopt.reports.plots.runs import plot_fronts, plot_progress
from fireopt.reports.plots.shortage import plot_stock

__all__ = [
    "plot_front",
    "plot_fronts",
    "plot_gantt",
    "plot_outcomes",
    "plot_plan",
    "plot_progress",
    "plot_stations",
    "plot_stock",
    "plot_timeline",
]
