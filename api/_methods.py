"""The one table of problems and their methods."""

from fireopt._problem import Method, Problem
from fireopt.instances.errors import InputError, unknown

_TABLE = (
    Problem(
        "engines",
        "Send fire engines to the points of a forest fire: the front of time against engines",
        (
            Method(
                "exact", "exact.engines.front:exact", "One pass for one depot; branch and bound for several"
            ),
            Method("paper", "models.engines.paper", "Model P, or P_M for the rescue time"),
            Method("paper-p0", "models.engines.paper_p0", "Model P0, with a binary for each engine and fire"),
            Method("tight", "models.engines.tight", "Linear, with a binary for each fire and engine count"),
            Method("dp", "exact.engines.dp:dp", "The paper's dynamic programme (one depot)"),
            Method("greedy", "heuristics.engines.greedy:greedy", "The paper's Algorithm 1 (one depot)"),
            Method("search", "heuristics.engines.search:search", "Local search over all depots"),
        ),
        plan_field="front",
        formulation_driver="exact.engines.epsilon:solve_front",
    ),
    Problem(
        "rescue",
        "Assign and schedule rescue units to incidents (RUASP and RUASP/C)",
        (
            Method(
                "exact", "exact.rescue.exact:exact", "Column generation, and a search that closes its gap"
            ),
            Method("paper", "models.rescue.paper", "The paper's quadratic models"),
            Method("tight", "models.rescue.tight", "A flow indexed by the severity still to serve"),
            Method("greedy", "heuristics.rescue.greedy:greedy", "The paper's GREEDY"),
            Method("sched", "heuristics.rescue.sched:sched", "The paper's SCHED"),
            Method("search", "heuristics.rescue.search:search", "Neighbourhood search on routes and cover"),
        ),
    ),
    Problem(
        "location",
        "Place several types of fire vehicle at stations (JLAO)",
        (
            Method("exact", "exact.location.exact:exact", "`search`, then a bound tightened until it closes"),
            Method("paper", "models.location.paper", "The paper's model (1) to (15)"),
            Method("tight", "models.location.tight", "Shortfalls by response radius, with no assignment"),
            Method("stingy", "heuristics.location.stingy:stingy", "The paper's stingy heuristic"),
            Method(
                "stingy-interchange",
                "heuristics.location.stingy:stingy_interchange",
                "The stingy heuristic, then the paper's interchange",
            ),
            Method("search", "heuristics.location.search:search", "Neighbourhood search on the fleet"),
        ),
    ),
    Problem(
        "helicopters",
        "Plan a day of firefighting helicopters",
        (
            Method("exact", "exact.helicopters.exact:exact", "`search`, a bound, and a proof where in reach"),
            Method("paper", "models.helicopters.paper", "The paper's whole MILP"),
            Method("tight", "models.helicopters.tight", "Flows on a time-expanded network"),
            Method("greedy", "heuristics.helicopters.greedy:greedy", "The paper's construction and repairs"),
            Method("sa", "heuristics.helicopters.sa:sa", "The paper's simulated annealing"),
            Method("ils", "heuristics.helicopters.ils:ils", "The paper's iterated local search"),
            Method(
                "search", "heuristics.helicopters.search:search", "Large neighbourhoods by shortest paths"
            ),
        ),
        maximise=True,
    ),
    Problem(
        "shortage",
        "Share scarce equipment among fire stations",
        (
            Method(
                "exact", "exact.shortage.exact:exact", "A Lagrangian bound, then `tight` on the counts left"
            ),
            Method("paper", "models.shortage.paper", "The paper's model (7) to (12)"),
            Method("tight", "models.shortage.tight", "Piecewise-linear penalties, whatever the events"),
            Method("greedy", "heuristics.shortage.greedy:greedy", "The paper's Algorithm 1"),
            Method("greedy-ls", "heuristics.shortage.greedy:greedy_ls", "Algorithm 1, then Algorithm 2"),
        ),
    ),
)
PROBLEMS = {problem.name: problem for problem in _TABLE}


def problem_named(name: object) -> Problem:
    if not isinstance(name, str) or name not in PROBLEMS:
        raise InputError(unknown("problem", name, PROBLEMS))
    return PROBLEMS[name]
