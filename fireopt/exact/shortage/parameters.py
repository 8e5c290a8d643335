"""The options of the shortage problem's exact method."""

from pydantic import NonNegativeInt

from fireopt.core.parameters import Parameters, Share


class ExactParameters(Parameters):
    """The options of `exact`."""

    column_generation: bool = True
    """Find the best multipliers. Otherwise they are 0, and the Lagrangian bound fixes few counts."""
    reduced_cost_fixing: bool = True
    """Leave out of the last model the counts whose reduced cost exceeds the gap."""
    core_stations: NonNegativeInt = 5
    """The core problem allows this many stations' share of the gap, and at most a tenth of it. 0 skips it."""
    core_time_share: Share = 0.5
    """The most of the time left that the core problem may use."""
