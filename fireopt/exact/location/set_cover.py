"""Any feasible fleet, or a proof that there is none, from the solver. The heuristics can give neither for certain.

With x_ik vehicles of type k at station i, within their bounds, the model is a set multicover with no objective:

    Σ_{i reaches j} x_ik ≥ r_jk    for each incident j and type k     (cover)
    Σ_k x_ik ≤ S_i                 for each station i                 (capacity)
    Σ_i x_ik ≤ U_k                 for each type k                    (fleet limit)
"""

import numpy as np
from scipy import sparse

from fireopt.core.arrays import Ints
from fireopt.core.errors import InfeasibleError
from fireopt.core.run import Outcome, Run
from fireopt.instances.location import LocationInstance, LocationPlan
from fireopt.solvers.matrices.matrices import Matrices
from fireopt.solvers.proof.status import solve_matrices


def cover_with_solver(
    instance: LocationInstance, run: Run[LocationPlan], outcome: Outcome[LocationPlan]
) -> Ints | None:
    """A feasible fleet, or None if the time runs out. Raises `InfeasibleError` if there is none."""
    if run.budget.out_of_time():
        return None
    result, _ = solve_matrices(_set_cover_model(instance), run.solver_settings())
    outcome.count(result, run.solver)
    if result.status == "infeasible":
        raise InfeasibleError(
            "the solver proved that no fleet within the capacities and fleet limits can reach every incident"
        )
    if result.values is None:
        return None
    return result.values.round().astype(np.int64).reshape(-1, len(instance.stations)).T.copy()


def _set_cover_model(instance: LocationInstance) -> Matrices:
    """The columns are x by [type][station]. Upper bounds are written as lower bounds on the negated row."""
    station_count, type_count = instance.least.shape
    layers = [sparse.csr_array(layer, dtype=np.float64) for layer in instance.reachable.T]
    cover = sparse.block_diag([layers[kind % len(layers)] for kind in range(type_count)])
    capacity = sparse.hstack([sparse.eye_array(station_count)] * type_count)
    fleet_limit = sparse.kron(sparse.eye_array(type_count), np.ones((1, station_count)))
    sides = np.concatenate([instance.needs.T.ravel(), -instance.capacities, -instance.fleet_limits])
    return Matrices(
        costs=np.zeros(instance.least.size),
        rows=sparse.csr_array(sparse.vstack([cover, -capacity, -fleet_limit])),
        row_lower=sides.astype(float),
        row_upper=np.full(len(sides), np.inf),
        lower=instance.least.T.ravel().astype(float),
        upper=instance.most.T.ravel().astype(float),
        integer=np.ones(instance.least.size, dtype=np.bool_),
    )
