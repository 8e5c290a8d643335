"""Our route to a proven front."""

from fireopt.exact.run import Outcome, Run
from fireopt.heuristics.engines.one_pass import one_pass
from fireopt.instances.engines import EnginesInstance, EnginesPlan


def exact(instance: EnginesInstance, run: Run[EnginesPlan]) -> Outcome[EnginesPlan]:
    if len(instance.depots) == 1:
        return Outcome(*one_pass(instance, run.budget))
    from fireopt.exact.engines.epsilon import solve_front
    from fireopt.models.engines import tight

    return solve_front(tight, instance, run)
