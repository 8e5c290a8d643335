"""Table 3 of the shortage paper, and below it what the paper has no counterpart of."""

from fireopt.experiments.papers.layouts.layout import Layout, Measure

RESULTS = (
    Layout(
        {"row": "Problem", "stations": "n", "events": "q"},
        [
            Measure("Heuristic | Best", "greedy-ls objective", "heuristic objective", 4),
            Measure("Heuristic | Time (s)", "greedy-ls seconds", "heuristic seconds", 2),
            Measure("Solver | Best", "paper objective", "CPLEX objective", 4),
            Measure("Solver | Bound", "paper bound", "CPLEX bound", 4),
            Measure("Solver | Time (s)", "paper seconds", "CPLEX seconds", 2),
        ],
        remarked=("greedy-ls", "paper"),
    ),
    Layout(
        {"row": "Problem"},
        [
            Measure("exact | Best", "exact objective", None, 4),
            Measure("exact | Bound", "exact bound", None, 4),
            Measure("exact | Time (s)", "exact seconds", None, 2),
            Measure("Heuristic | Above the best plan (%)", "greedy-ls off best %", None, 3),
            Measure("Heuristic | Against the solver", "greedy-ls against paper"),
        ],
        remarked=("exact",),
    ),
)
