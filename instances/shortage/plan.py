"""The plan of the shortage problem."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fireopt.core.arrays import Ints
from fireopt.core.errors import InputError
from fireopt.core.records import Plan
from fireopt.instances.fields import ByName, Count, names_of
from fireopt.instances.labels import in_order
from fireopt.instances.shortage.instance import ShortageInstance


class ShortagePlan(Plan):
    """The units that each station gets. A station that is left out gets none."""

    assigned: ByName[Count]

    """The number of units, by the station's name."""

    def counts(self, instance: ShortageInstance) -> Ints:
        """The units in the order of the instance's stations."""
        return np.array([self.assigned.get(name, 0) for name in names_of(instance.stations)], dtype=np.int64)

    @classmethod
    def from_counts(cls, instance: ShortageInstance, counts: ArrayLike) -> Self:
        """The plan with these units, rounded to integers.

        Args:
            instance: The instance that the plan is for.
            counts: The units in the order of its stations, or a Series or dict by their names.
        """
        names = names_of(instance.stations)
        units = np.asarray(in_order(counts, ("station", names)), dtype=np.float64)
        if units.shape != (len(names),):
            raise InputError(
                f"counts: needs {len(names)} entries, one per station, but has the shape {units.shape}"
            )
        return cls.from_dict({"assigned": dict(zip(names, np.rint(units).tolist(), strict=True))})
