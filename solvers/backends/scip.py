"""The SCIP back end. Its bound is global in nonlinear models too, and its search uses one thread."""

import difflib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyscipopt

from fireopt.core.arrays import Floats
from fireopt.core.settings import ModelError
from fireopt.solvers.backends.scip_lazy import include_lazy_rows
from fireopt.solvers.backends.scip_loading import Loaded, load, load_start
from fireopt.solvers.backends.watch import Ending, Watch
from fireopt.solvers.logs import relayed_log
from fireopt.solvers.matrices.matrices import SOLVER_INFINITY, Matrices

_Event = pyscipopt.SCIP_EVENTTYPE
_ENDINGS: dict[str, Ending] = {
    "optimal": "solved",
    "gaplimit": "solved",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": "unbounded",
    "timelimit": "time_limit",
    "userinterrupt": "interrupted",
}
# SCIP's default of 1e-6 on each nonlinear row adds up to more than the gap that `optimal` allows.
# Below this one, its LP solver prints warnings that no option silences.
_TIGHT_TOLERANCE = 1e-7
_MOST_LP_THREADS = 64
# Restarts and long rounds of cuts do not pay on a small model with a good start.
_EASY = {"presolving/maxrestarts": 0, "separating/maxroundsroot": 5}


def run(matrices: Matrices, start: Floats | None, watch: Watch) -> Ending:
    settings = watch.settings
    scip = pyscipopt.Model()
    scip.hideOutput()
    defaults = {
        "misc/catchctrlc": False,
        "limits/gap": settings.solver_gap,
        "randomization/randomseedshift": int(settings.seed),
        "lp/threads": min(int(settings.threads), _MOST_LP_THREADS),
        "timing/clocktype": 2,  # Wall clock.
        # Probing in presolve aggregates variables wrongly in some small, well-scaled models whose equations tie
        # continuous variables to binary ones, and SCIP then proves a false optimum.
        "propagating/probing/maxprerounds": 0,
    }
    if watch.careful or not matrices.is_linear:
        defaults["numerics/feastol"] = _TIGHT_TOLERANCE
    if watch.wants_duals or not watch.presolve:
        scip.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
    if watch.wants_duals:
        # Duals exist only for the rows that reach the LP, and only if the LP is what solves the model.
        scip.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
        scip.disablePropagation()
        start = None
    _set_options(scip, {**defaults, **(_EASY if settings.easy else {}), **settings.options})
    try:
        loaded = load(scip, matrices, watch.loading_deadline)
        if watch.separation is not None:
            include_lazy_rows(scip, loaded.columns, watch, watch.separation)
        if start is not None:
            watch.start_accepted = load_start(scip, matrices, loaded, start)
        with relayed_log(settings.log, scip.setLogfile) as relay:
            handler = _EventHandler(watch, loaded.columns, relay)
            scip.includeEventhdlr(handler, "fireopt", "progress and stopping")
            seconds = watch.begin_search()
            if "limits/time" not in settings.options:
                scip.setParam("limits/time", min(seconds, SOLVER_INFINITY))
            try:
                scip.optimizeNogil()
            except MemoryError:
                raise
            except Exception:  # PySCIPOpt has no class of its own for an error in the LP solver.
                return "failed"
            finally:
                handler.concluded = True
        return _collect(scip, matrices, watch, loaded)
    finally:
        # The event handler and the model refer to each other, so SCIP's memory would wait for the collector.
        scip.freeProb()


def _set_options(scip: Any, options: Mapping[str, Any]) -> None:
    for name, value in options.items():
        try:
            scip.setParam(name, value)
        except KeyError:
            nearest = difflib.get_close_matches(name, scip.getParams(), n=1)
            hint = "".join(f"; did you mean {match!r}?" for match in nearest)
            raise ModelError(f"SCIP has no option {name!r}{hint}") from None
        except (ValueError, TypeError, OverflowError):
            raise ModelError(f"SCIP option {name!r} cannot be {value!r}") from None


class _EventHandler(pyscipopt.Eventhdlr):  # type: ignore[misc]
    def __init__(self, watch: Watch, columns: list[Any], relay: Any) -> None:
        self.watch = watch
        self.columns = columns
        self.relay = relay
        self.concluded = False

    def eventinit(self) -> None:
        # Not DUALBOUNDIMPROVED: it also fires while an unfinished tree is freed, with the incumbent as "bound".
        for kind in (_Event.BESTSOLFOUND, _Event.NODESOLVED, _Event.LPSOLVED, _Event.PRESOLVEROUND):
            self.model.catchEvent(kind, self)

    def eventexec(self, event: Any) -> None:
        scip = self.model
        try:
            if event.getType() == _Event.BESTSOLFOUND:
                _take_best(scip, self.watch, self.columns)
            elif scip.getStage() == pyscipopt.SCIP_STAGE.SOLVING and not self.concluded:
                self.watch.proved(scip.getDualbound())
            self.relay()
        except Exception as error:  # It cannot cross SCIP's C code, and is raised after the call.
            self.watch.error = error
        if self.watch.should_stop() and scip.getStage() != pyscipopt.SCIP_STAGE.INITSOLVE:
            scip.interruptSolve()


def _take_best(scip: Any, watch: Watch, columns: list[Any]) -> None:
    # During the event, `getPrimalbound` still gives the incumbent before this one.
    best = scip.getBestSol()
    values = np.array([scip.getSolVal(best, column) for column in columns])
    watch.found(scip.getSolObjVal(best), values)


def _collect(scip: Any, matrices: Matrices, watch: Watch, loaded: Loaded) -> Ending:
    ending = _ENDINGS.get(scip.getStatus(), "solver_limit")
    if ending == "unbounded":
        return ending
    if scip.getNSols():
        _take_best(scip, watch, loaded.columns)
    if scip.getStage() >= pyscipopt.SCIP_STAGE.SOLVING:
        watch.nodes = scip.getNTotalNodes()
        watch.proved(scip.getDualbound(), final=True)
    if watch.wants_duals and ending == "solved":
        # They belong to SCIP's transformed problem, which always minimises.
        watch.priced(
            [matrices.sign * scip.getDualsolLinear(scip.getTransformedCons(row)) for row in loaded.rows]
        )
    return ending
