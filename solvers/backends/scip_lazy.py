"""Lazy rows and cuts in SCIP's tree, by a constraint handler.

The handler rejects a solution only for a row of the whole model, so SCIP's bound holds. It may accept too much, such
as a solution that violates a row by less than SCIP's tolerance. That does no harm: the caller judges each solution.
"""

from collections import Counter
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import Term

from fireopt.solvers.backends.scip_loading import linear_constraint
from fireopt.solvers.backends.watch import CUT_ROUNDS, Row, Separation, Watch
from fireopt.solvers.matrices.matrices import SOLVER_INFINITY

_Result = pyscipopt.SCIP_RESULT
# After all of SCIP's own handlers, so that integrality and the known rows are settled first.
_LAST = -9_000_000
# Each of these reasons from the absence of rows, as do many steps of presolving.
_ASSUMES_ALL_ROWS = {
    "misc/allowstrongdualreds": False,
    "misc/allowweakdualreds": False,
    "misc/usesymmetry": 0,
    "constraints/components/propfreq": -1,
}


def include_lazy_rows(scip: Any, columns: list[Any], watch: Watch, separation: Separation) -> None:
    """Call this after the user's options are set, because it overrides those that would be unsound."""
    scip.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
    scip.setParams(_ASSUMES_ALL_ROWS)
    handler = _Handler(columns, watch, separation)
    scip.includeConshdlr(
        handler, "fireopt", "lazy rows and cuts", enfopriority=_LAST, chckpriority=_LAST, sepafreq=1
    )
    scip.addPyCons(scip.createCons(handler, "lazy rows", initial=False, propagate=False))


class _Handler(pyscipopt.Conshdlr):  # type: ignore[misc]
    """The method names and arguments are PySCIPOpt's."""

    def __init__(self, columns: list[Any], watch: Watch, separation: Separation) -> None:
        self.columns = columns
        self.terms = [Term(column) for column in columns]
        self.watch = watch
        self.separation = separation
        self.added: set[int] = set()
        self.rounds_by_node: Counter[int] = Counter()

    def conscheck(self, constraints: Any, solution: Any, *flags: Any) -> dict[str, Any]:
        """SCIP takes no rows here. They stay in the pool until a node's solution violates them."""
        return {"result": _Result.INFEASIBLE if self._new_rows(solution) else _Result.FEASIBLE}

    def consenfolp(self, *arguments: Any) -> dict[str, Any]:
        if self.model.getLPSolstat() == pyscipopt.SCIP_LPSOLSTAT.UNBOUNDEDRAY:
            return {"result": _Result.FEASIBLE}
        return self.consenfops()

    def consenfops(self, *arguments: Any) -> dict[str, Any]:
        return {"result": _Result.CONSADDED if self._add(self._new_rows(None)) else _Result.FEASIBLE}

    def conssepalp(self, *arguments: Any) -> dict[str, Any]:
        node = self.model.getCurrentNode().getNumber()
        self.rounds_by_node[node] += 1
        if self.rounds_by_node[node] > CUT_ROUNDS:
            return {"result": _Result.DIDNOTRUN}
        is_cut = self._add(self._new_rows(None, fractional=True))
        return {"result": _Result.CONSADDED if is_cut else _Result.DIDNOTFIND}

    def conslock(self, constraint: Any, kind: Any, positive: int, negative: int) -> None:
        """An unknown row may limit any variable in either direction."""
        for column in self.columns:
            self.model.addVarLocksType(column, kind, positive + negative, positive + negative)

    def _new_rows(self, solution: Any, fractional: bool = False) -> dict[int, Row]:
        """The violated rows that SCIP does not have. Without a `solution`, they are for the node's own."""
        if self.watch.error is not None:
            return {}
        try:
            values = np.array([self.model.getSolVal(solution, column) for column in self.columns])
            if not (np.abs(values) < SOLVER_INFINITY).all():
                return {}
            rows = self.separation(values, fractional)
        except BaseException as error:  # It cannot cross SCIP's C code, and is raised after the call.
            self.watch.error = error
            return {}
        return {number: row for number, row in rows.items() if number not in self.added}

    def _add(self, rows: dict[int, Row]) -> bool:
        for row in rows.values():
            self.model.addCons(linear_constraint(self.terms, row))
        self.added.update(rows)
        return bool(rows)
