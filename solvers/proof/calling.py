"""One call of a back end: what it is given, and what its answer says about the model.

The back end solves a relaxation: the model without its fixed columns, scaled, and perhaps without some ordered sets.
So its bound, divided by the objective's scale, holds for the model, but for the margins in `margins`. If an option made
it ignore the solutions beyond a cutoff, nothing is known of those, and the bound is at most the cutoff.
"""

import math
import time
from concurrent import futures
from dataclasses import dataclass, replace
from functools import partial
from typing import get_args

from fireopt.core.arrays import Floats
from fireopt.core.settings import ModelError, Settings
from fireopt.runtime.deadline import OutOfTime
from fireopt.solvers.backends.contract import Backend
from fireopt.solvers.backends.solver_thread import POLL_SECONDS, Worker
from fireopt.solvers.backends.watch import Ending, Row, Watch
from fireopt.solvers.lazy.pool import Pool
from fireopt.solvers.matrices.matrices import Matrices
from fireopt.solvers.matrices.objective_scale import objective_scale
from fireopt.solvers.matrices.ordered_sets import with_binaries
from fireopt.solvers.matrices.reduction import Reduction
from fireopt.solvers.proof.margins import hidden_gain
from fireopt.solvers.proof.state import SolveState

# How long a solver may overrun its limit, or ignore Ctrl-C, before we return without it.
_OVERRUN_SECONDS = 1.0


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
    start_accepted: bool = True
    contradiction: str | None = None


@dataclass(frozen=True)
class Caller:
    """A back end with its settings. Each solution that it finds is offered to the `state` at once.

    With a `pool`, the call whose bounds are shown also takes lazy rows and cuts in its tree.
    """

    state: SolveState
    backend: Backend
    settings: Settings
    deadline: float
    wants_duals: bool = False
    presolve: bool = True
    pool: Pool | None = None

    def remaining(self) -> float:
        return 0.0 if self.settings.stop.is_set() else max(0.0, self.deadline - time.perf_counter())

    def helped_by(self, backend: Backend, seconds: float) -> "Caller":
        """A caller for a side task. The user's options and log belong to the call that they asked for."""
        settings = replace(self.settings, solver=backend.name, options={}, log=False)
        return Caller(self.state, backend, settings, time.perf_counter() + seconds)

    def call(
        self, matrices: Matrices, start: Floats | None = None, *, careful: bool = False, shown: bool = False
    ) -> Answer:
        """Solve the state's model within the variable bounds of `matrices`.

        A `careful` call is equilibrated and has tight tolerances. If `shown`, its bounds count as progress.
        """
        began = time.perf_counter()
        state = self.state
        native = 2 if self.backend.sos else 0
        extended, start = with_binaries(matrices, start, native)
        extended.ordered_sets = [members for members in extended.ordered_sets if members.level <= native]
        reduction = Reduction(extended, width=len(matrices.costs))
        if reduction.contradiction:
            return Answer("infeasible", math.inf, contradiction=reduction.contradiction)
        if careful or state.badly_scaled:
            reduction.equilibrate()
        if not self.settings.shows_objective:
            reduction.scale_objective(objective_scale(reduction.matrices, careful, state.objective))
        watch = Watch(
            replace(self.settings, time_limit=self.remaining(), on_progress=None),
            matrices.sign,
            lambda values: state.offer(reduction.restored(values)),
            lambda bound: state.show_bound(bound / reduction.scale) if shown else None,
        )
        watch.careful = careful
        watch.wants_duals = self.wants_duals and self.backend.duals
        watch.presolve = self.presolve
        if self.pool is not None and shown:
            watch.separation = partial(_separate, self.pool, reduction)
        start = reduction.reduced(start) if start is not None and self.backend.starts else None
        ending = self._run(reduction.matrices, start, watch)
        state.nodes += watch.nodes
        state.loading_seconds += (watch.loaded or time.perf_counter()) - began
        for sentence in watch.notes:
            state.note(sentence)
        return self._answer(ending, watch, reduction)

    def _run(self, matrices: Matrices, start: Floats | None, watch: Watch) -> Ending:
        run = self.backend.load() if len(matrices.costs) else _solve_constant
        worker = Worker(lambda: run(matrices, start, watch))
        try:
            has_ended = _wait_for(worker.result, watch)
        finally:
            watch.abandoned = True
        if watch.error is not None:
            raise watch.error
        try:
            ending = worker.result.result() if has_ended else "time_limit"
        except OutOfTime:
            return "time_limit"
        except (ModelError, MemoryError):
            raise
        except Exception as error:  # Each solver has exceptions of its own.
            raise ModelError(f"{self.backend} failed: {type(error).__name__}: {error}") from error
        if ending not in get_args(Ending):
            raise ModelError(f"{self.backend} ended with {ending!r}, not with one of {get_args(Ending)}")
        return ending

    def _answer(self, ending: Ending, watch: Watch, reduction: Reduction) -> Answer:
        given = reduction.matrices
        to_minimised = given.sign / reduction.scale
        bound = -math.inf
        if ending == "infeasible" or (ending == "unbounded" and not given.has_objective):
            if watch.cutoff is None:
                return Answer("infeasible", math.inf)
            self.state.note(f"{self.backend} found no solution that beats the cutoff of {watch.cutoff:g}.")
            ending = "solver_limit"
            bound = math.inf
        elif watch.bound is not None and ending not in ("unbounded", "failed"):
            bound = to_minimised * watch.bound
        if watch.cutoff is not None:
            bound = min(bound, to_minimised * watch.cutoff)
        return Answer(
            ending,
            bound,
            math.inf if watch.objective is None else to_minimised * watch.objective,
            None if watch.values is None else reduction.restored(watch.values),
            None if watch.duals is None else reduction.restored_duals(watch.duals),
            reduction.scale,
            hidden_gain(given, watch.values) / reduction.scale,
            watch.start_accepted,
        )


def _separate(pool: Pool, reduction: Reduction, values: Floats, fractional: bool) -> dict[int, Row]:
    """The pool's rows that a back end's point violates, over the back end's columns."""
    point = reduction.restored(values)
    violated = pool.cut_off(point) if fractional else pool.offer(point)
    if not len(violated):
        return {}
    rows = reduction.reduced_rows(pool.rows.only_rows(violated))
    return dict(zip(violated.tolist(), rows.linear_rows(), strict=True))


def _wait_for(result: futures.Future[Ending], watch: Watch) -> bool:
    """Whether the solver returned by its deadline, or soon after. Ctrl-C sets the stop signal; a second is raised."""
    deadline = watch.deadline
    while True:
        try:
            if futures.wait([result], POLL_SECONDS).done:
                return True
            if watch.should_stop():
                watch.interrupt()
                deadline = min(deadline, time.perf_counter())
            if time.perf_counter() > deadline + _OVERRUN_SECONDS and not watch.must_be_awaited:
                watch.interrupt()
                return False
        except KeyboardInterrupt:
            if watch.settings.stop.is_set():
                raise
            watch.settings.stop.set()


def _solve_constant(matrices: Matrices, start: Floats | None, watch: Watch) -> Ending:
    """The back end for a model whose variables are all fixed."""
    watch.found(matrices.offset, [])
    watch.proved(matrices.offset)
    watch.priced([])
    return "solved"
