"""The Gurobi back end, through `gurobipy`."""

import sys
from importlib import import_module
from typing import Any

from fireopt.core.arrays import Floats
from fireopt.core.settings import ModelError
from fireopt.solvers.backends.watch import Ending, Watch
from fireopt.solvers.files.formats import ModelFile, temporary_lp_file
from fireopt.solvers.matrices.matrices import Matrices

_CAREFUL = {"IntFeasTol": 1e-9, "FeasibilityTol": 1e-9, "OptimalityTol": 1e-9}
_SEEDS = 2_000_000_000


def run(matrices: Matrices, start: Floats | None, watch: Watch) -> Ending:
    gurobipy = import_module("gurobipy")
    codes = gurobipy.GRB
    endings: dict[int, Ending] = {
        codes.OPTIMAL: "solved",
        codes.INFEASIBLE: "infeasible",
        codes.CUTOFF: "infeasible",
        codes.UNBOUNDED: "unbounded",
        codes.INF_OR_UNBD: "unbounded",
        codes.TIME_LIMIT: "time_limit",
        codes.NUMERIC: "failed",
    }

    def attend(model: Any, where: int) -> None:
        if where == codes.Callback.MESSAGE and watch.settings.log:
            sys.stderr.write(model.cbGet(codes.Callback.MSG_STRING))
        if watch.should_stop():
            model.terminate()

    file = ModelFile(matrices)
    with (
        temporary_lp_file(file, watch.loading_deadline) as path,
        gurobipy.Env(params={"OutputFlag": 0, "LogToConsole": 0}) as environment,
        gurobipy.read(str(path), environment) as model,
    ):
        columns = model.getVars()[: len(matrices.costs)]
        if start is not None:
            model.setAttr("Start", columns, start.tolist())
        _set_options(model, watch)
        model.optimize(attend)
        ending = endings.get(model.Status, "solver_limit")
        if model.SolCount:
            watch.found(model.ObjVal, model.getAttr("X", columns))
        if not matrices.is_lp and hasattr(model, "ObjBound"):
            watch.proved(model.ObjBound)
        elif ending == "solved" and not model.IsMIP:
            watch.proved(model.ObjVal)
        if ending == "solved" and watch.wants_duals:
            watch.priced(file.row_duals(model.getAttr("Pi")))
        watch.nodes = int(getattr(model, "NodeCount", 0))
        if any(name.lower() == "cutoff" for name in watch.settings.options):
            watch.pruned_at(model.Params.Cutoff)
    return watch.ending_at_limit(ending)


def _set_options(model: Any, watch: Watch) -> None:
    settings = watch.settings
    options = {
        "LogToConsole": 0,
        "OutputFlag": int(settings.log),
        "TimeLimit": watch.begin_search(),
        "MIPGap": settings.solver_gap,
        "MIPGapAbs": 0.0,
        "Threads": int(settings.threads),
        "Seed": int(settings.seed) % _SEEDS,
    }
    known = {name.lower() for name in dir(model.Params)}
    for name, value in watch.with_user_options(options, _CAREFUL).items():
        if name.lower().replace("_", "") not in known:
            raise ModelError(f"Gurobi has no option {name!r}")
        model.setParam(name, value)
