"""One call of a back end, in a thread of its own."""

import math
import time
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.settings import ModelError, Settings
from fireopt.solvers.contract import Backend
from fireopt.solvers.ledger import Ledger
from fireopt.solvers.matrices import Matrices
from fireopt.solvers.ordered_sets import with_binaries
from fireopt.solvers.reduction import Reduction
from fireopt.solvers.scaling import hidden_gain
from fireopt.solvers.watch import Ending, Watch
from fireopt.solvers.workers import Worker

# How long a solver may overrun its limit, or ignore Ctrl-C, before we return without it.
_GRACE_SECONDS = 1.0


@dataclass(frozen=True)
class Answer:
    """What a solver says, unchecked, in the model's units. Objectives and bounds are as minimised.

    Attributes:
        scale: The factor on the objective that the solver saw.
        hidden_gain: What the bound must give up for costs too small for the solver to see.
        contradiction: Why the model is infeasible, if no solver was needed to see it.
    """

    ending: Ending
    bound: float = -math.inf
    objective: float = math.inf
    values: Floats | None = None
    duals: Floats | None = None
    scale: float = 1.0
    hidden_gain: float = 0.0
    start_accepted: bool | None = None
    contradiction: str | None = None


@dataclass(frozen=True)
class Caller:
    """A back end with its settings. Each solution that it finds is offered to the ledger at once."""

    ledger: Ledger
    backend: Backend
    settings: Settings
    deadline: float
    wants_duals: bool = False
    presolve: bool = True

    def remaining(self) -> float:
        return 0.0 if self.settings.stop.is_set() else max(0.0, self.deadline - time.perf_counter())

    def helped_by(self, backend: Backend, seconds: float) -> "Caller":
        """Another back end for a side task. The user's options and log belong to the solver that they chose."""
        settings = replace(self.settings, solver=backend.name, options={}, log=False)
        return Caller(self.ledger, backend, settings, time.perf_counter() + seconds)

    def call(
        self, matrices: Matrices, start: Floats | None = None, *, careful: bool = False, shown: bool = False
    ) -> Answer:
        """Solve the ledger's model within the bounds of `matrices`. If `shown`, its bounds count as progress."""
        began, ledger, width, sign = time.perf_counter(), self.ledger, len(matrices.costs), matrices.sign
        extended, start = with_binaries(matrices, start, native=2 if self.backend.sos else 0)
        reduction = Reduction(extended)
        if reduction.contradiction:
            return Answer("infeasible", math.inf, contradiction=reduction.contradiction)
        if careful or ledger.badly_scaled:
            reduction.equilibrate()
        reduction.scale_objective(careful, ledger.objective)
        given, scale = reduction.matrices, reduction.scale

        def offer(values: Floats) -> None:
            if values.shape != given.costs.shape:
                raise ModelError(f"{self.backend} gave {values.size} values for {len(given.costs)} columns")
            ledger.offer(reduction.restored(values)[:width])

        watch = Watch(
            replace(self.settings, time_limit=self.remaining(), on_progress=None),
            sign,
            offer,
            lambda bound: ledger.show_bound(bound / scale) if shown else None,
        )
        watch.careful, watch.wants_duals = careful, self.wants_duals and self.backend.duals
        watch.presolve = self.presolve
        start = reduction.reduced(start) if start is not None and self.backend.starts else None
        ending = self._run(given, start, watch) if len(given.costs) else _solve_constant(given, watch)
        if watch.error is not None:
            raise watch.error
        ledger.nodes += watch.nodes
        ledger.loading_seconds += (watch.loaded or time.perf_counter()) - began
        for sentence in watch.notes:
            ledger.note(sentence)
        # Without an objective, nothing is unbounded.
        if ending == "infeasible" or (ending == "unbounded" and not given.has_objective):
            return Answer("infeasible", math.inf)
        values, duals = watch.values, watch.duals
        return Answer(
            ending,
            -math.inf
            if watch.bound is None or ending in ("unbounded", "failed")
            else sign * watch.bound / scale,
            math.inf if watch.objective is None else sign * watch.objective / scale,
            None if values is None else reduction.restored(values)[:width],
            reduction.restored_duals(duals)
            if duals is not None and np.shape(duals) == given.row_lower.shape
            else None,
            scale,
            hidden_gain(given, values) / scale,
            watch.start_accepted if watch.loaded or ending == "solved" else None,
        )

    def _run(self, matrices: Matrices, start: Floats | None, watch: Watch) -> Ending:
        run = self.backend.load()
        worker = Worker(lambda: run(matrices, start, watch))
        try:
            while not worker.wait(watch.deadline, self.settings.stop, _GRACE_SECONDS):
                if not watch.must_be_awaited:
                    return "time_limit"
                worker.join(_GRACE_SECONDS)
        finally:
            watch.abandoned = True
        try:
            ending = worker.result()
        except (ModelError, MemoryError):
            raise
        except Exception as error:
            raise ModelError(f"{self.backend} failed: {type(error).__name__}: {error}") from error
        if ending not in get_args(Ending):
            raise ModelError(f"{self.backend} ended with {ending!r}, not with one of {get_args(Ending)}")
        return ending


def _solve_constant(matrices: Matrices, watch: Watch) -> Ending:
    watch.begin_search()
    watch.found(matrices.offset, [])
    watch.proved(matrices.offset)
    watch.priced([])
    return "solved"
