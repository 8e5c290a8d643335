"""Our heuristic for any number of depots: marginal allocation for one, and the local search of `sweep` for more.

Depots that differ in speed get the local search of `exchanges`.
"""

from typing import Any

from fireopt.core import clock
from fireopt.core.budget import Budget
from fireopt.heuristics.engines.exchanges import exchange_search
from fireopt.heuristics.engines.marginal_allocation import marginal_allocation
from fireopt.heuristics.engines.parameters import SearchParameters
from fireopt.instances.engines import EnginesInstance, EnginesPlan


def search(instance: EnginesInstance, budget: Budget, **options: Any) -> EnginesPlan | None:
    """A front with a local optimum for each total. It is deterministic, so it needs no seed and no iterations."""
    parameters = SearchParameters(**options)
    if instance.has_mixed_speeds:
        return exchange_search(instance, budget, parameters)
    if len(instance.depots) == 1:
        return marginal_allocation(instance, budget)[0]
    with clock.stopped():  # One depot should not wait for numba's import.
        from fireopt.heuristics.engines.dispatches import Dispatches
        from fireopt.heuristics.engines.sweep import sweep
    dispatches = Dispatches(instance)
    sweep(dispatches, budget, parameters)
    return dispatches.plan()
