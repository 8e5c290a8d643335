"""Tables II to VII of the engines paper."""

from fireopt.experiments.papers.layouts.layout import Layout, Measure, quoted

_SIZE = {"fires": "n", "engines": "m"}
_POINTS = quoted("Points", "points", 1, method="exact")

MODELS = (
    Layout(
        _SIZE,
        [
            Measure(f"Model {model} | {heading}", f"{method} {name}", f"{model} {name}", 0)
            for model, method in (("P0", "paper-p0"), ("P", "paper"))
            for heading, name in (("Var.", "variables"), ("Cons.", "constraints"), ("Time (ms)", "ms"))
        ],
    ),
)
FRONT = (
    Layout(
        {"engines": "Engines"},
        [
            Measure("TRZ", None, "TRZ"),
            Measure("Heur.", "greedy", "heuristic", 2),
            Measure("DP", "dp", "DP", 2),
            Measure("Solver", "paper", "LINGO", 2),
            Measure("exact", "exact", None, 2),
        ],
        beside=True,
    ),
)
BENCHMARKS = (
    Layout(
        _SIZE,
        [
            _POINTS,
            Measure("Coverage (%) | TRZ", None, "TRZ coverage %"),
            Measure("Coverage (%) | Heur.", "greedy coverage %", "heuristic coverage %", 0),
            Measure("Coverage (%) | DP", "dp coverage %", "DP coverage %", 0),
            Measure("Time (ms) | TRZ", None, "TRZ ms"),
            Measure("Time (ms) | Heur.", "greedy ms", "heuristic ms", 1),
            Measure("Time (ms) | DP", "dp ms", "DP ms", 1),
            Measure("Time (ms) | Solver", "paper ms", "LINGO ms", 0),
            Measure("Time (ms) | exact", "exact ms", None, 1),
        ],
    ),
)
LARGE = (
    Layout(
        _SIZE,
        [
            _POINTS,
            Measure("Coverage (%) | Heur.", "greedy coverage %", "heuristic coverage %", 0),
            Measure("Coverage (%) | DP", "dp coverage %", None, 0),
            Measure("Time (ms) | DP", "dp ms", "DP ms", 0),
            Measure("Time (ms) | Heur.", "greedy ms", "heuristic ms", 0),
            Measure("Time (ms) | exact", "exact ms", None, 0),
        ],
    ),
)
DEPOTS = (
    Layout(
        {"depots": "Depots"},
        [
            Measure("Model PM | Var.", "paper variables", "variables", 0),
            Measure("Model PM | Cons.", "paper constraints", "constraints", 0),
            Measure("Model PM | Points", "paper points", "points", 0),
            Measure("Model PM | Time (s)", "paper seconds", "seconds", 2),
            Measure("tight | Points", "tight points", None, 0),
            Measure("tight | Time (s)", "tight seconds", None, 2),
            Measure("exact | Points", "exact points", None, 0),
            Measure("exact | Time (s)", "exact seconds", None, 3),
        ],
    ),
)
FRONTS = (
    Layout(
        {"engines": "Engines"},
        [
            Measure(f"Total rescue time (h) | {n} depots", f"hours with {n} depots", None, 2)
            for n in (2, 3, 4)
        ],
    ),
)
