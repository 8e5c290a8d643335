"""An instance with mixed speeds as arrays, for compiled code."""

from copy import deepcopy
from typing import NamedTuple

from fireopt.core.arrays import Floats, Ints
from fireopt.instances.engines import EnginesInstance
from fireopt.instances.engines.speed_grid import SpeedGrid, net_speed
from fireopt.jit.decorators import inlined

_net_speed = inlined(net_speed)


class MixedData(NamedTuple):
    """The instance's fields, with the symbols of the docs."""

    travel: Floats  # T_ik by [depot][fire], infinite where there is no route
    speed: Floats  # v_k
    stock: Ints  # m_k
    least: Ints  # L_i
    most: Ints  # U_i
    grid: SpeedGrid


def mixed_data(instance: EnginesInstance) -> MixedData:
    """The arrays are copies, because read-only or strided ones would be compiled for anew."""
    return MixedData(
        instance.travel_time.copy(),
        instance.fighting_speeds.copy(),
        instance.stock.copy(),
        instance.least.copy(),
        instance.most.copy(),
        deepcopy(instance.speed_grid),
    )


@inlined
def net_speed_at(grid: SpeedGrid, fire: int, high: int, low: int) -> float:
    """A fire's net speed, from the sums of its engines' `engine_high` and `engine_low`. Its sign is exact."""
    net: float = _net_speed(
        high - grid.needed_high[fire], low - grid.needed_low[fire], grid.unit, grid.margin[fire]
    )
    return net
