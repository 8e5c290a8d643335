"""What a method that proves bounds is given, and what it returns."""

from dataclasses import dataclass, field, replace
from typing import Any, Generic, Literal

from fireopt.core.budget import Budget
from fireopt.core.progress import Progress, relative_gap
from fireopt.core.records import PlanType
from fireopt.core.settings import Settings, SolverResult


@dataclass(frozen=True)
class Run(Generic[PlanType]):
    """One solve's budget and solver settings.

    `start` is a legal plan that the user chose to start from. Without one, an exact method finds its own,
    unless `cold` says that the user wants none.
    """

    budget: Budget = field(default_factory=Budget)
    settings: Settings = field(default_factory=Settings)
    start: PlanType | None = None
    cold: bool = False

    def solver_settings(self, *, whole_problem: bool = False, **changes: Any) -> Settings:
        """Settings for one solver call within the time left.

        Only a model of the `whole_problem` reports its progress, because a restricted model's bound is none.
        """

        def report(progress: Progress) -> None:
            self.budget.report(progress.objective, progress.bound)

        seconds = min(changes.pop("time_limit", self.budget.seconds), self.budget.remaining())
        changes.setdefault("on_progress", report if whole_problem else None)
        limits: dict[str, Any] = {
            "seed": self.budget.seed,
            "threads": self.budget.threads,
            "stop": self.budget.stop,
        }
        return replace(self.settings, time_limit=seconds, **limits | changes)

    def closed(self, objective: float | None, bound: float | None) -> bool:
        """Whether a plan and a bound are within the gap asked for, with a margin for rounding."""
        gap = relative_gap(objective, bound)
        return gap is not None and gap <= self.settings.solver_gap * 1.001


@dataclass
class Outcome(Generic[PlanType]):
    """A method's best plan and a valid bound. The checker, not the method, values the plan.

    For a front, `bound` is for the last point, and `front_gap` is the widest gap of any point. A front
    without one is not proven.
    A method that proves infeasibility raises `InfeasibleError` instead.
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
    notes: list[str] = field(default_factory=list)

    def count(self, result: SolverResult, solver: str) -> None:
        """Add one solver call's effort and notes. The size kept is that of the largest model."""
        self.solver = solver
        self.build_seconds += result.build_seconds
        self.nodes = (self.nodes or 0) + result.nodes
        self.notes.extend(note for note in dict.fromkeys(result.notes) if note not in self.notes)
        if result.variables > (self.model_size or {}).get("variables", 0):
            self.model_size = {
                name: getattr(result, name) for name in ("variables", "constraints", "nonzeros")
            }
