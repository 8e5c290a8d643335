"""Stabilisation of the duals in column generation. It only chooses where to price, and any duals give a valid bound.

Left free, the duals swing so widely that long routes never converge. So the master keeps them in a box around the
*centre*, the duals with the best Lagrangian bound so far, and the box widens wherever they press against it (box-step
stabilisation). Routes are priced between the centre and the master's duals (dual smoothing).
"""

import numpy as np

from fireopt.core.arrays import Flags, Floats
from fireopt.exact.rescue.master import Master, MasterSolution

# The factors by which the box widens after a better bound, and when no route is left to find inside it.
_AFTER_PROGRESS = 1.5
_WHEN_EXHAUSTED = 4.0


class DualBox:
    """The box of one master. A new row starts with the width of its first incident."""

    def __init__(self, master: Master, centre: Floats, width_by_incident: Floats) -> None:
        self._master = master
        self._centre = centre
        self._width_by_incident = width_by_incident
        self._width = np.zeros(0)

    @property
    def centre(self) -> Floats:
        return self._master.rows.signed(self._centre)

    def move_to(self, centre: Floats) -> None:
        self._centre = centre

    def solve_master(self) -> MasterSolution | None:
        """Solve the master with its duals in the box. None if the solver failed or was stopped."""
        new_rows = self._master.rows.incidents[len(self._width) :, 0]
        self._width = np.append(self._width, self._width_by_incident[new_rows])
        return self._master.solve(self.centre, self._width)

    def widen(self, rows: Flags, *, found_routes: bool, raised_bound: bool) -> None:
        """Widen the box on the rows whose duals are at its edge, by what the last pricing achieved."""
        if not found_routes:
            self._width[rows] *= _WHEN_EXHAUSTED
        elif raised_bound:
            self._width[rows] *= _AFTER_PROGRESS

    def drop_rows(self, dropped: Flags) -> None:
        """Delete rows from the box and from its master."""
        self._centre = self.centre[~dropped]
        self._width = self._width[~dropped]
        self._master.drop_rows(dropped)
