"""Synthetic instances, drawn as in section VII-D of the paper."""

from contextlib import suppress

import numpy as np

from fireopt.core.errors import InfeasibleError, InputError
from fireopt.instances.engines.instance import EnginesInstance
from fireopt.instances.generating import require_sizes, seeded

_KM_PER_HOUR = 54.0
_MAX_DRAWS = 1000
# The range of mixed speeds. Its middle is the paper's one speed.
_SLOWEST = 1.3
_FASTEST = 3.7


def generate(
    *, fires: int = 10, engines: int | None = None, depots: int | None = None, speeds: int = 1, seed: int = 0
) -> EnginesInstance:
    """Fires 50 to 100 km away that spread at 2 to 6 m/min, with five engines a fire unless told otherwise.

    The depots share the engines evenly. A draw that needs more engines than there are is repeated.

    Args:
        fires: The number of fire points.
        engines: The number of engines in all.
        depots: The number of depots. By default there is one for each speed.
        speeds: The number of fighting speeds, which the depots take in turn. One is 2.5 m/min, and several are
            evenly spaced from 3.7 down to 1.3. Mixed speeds that only just suffice in all may leave no plan.
        seed: The same seed gives the same instance.
    """
    depots = speeds if depots is None else depots
    require_sizes(fires=fires, speeds=speeds, depots=depots)
    if speeds > depots:
        raise InputError(f"a depot has one fighting speed, so {speeds} speeds need at least {speeds} depots")
    own_speeds = np.linspace(_FASTEST, _SLOWEST, speeds).round(6).tolist() if speeds > 1 else [None]
    engines = 5 * fires if engines is None else engines
    if engines < 2 * fires:
        raise InputError(f"each fire needs at least 2 engines, so {engines} are too few for {fires} fires")
    random = seeded(seed)
    for _ in range(min(_MAX_DRAWS, 1 + 100_000 // fires)):
        instance = EnginesInstance.from_dict(
            {
                "description": f"Synthetic: {fires} fires and {engines} engines, seed {seed}.",
                "fighting_speed": 2.5,
                "spread_factor": 2,
                "fires": [
                    {"name": f"F{number}", "spread_speed": speed}
                    for number, speed in enumerate(random.uniform(2, 6, fires).tolist(), 1)
                ],
                "depots": [
                    {
                        "name": f"D{depot + 1}",
                        "engines": engines // depots + (depot < engines % depots),
                        "fighting_speed": own_speeds[depot % speeds],
                    }
                    for depot in range(depots)
                ],
                "travel_time": random.uniform(50, 100, (depots, fires)) / _KM_PER_HOUR,
            }
        )
        with suppress(InfeasibleError):
            instance.require_feasible()
            return instance
    raise InputError(f"{engines} engines are too few for {fires} fires, which need about 3.75 each")
