"""What a method is given, and what it returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Literal

from fireopt.core.budget import Budget
from fireopt.core.progress import OPTIMALITY_GAP, Progress, relative_gap, solver_gap
from fireopt.core.records import PlanType
from fireopt.core.settings import Settings, SolverResult


@dataclass(frozen=True)
class Run(Generic[PlanType]):
    """What every method is given beside the instance: the limits, the solver, and the start.

    Attributes:
        budget: The time, iterations, threads, seed and stop signal.
        gap: The relative gap at which the method may stop.
        solver: The back end's name.
        solver_options: The solver's native options.
        log: Whether the solver's log goes to standard error.
        start: A feasible plan that the user chose to start from. Without one, an exact method finds its own.
        cold: Whether the user wants no start at all.
    """

    budget: Budget = field(default_factory=Budget)
    gap: float = OPTIMALITY_GAP
    solver: str = "highs"
    solver_options: Mapping[str, Any] = field(default_factory=dict)
    log: bool = False
    start: PlanType | None = None
    cold: bool = False

    @property
    def solver_gap(self) -> float:
        return solver_gap(self.gap)

    def solver_settings(self, *, whole_problem: bool = False, **changes: Any) -> Settings:
        """Settings for one solver call within the time left.

        Only a model of the `whole_problem` reports its progress, because a restricted model's bound is none.
        """

        def report(progress: Progress) -> None:
            self.budget.report(progress.objective, progress.bound)

        settings = Settings(
            solver=self.solver,
            time_limit=min(changes.pop("time_limit", math.inf), self.budget.remaining()),
            gap=self.gap,
            threads=self.budget.threads,
            seed=self.budget.seed,
            options=self.solver_options,
            log=self.log,
            stop=self.budget.stop,
            on_progress=report if whole_problem else None,
        )
        return replace(settings, **changes)

    def closed(self, objective: float | None, bound: float | None) -> bool:
        """Whether a plan and a bound are within the gap asked for, with a margin for rounding."""
        gap = relative_gap(objective, bound)
        return gap is not None and gap <= self.solver_gap * 1.001


@dataclass
class Outcome(Generic[PlanType]):
    """What a method returns: its best plan, and a bound. The checker, not the method, values the plan.

    A method that proves that there is no plan raises `InfeasibleError` instead.

    Attributes:
        plan: The best plan found, or None.
        bound: A value that no plan beats. For a front it is that of the last point.
        front_gap: For a front, the widest relative gap of any point. A front without one is not proven.
        nodes: The number of branch-and-bound nodes.
        counters: Any further numbers by name, such as `{"columns": 120}`. They reach the result and the tables.
        notes: Remarks on the run, as sentences.
    """

    plan: PlanType | None = None
    bound: float | None = None
    front_gap: float | None = None
    solver: str | None = None
    warm_start: Literal["accepted", "rejected"] | None = None
    started_from: str | None = None
    build_seconds: float = 0.0
    model_size: dict[str, int] | None = None
    nodes: int | None = None
    counters: dict[str, float] = field(default_factory=dict)
    withdrawn: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def count(self, result: SolverResult, solver: str) -> None:
        """Add one solver call's effort and notes. The size kept is that of the largest model."""
        self.solver = solver
        self.build_seconds += result.build_seconds
        self.nodes = (self.nodes or 0) + result.nodes
        for name, count in result.counters.items():
            self.counters[name] = self.counters.get(name, 0) + count
        self.notes.extend(note for note in dict.fromkeys(result.notes) if note not in self.notes)
        if result.variables > (self.model_size or {}).get("variables", 0):
            self.model_size = {
                name: getattr(result, name) for name in ("variables", "constraints", "nonzeros")
            }
