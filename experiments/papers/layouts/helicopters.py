"""Tables 6 to 10 of the helicopters paper, and the data of its figures."""

from fireopt.experiments.papers.layouts.layout import Layout, Measure, quoted

_DAY = {"size": "Set", "helicopters": "Heli.", "trajectories": "Traj."}
_LENGTH = {"hours": "Hours", "interval minutes": "Step (min)"}
_POINTS = {"fire points": "Drop points"}
_HEURISTICS = {"sa": "G+SA", "ils": "G+ILS", "search": "search"}
_EXACT = (
    Measure("exact | Gap", "exact gap (ratio)", None, 4),
    Measure("exact | Best value", "exact objective", None, 3),
)
# A day has at most this many flights of one helicopter.
_MOST_RUNS = 8

TIMES = (
    Layout(
        _DAY | _LENGTH,
        [
            Measure("Time (min) | Solver", "paper minutes to proof", "Gurobi minutes", 3),
            Measure("Time (min) | G+SA", "sa minutes to best", "G+SA minutes", 3),
            Measure("Time (min) | G+ILS", "ils minutes to best", "G+ILS minutes", 3),
            Measure("Time (min) | search", "search minutes to best", None, 3),
            Measure("Time (min) | exact", "exact minutes to proof", None, 3),
        ],
    ),
)
TERMS = (
    Layout(
        {"size": "Set"},
        [
            quoted(name.capitalize(), name, 0, "exact")
            for name in ("drops", "flight intervals", "circuit changes", "blank intervals")
        ],
        beside=True,
    ),
)
MEDIUM = (
    Layout(
        _DAY | _POINTS,
        [
            Measure("Solver | Gap", "paper gap (ratio)", "Gurobi gap (ratio)", 3),
            Measure("Solver | Best value", "paper objective", "Gurobi objective", 3),
            *_EXACT,
        ],
    ),
)
BIG = (
    Layout(
        _DAY | _POINTS | _LENGTH,
        [
            *(Measure(f"Mean value | {name}", f"{m} objective", None, 3) for m, name in _HEURISTICS.items()),
            *_EXACT,
        ],
    ),
)
WORKING_TIMES = (
    Layout(
        {"helicopter": "Helicopter"},
        [
            *(quoted(f"Working interval | {n}", f"run {n}") for n in range(1, _MOST_RUNS + 1)),
            quoted("Drops", "drops"),
        ],
    ),
)
CIRCUITS = (
    Layout(
        {"trajectory": "Trajectory", "from": "From interval"},
        [Measure("Begins", "begins"), Measure("Water point", "water"), Measure("Fire point", "fire")],
    ),
)


def progress(measure: str) -> tuple[Layout]:
    methods = _HEURISTICS | {"paper": "Solver"}
    measures = [Measure(f"{measure} | {name}", method, None, 3) for method, name in methods.items()]
    return (Layout({"size": "Set", "seconds": "After (s)"}, measures),)
