"""Several methods on one instance, side by side."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

from fireopt.core.errors import InputError, NotApplicableError
from fireopt.core.method import AnyMethod
from fireopt.core.records import Instance
from fireopt.io.documents import Source, load
from fireopt.problems.registry import problem_named
from fireopt.results.refutation import refuted
from fireopt.results.result import Result
from fireopt.solving.choice import method_of
from fireopt.solving.solve import checked_run, solve

if TYPE_CHECKING:
    import pandas as pd

    from fireopt.analysis.uncertainty.scoring import AssessOn, Scores
    from fireopt.instances.scenarios.instance import Scenarios

Methods = str | Sequence[AnyMethod] | None
COLUMNS = ("method", "solver", "status", "objective", "bound", "gap", "seconds", "reason")


class Entry(NamedTuple):
    """One row of a comparison. A method that does not suit the instance has a reason and no result."""

    method: str
    result: Result | None
    reason: str

    def row(self) -> dict[str, Any]:
        if self.result is None:
            return dict.fromkeys(COLUMNS) | {
                "method": self.method,
                "status": "skipped",
                "reason": self.reason,
            }
        return {column: getattr(self.result, column) for column in COLUMNS} | {"reason": self.reason}


def compare(
    instance: Source,
    methods: Methods = None,
    solvers: str | Sequence[str] = "highs",
    *,
    assess_on: "AssessOn | None" = None,
    **settings: Any,
) -> "pd.DataFrame":
    """One row for each method, and for each solver where the method uses one.

    The column `result` holds the whole `Result`, and is not displayed. A method that does not suit the
    instance is "skipped". A bound or a proof that another method's plan beats is withdrawn.

    Args:
        instance: An instance, or anything that `load` takes.
        methods: As `solve` takes them. The default is every method of the problem.
        solvers: One solver or several.
        assess_on: Scenarios on which every plan is scored, a function that makes them from the instance, or how many
            to draw afresh if the instance is a sample. The `score` is the mean, or the CVaR if that is their risk,
            and `difference` is taken from the first plan that is feasible throughout. A margin is half of a 95%
            interval, which for the difference is paired.
        **settings: Keywords of `solve`, which hold for each run.
    """
    from fireopt.analysis.uncertainty.scoring import scenarios_for

    loaded = load(instance)
    many = None if assess_on is None else scenarios_for(loaded, assess_on)
    compared = entries(loaded, methods, solvers, **settings)
    return frame_of(compared, None if many is None else scored(compared, many))


def frame_of(compared: Sequence[Entry], scores: "Scores | None") -> "pd.DataFrame":
    from fireopt.analysis.comparison_frame import ComparisonFrame

    rows = [
        entry.row() | ({} if scores is None else scores.columns(name)) | {"result": entry.result}
        for name, entry in named(compared).items()
    ]
    figures = ["objective", "bound", "gap", "seconds", *(scores.columns("") if scores else ())]
    frame = ComparisonFrame(ComparisonFrame(rows).astype(dict.fromkeys(figures, float)))
    frame.scores = scores
    return frame


def scored(compared: Sequence[Entry], many: "Scenarios") -> "Scores":
    """The scores of the entries that have a plan, under the names that `named` gives them."""
    from fireopt.analysis.uncertainty.scoring import scores_of

    results = {name: entry.result for name, entry in named(compared).items()}
    return scores_of(
        many, {name: [result] for name, result in results.items() if result and result.solution is not None}
    )


def named(compared: Sequence[Entry]) -> dict[str, Entry]:
    """The entries by their methods' names. A method that ran more than once has its solver or its row too."""
    counts = Counter(entry.method for entry in compared)
    found: dict[str, Entry] = {}
    for number, entry in enumerate(compared, 1):
        solver = entry.result.solver if entry.result and counts[entry.method] > 1 else None
        name = f"{entry.method} on {solver}" if solver else entry.method
        found[f"{name} (row {number})" if name in found else name] = entry
    return found


def entries(
    instance: Instance, methods: Methods, solvers: str | Sequence[str], **settings: Any
) -> list[Entry]:
    """Run the comparison, and hold each run's claims against the plans of the others."""
    runs = list(_runs(instance, methods, solvers, **settings))
    return [_held_against(entry, runs) for entry in runs]


def _held_against(entry: Entry, rivals: list[Entry]) -> Entry:
    """All runs have the same constraints, so each plan is feasible for all."""
    if (result := entry.result) is None:
        return entry
    for rival in rivals:
        if rival.result is not None and rival.result.objective is not None:
            by = f"the plan of {rival.method!r}"
            result = refuted(result, rival.result.objective, by, rival.result.solution)
    return Entry(entry.method, result, " ".join(result.withdrawn) or entry.reason)


def _runs(
    instance: Instance, methods: Methods, solvers: str | Sequence[str], **settings: Any
) -> Iterator[Entry]:
    """One entry at a time. Ctrl-C ends the comparison after the run in hand."""
    problem = problem_named(instance.problem)
    chosen = [method.name for method in problem.methods] if methods is None else _listed(methods, "method")
    solvers = _listed(solvers, "solver")
    for method in chosen:
        # A misspelt name fails before anything runs.
        with suppress(NotApplicableError):
            method_of(problem, method)
    for solver in solvers:
        checked_run(solver, None)
    for method in chosen:
        for solver in solvers:
            try:
                is_heuristic = method_of(problem, method).kind == "heuristic"
                own = settings | {"warm_start": None} if is_heuristic else settings
                result = solve(instance, method, solver, **own)
            except NotApplicableError as error:
                name = method if isinstance(method, str) else method_of(problem, method).name
                yield Entry(name, None, str(error))
                break
            if solver == solvers[0] or result.solver == solver:
                yield Entry(result.method, result, result.reason)
            if result.stop == "interrupted":
                return
            if result.solver is None:
                break


def _listed(names: str | Sequence[Any], kind: str) -> list[Any]:
    listed = (
        [name.strip() for name in names.split(",") if name.strip()] if isinstance(names, str) else list(names)
    )
    if not listed:
        raise InputError(f"name at least one {kind}")
    return listed
