"""The rows that the separators have found, and the best solution that they have passed.

The incumbent changes only in `offer`, to a solution that satisfies the model's rows and the pool's, and at which the
lazy separator has found nothing. Solvers call in from their own threads, and separators read the one model, so a lock
admits one call at a time.
"""

import threading
from dataclasses import replace
from typing import Literal

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.settings import ModelError
from fireopt.solvers.lazy.separator import Separator
from fireopt.solvers.matrices.matrices import Matrices, Positions
from fireopt.solvers.matrices.tolerances import RowTolerances
from fireopt.solvers.proof.state import SolveState

Kind = Literal["lazy rows", "cuts"]
_ROW_NAME = "a lazy row or cut"
_NO_ROWS: Positions = np.zeros(0, np.intp)


class Pool:
    """The `rows` found so far, each with its kind in `kinds`. The `state` holds the incumbent."""

    def __init__(self, state: SolveState, lazy: Separator | None, cuts: Separator | None) -> None:
        self.state = state
        self.lazy = lazy
        self.cuts = cuts
        self.rows = state.matrices.only_rows(_NO_ROWS)
        self.kinds: list[Kind] = []
        self._tolerances = RowTolerances(self.rows)
        self._lock = threading.Lock()
        self._is_closed = False

    def __len__(self) -> int:
        return len(self.kinds)

    def relaxation(self) -> Matrices:
        """The model with the rows found so far."""
        return self.state.matrices.with_rows(self.rows, _ROW_NAME)

    def offer(self, values: Floats) -> Positions:
        """Keep a solution that is the best so far, if the lazy separator passes it. Returns the rows that it violates.

        The separator is not asked about values that break the model's own rows, or are no improvement.
        """
        state = self.state
        values = state.checker.rounded(values)
        with self._lock:
            if self._is_closed or state.checker.violation(values) is not None:
                return _NO_ROWS
            if state.matrices.sign * state.checker.objective(values).value >= state.upper_bound:
                return _NO_ROWS
            violated = self._separate(self.lazy, "lazy rows", values)
            if not len(violated):
                state.offer(values)
            return violated

    def cut_off(self, values: Floats) -> Positions:
        """The rows that a fractional point violates."""
        with self._lock:
            return _NO_ROWS if self._is_closed else self._separate(self.cuts, "cuts", values)

    def _separate(self, separator: Separator | None, kind: Kind, values: Floats) -> Positions:
        """The separator is asked only if the values violate none of the pool's rows, so what it finds is new."""
        known = self._violated(values)
        if len(known) or separator is None or (found := separator.violated_rows(values)) is None:
            return known
        first = len(self)
        self.rows = replace(self.rows.with_rows(found, _ROW_NAME), row_name=lambda _: _ROW_NAME)
        self.kinds += [kind] * len(found.row_lower)
        self._tolerances = RowTolerances(self.rows)
        return np.arange(first, len(self))

    def _violated(self, values: Floats) -> Positions:
        return np.flatnonzero(self._tolerances.excess(values))

    def recheck_incumbent(self) -> None:
        """Drop an incumbent that a later row cuts off, as when the separator has a tolerance of its own."""
        state = self.state
        with self._lock:
            if state.values is None or not len(violated := self._violated(state.values)):
                return
            only_cuts = all(self.kinds[row] == "cuts" for row in violated)
            if self.cuts is not None and only_cuts and not state.matrices.is_lp:
                raise ModelError(
                    f"{self.cuts.name} returned a cut that a solution violates; a cut must hold for every "
                    "solution, so a row that forbids one must be a lazy row"
                )
            state.best = None
            state.history = [entry._replace(objective=None) for entry in state.history]

    def close(self) -> None:
        """Wait for a separator that is still running. A solver that has overrun can then no longer reach the model."""
        self._is_closed = True
        with self._lock:
            pass
