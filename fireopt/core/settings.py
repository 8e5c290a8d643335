"""What goes into a solver call, and what comes out."""

import math
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.progress import OPTIMALITY_GAP, Progress, relative_gap, solver_gap

# The solvers that are always installed. `fireopt.solvers.backends.by_name` knows the rest, and judges names.
SOLVERS = ("highs", "scip")
MAX_SEED = 2**31 - 1

Status = Literal["optimal", "feasible", "infeasible", "unbounded", "no_solution"]
Stop = Literal["finished", "gap", "time_limit", "interrupted", "solver_limit"]


class ModelError(ValueError):
    """A model or a setting that a solver would refuse or, worse, misread."""


@dataclass(frozen=True)
class Settings:
    """One solver call's own settings. Within a run, its time, seed, threads and stop signal come from the budget.

    Args:
        solver: The back end's name.
        time_limit: Seconds, the model's translation included.
        gap: The relative gap at which the search may stop.
        threads: How many threads the solver may use.
        seed: The solver's random seed.
        options: The solver's own options. They override the rest, and are in the model's own units.
        log: Whether the solver's log goes to standard error.
        stop: Setting this event ends the solve, as Ctrl-C does.
        on_progress: Called with each better solution or bound.
        easy: A hint that the model is small and its start nearly optimal, so that restarts, sub-MIPs and long
            rounds of cuts would cost more than they save. A solver may ignore it.
    """

    solver: str = "highs"
    time_limit: float = math.inf
    gap: float = OPTIMALITY_GAP
    threads: int = 1
    seed: int = 0
    options: Mapping[str, Any] = field(default_factory=dict)
    log: bool = False
    stop: threading.Event = field(default_factory=threading.Event)
    on_progress: Callable[[Progress], None] | None = None
    easy: bool = False

    def __post_init__(self) -> None:
        for name in ("time_limit", "gap"):
            value = getattr(self, name)
            if not (isinstance(value, int | float | np.number) and value >= 0):
                raise ModelError(f"{name} must be a number of at least 0, got {value!r}")
        for name, least, most in (("threads", 1, 1024), ("seed", 0, MAX_SEED)):
            value = getattr(self, name)
            if not (isinstance(value, int | np.integer) and least <= value <= most):
                raise ModelError(f"{name} must be a whole number from {least} to {most}, got {value!r}")

    @property
    def shows_objective(self) -> bool:
        """Whether an option or the log may speak of the objective, which the solver must then get unscaled."""
        return bool(self.options) or self.log

    @property
    def solver_gap(self) -> float:
        """A little under `gap`, because each solver measures its gap in its own way."""
        return solver_gap(self.gap)


@dataclass(frozen=True)
class SolverResult:
    """`optimal` means a proven gap of at most 1e-6, whatever gap was asked for."""

    status: Status
    stop: Stop
    objective: float | None = None
    bound: float | None = None
    values: Floats | None = field(default=None, repr=False)
    warm_start: Literal["accepted", "rejected"] | None = None
    history: tuple[Progress, ...] = field(default=(), repr=False)
    nodes: int = 0
    variables: int = 0
    constraints: int = 0
    nonzeros: int = 0
    build_seconds: float = 0.0
    solve_seconds: float = 0.0
    notes: tuple[str, ...] = ()
    counters: dict[str, int] = field(default_factory=dict)
    """With a separator, the numbers of `lazy rows`, `cuts` and `rounds`."""

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)
