"""What a back end is: a function that solves matrices, and a declaration of what it can do."""

from collections.abc import Callable
from dataclasses import dataclass

from fireopt.core.arrays import Floats
from fireopt.core.progress import Progress
from fireopt.core.references import resolve
from fireopt.core.settings import SOLVERS, ModelError, Settings, SolverResult
from fireopt.solvers.backends.watch import Ending, Watch
from fireopt.solvers.matrices.matrices import Matrices

# A back end also needs these, which a `Run` shares with the solver layer.
__all__ = ["SOLVERS", "Backend", "ModelError", "Progress", "Settings", "SolverResult"]

Solve = Callable[[Matrices, Floats | None, Watch], Ending]


@dataclass(frozen=True)
class Backend:
    """A solver. Whatever it reports is checked against the model, and statuses are derived from that.

    Args:
        name: What users pass as `solver`.
        run: `run(matrices, start, watch)`, or `"package.module:function"` to import it on first use. It
            optimises `matrices` under `watch.settings`, reports solutions to `watch.found` and bounds to
            `watch.proved`, and returns how it ended. `start` has a value for every column, or is None.
        title: The name in messages and tables, where it differs from `name`.
        nonlinear: It takes nonlinear rows and objectives. A bound that it reports for them must be global.
        quadratic: It takes quadratic ones, at least.
        sos: It takes special ordered sets of types 1 and 2. Otherwise it is given binary variables in their place.
        duals: It reports an LP's duals to `watch.priced`.
        starts: It takes a warm start. Otherwise `start` is always None.
        callbacks: It reports during the search, and stops when `watch.should_stop()` says so.
        incremental: It is the solver behind `IncrementalLP`.
        lazy: It adds the rows of `watch.separation` in its tree. Otherwise it is called again with them.
        missing: Returns what the user must do before it can run here, or None if it can.
        version: Returns the version of the solver's program or library, or None if it is not known.
    """

    name: str
    run: Solve | str
    title: str = ""
    nonlinear: bool = False
    quadratic: bool = False
    sos: bool = False
    duals: bool = False
    starts: bool = False
    callbacks: bool = False
    incremental: bool = False
    missing: Callable[[], str | None] = lambda: None
    version: Callable[[], str | None] = lambda: None
    lazy: bool = False

    def load(self) -> Solve:
        try:
            return resolve(self.run)
        except Exception as error:  # Another package's import may fail in any way.
            raise ModelError(f"{self} cannot be loaded from {self.run}: {error!r}") from error

    def __str__(self) -> str:
        return self.title or self.name

    @property
    def available(self) -> bool:
        return self.missing() is None

    @property
    def capabilities(self) -> tuple[str, ...]:
        names = ("nonlinear", "quadratic", "sos", "duals", "starts", "callbacks")
        return tuple(name for name in names if getattr(self, name))
