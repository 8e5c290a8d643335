"""Tables 3 and 5 to 9 of the location paper, and the data of its figures."""

from fireopt.experiments.papers.layouts.layout import Layout, Measure, quoted

_SI = "stingy-interchange"
# Each method's heading, its name in our columns and in the published ones, and its own name.
_METHODS = (
    ("Solver", "paper", "Gurobi", "paper"),
    ("SI", "SI", "SI", _SI),
    ("exact", "exact", None, "exact"),
)
_GRID_MEASURES = (("Obj.", "objective", 0), ("Gap (%)", "gap %", 2), ("Time (s)", "seconds", 0))
_OBJECTIVE = quoted("Objective value", "objective", 2)
_GAP = quoted("Gap (%)", "gap %", 1)
_TERMS = (
    quoted("Fire damage cost", "damage", 2),
    quoted("Travel cost", "travel", 2),
    quoted("Installation cost", "installation", 2),
    quoted("Vehicle number", "vehicles", 0),
    quoted("Response time", "response time", 2),
)

GRIDS = (
    Layout(
        {"grid": "Grid"},
        [
            Measure(f"{group} | {heading}", f"{ours} {name}", theirs and f"{theirs} {name}", decimals, method)
            for group, ours, theirs, method in _METHODS
            for heading, name, decimals in _GRID_MEASURES
        ],
        section="Scenario {scenario}, with {types} vehicle types",
    ),
)
CITY = (
    Layout(
        {"share of limit": "Share of the longest time limit"},
        [quoted("Time limit (s)", "time limit"), _OBJECTIVE, _GAP, quoted("Time (s)", "seconds", 0), *_TERMS],
        section="{method}",
        across=True,
    ),
)
GAPS = (
    Layout(
        {"grid": "Grid", "share of limit": "Share of the limit"},
        [
            Measure(f"Gap (%) | {group}", f"{ours} gap %", theirs and f"{theirs} gap %", 1, method)
            for group, ours, theirs, method in _METHODS
        ],
    ),
)
FLEETS = (
    Layout(
        {"onset": "Onset, T0"},
        [
            Measure("Objective value", "objective", None, 2),
            Measure("Vehicle number", "vehicles", None, 0),
            Measure("Stations in use", "stations in use", None, 0),
        ],
        across=True,
    ),
)


def sensitivity(key: str) -> tuple[Layout]:
    return (
        Layout(
            {key: key.capitalize()},
            [_OBJECTIVE, *_TERMS, _GAP._replace(optional=True)],
            section="{method}",
            across=True,
        ),
    )
