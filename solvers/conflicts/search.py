"""An irreducible infeasible subsystem (IIS): constraints and bounds that cannot all hold, though any fewer can.

A deletion filter drops blocks of members while the rest stays infeasible, and halves a block that it cannot drop.
Each test is a checked solve with integrality, so the set is infeasible at every moment, and a time limit only leaves
it larger. If the LP relaxation is infeasible too, the duals of its elastic form first narrow the search.
"""

import math
import threading
import time
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from fireopt.core.settings import Settings
from fireopt.solvers.backends.by_name import HIGHS, backend_named
from fireopt.solvers.conflicts.subsystems import Subsystems
from fireopt.solvers.matrices.matrices import Mask, Positions
from fireopt.solvers.matrices.tolerances import SOLVING_ERROR
from fireopt.solvers.proof.status import solve_matrices
from fireopt.solvers.translation.to_matrices import compile_in_time

_MOST_QUOTED = 12
# A test may take this share of the time left, so that one hard test does not keep the easy ones from being made.
_TEST_SHARE = 0.25
# Its time where there is no limit.
_TEST_SECONDS = 60.0


@dataclass(frozen=True)
class Conflict:
    """Constraints and bounds that cannot all hold. Integrality, and a binary's range, are taken for granted.

    Attributes:
        constraints: Names with their indices, such as `budget[north]`.
        bounds: Bounds and fixings, such as `x[2] <= 3` or `y = 0`.
        irreducible: Whether it was proven in time that each member is needed.
        infeasible: False if the time ran out before even infeasibility was proven. Nothing is listed then.
        given_the_rest: Whether only `suspects` are listed, and the rest of the model is taken to hold.
    """

    constraints: tuple[str, ...] = ()
    bounds: tuple[str, ...] = ()
    irreducible: bool = False
    infeasible: bool = True
    given_the_rest: bool = False

    def __str__(self) -> str:
        if not self.infeasible:
            return "No conflict was found in the time."
        members = [*self.constraints, *self.bounds]
        listed = ", ".join(members[:_MOST_QUOTED])
        if len(members) > _MOST_QUOTED:
            listed += f" and {len(members) - _MOST_QUOTED:,} more"
        sentence = "This cannot hold" if len(members) == 1 else "These cannot all hold"
        sentence += f"{' with the rest of the model' if self.given_the_rest else ''}: {listed}."
        return sentence if self.irreducible else f"{sentence} It is not proven that all of them are needed."


def conflict(
    model: pyo.ConcreteModel,
    solver: str = "highs",
    *,
    time_limit: float = 60.0,
    suspects: Iterable[Any] | None = None,
    stop: threading.Event | None = None,
) -> Conflict | None:
    """Explain why a model is infeasible, or return None if it is not. The model and its values are only read.

    Args:
        model: Any model that `solve` takes. Its objective is ignored.
        solver: The solver of the tests.
        time_limit: Seconds. When they run out, the conflict is still one, but may not be irreducible.
        suspects: Constraints, variables or blocks, entire or by member. The conflict is sought among them and
            their bounds alone, while all else holds. If all else is infeasible by itself, they are ignored.
        stop: Setting this event ends the search, as Ctrl-C does.
    """
    settings = Settings(solver, time_limit, stop=stop or threading.Event())
    backend_named(solver)
    deadline = time.perf_counter() + time_limit
    compiled = compile_in_time(model, settings, objective=False)
    if compiled is None:
        return Conflict(infeasible=False)
    system = Subsystems(compiled)
    search = _Search(system, settings, deadline)
    try:
        is_infeasible = search.is_infeasible(search.kept, share=1.0)
        if not is_infeasible:
            return Conflict(infeasible=False) if is_infeasible is None else None
        if suspects is not None:
            search.focus_on(system.members_of(suspects))
        search.narrow_by_duals()
        search.filter()
    except KeyboardInterrupt:
        if settings.stop.is_set():
            raise
        settings.stop.set()
    if not search.is_proven:
        return Conflict(infeasible=False)
    constraints, bounds = system.names(search.kept & search.suspected)
    return Conflict(constraints, bounds, search.is_irreducible, given_the_rest=not search.suspected.all())


class _Search:
    """`kept` marks the members of a subsystem that is infeasible. Only `suspected` ones are ever dropped."""

    def __init__(self, system: Subsystems, settings: Settings, deadline: float) -> None:
        self._system = system
        self._settings = settings
        self._deadline = deadline
        self.kept = np.ones(system.size, dtype=np.bool_)
        self.suspected = self.kept.copy()
        self.is_proven = False
        self.is_irreducible = False

    def _left(self) -> float:
        return 0.0 if self._settings.stop.is_set() else max(0.0, self._deadline - time.perf_counter())

    def is_infeasible(self, members: Mask, share: float = _TEST_SHARE) -> bool | None:
        """None if it could not be decided. An infeasible subsystem is kept."""
        left = self._left()
        seconds = _TEST_SECONDS if left == math.inf and share < 1 else share * left
        result, _ = solve_matrices(
            self._system.matrices(members), replace(self._settings, time_limit=seconds)
        )
        if result.status != "infeasible":
            return None if result.values is None else False
        self.kept = members
        self.is_proven = True
        return True

    def focus_on(self, suspects: Mask) -> None:
        self.suspected = suspects
        if not suspects.any() or self.is_infeasible(~suspects):
            self.suspected = np.ones_like(suspects)

    def narrow_by_duals(self) -> None:
        """A shortcut: the members with a dual in the elastic LP are often infeasible by themselves."""
        elastic = self._system.elastic(self.kept, self.suspected)
        if self._left() and np.count_nonzero(self.kept & self.suspected) > 2:
            settings = replace(self._settings, solver=HIGHS.name, time_limit=_TEST_SHARE * self._left())
            result, duals = solve_matrices(elastic.matrices, settings, duals=True)
            if duals is not None and result.objective:
                has_dual = np.zeros_like(self.kept)
                has_dual[elastic.members] = np.abs(duals) > SOLVING_ERROR
                self.is_infeasible(has_dual | ~self.suspected)

    def filter(self) -> None:
        """The deletion filter. A member stays only if the rest is feasible, so at the end each is needed."""
        undecided = self._drop(self._system.groups(self.kept & self.suspected), _TEST_SHARE)
        # The subsystem has shrunk since these were tried, and they may now have all the time that is left.
        self.is_irreducible = not self._drop(undecided, 1.0)

    def _drop(self, groups: list[Positions], share: float) -> list[Positions]:
        """Drop what can be dropped, and return the members whose need is undecided."""
        blocks = deque(groups)
        undecided = []
        while blocks and self._left():
            block = blocks.popleft()
            rest = self.kept.copy()
            rest[block] = False
            if verdict := self.is_infeasible(rest, share):
                continue
            if len(block) > 1:
                blocks.extendleft(reversed(np.array_split(block, 2)))
            elif verdict is None:
                undecided.append(block)
        return [*undecided, *blocks]
