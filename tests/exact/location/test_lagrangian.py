import itertools
import warnings

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import fireopt
from fireopt.exact.location.ascent import ascend, new_ascent, rescaled
from fireopt.exact.location.lagrangian import CLOSED, FREE, OPEN, Facilities
from fireopt.instances.location import LocationInstance, assign_fleet

SITES, PLACES = 10, 14


def facility_location(seed):
    """Costs without geometry, so that the root leaves a gap: whole, real or of wide magnitudes, some unreachable."""
    random = np.random.default_rng(seed)
    serving, opening = random.uniform(10, 30, (SITES, PLACES)), random.uniform(10, 25, SITES) * (seed % 4 > 0)
    if seed % 3 == 0:
        serving, opening = serving.round(), opening.round()
    elif seed % 3 == 1:
        serving, opening = (costs * 10 ** random.uniform(-6, 6, costs.shape) for costs in (serving, opening))
    serving[random.random(serving.shape) < 0.3 * (seed % 5 == 0)] = np.inf
    existing, limit = int(seed % 7 == 0), 3 + seed % 2 * SITES * (seed % 4 > 1)
    instance = LocationInstance(
        vehicle_types=["engine"],
        stations=[{"name": f"S{n}", "existing": {"engine": existing * (n == 0)}} for n in range(SITES)],
        incidents=[{"name": f"I{n}"} for n in range(PLACES)],
        response_time=serving,
        install_cost=opening[:, None, None],
        fleet_limit={"engine": limit},
    )
    opened = np.array(list(itertools.product([False, True], repeat=SITES)))
    opened = opened[(opened.sum(axis=1) <= limit) & (opened[:, 0] >= existing)]
    costs = opened @ opening + np.where(opened[:, :, None], serving, np.inf).min(axis=1).sum(axis=1)
    second_best = opened[np.where(costs > costs.min() * (1 + 1e-5), costs, np.inf).argmin()]
    return instance, costs.min(), assign_fleet(instance, second_best[:, None].astype(int))


@pytest.mark.parametrize("seed", range(36))
@pytest.mark.parametrize("options", [{}, {"subgradient_steps": 2, "reduced_cost_fixing": False}])
def test_a_cold_run_agrees_with_brute_force(seed, options):
    instance, optimum, _ = facility_location(seed)
    result = fireopt.solve(instance, "exact", warm_start="none", threads=1 + seed % 2, options=options)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-6, abs=0))
    assert result.bound <= optimum * (1 + 1e-12)
    assert result.model_size is None


@pytest.mark.parametrize("seed", range(36))
def test_fixing_against_the_second_best_plan_leaves_the_best(seed):
    instance, optimum, start = facility_location(seed)
    result = fireopt.solve(instance, "exact", warm_start=start, options={"search_share": 0})
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-6, abs=0))


def test_it_can_be_switched_off():
    instance, optimum, _ = facility_location(2)
    result = fireopt.solve(instance, "exact", options={"lagrangian": False})
    assert result.objective == pytest.approx(optimum) and result.model_size is not None


def test_at_any_node_the_bound_holds_for_the_fleets_left_and_fixing_keeps_a_bound_for_the_others():
    random = np.random.default_rng(0)
    fleets = np.array(list(itertools.product([False, True], repeat=SITES)))
    fixed_open = fixed_closed = 0

    def obey(states):
        return fleets[:, states == OPEN].all(axis=1) & ~fleets[:, states == CLOSED].any(axis=1)

    for _ in range(60):
        serving = random.uniform(10, 30, (SITES, PLACES))
        problem = Facilities(random.uniform(0, 25, SITES), serving, int(random.integers(3, 8)))
        costs = fleets @ problem.opening + np.where(fleets[:, :, None], serving, np.inf).min(axis=1).sum(
            axis=1
        )
        costs[fleets.sum(axis=1) > problem.limit] = np.inf
        states = np.full(SITES, FREE)
        states[:3] = random.choice([FREE, OPEN, CLOSED], 3)
        ascent = new_ascent(problem, 0)
        ascent.node.states[:] = states
        ascent.multipliers[:] = random.uniform(0, 20, PLACES)
        cutoff = costs[obey(states)].min() * 1.01
        singles = rescaled(problem, 3)
        for _ in range(random.integers(0, 4)):
            ascend(problem, singles, ascent, 10, 0.02 * cutoff, cutoff, False)
        bound, given_up_bound = ascend(problem, singles, ascent, 10, 0.01 * cutoff, cutoff, True)
        is_left = obey(ascent.node.states)
        assert bound <= costs[is_left].min() < cutoff
        assert cutoff <= given_up_bound <= costs[obey(states) & ~is_left].min(initial=np.inf)
        fixed_open += ((ascent.node.states == OPEN) & (states == FREE)).any()
        fixed_closed += ((ascent.node.states == CLOSED) & (states == FREE)).any()
    assert min(fixed_open, fixed_closed) > 10


def lp_bound(opening, serving, limit):
    """The strong formulation's LP, over the openings and then the assignments by [site][place]."""
    sites, places = serving.shape
    links = sparse.hstack([-sparse.kron(sparse.eye(sites), np.ones((places, 1))), sparse.eye(serving.size)])
    served = sparse.hstack([sparse.csr_array((places, sites)), *[sparse.eye(places)] * sites])
    return linprog(
        np.append(opening, serving),
        A_ub=sparse.vstack([links, np.append(np.ones(sites), np.zeros(serving.size))]),
        b_ub=np.append(np.zeros(serving.size), limit),
        A_eq=served,
        b_eq=np.ones(places),
        bounds=(0, 1),
    ).fun


@pytest.mark.parametrize("limit", [4, 40])
@pytest.mark.parametrize("offset", [0, 1e5])
def test_the_root_closes_nearly_all_that_the_lp_does(limit, offset):
    random = np.random.default_rng(limit)
    opening = random.uniform(100, 200, 40)
    serving = random.uniform(0, 100, (40, 60)) + offset * random.random(60)
    instance = LocationInstance(
        vehicle_types=["engine"],
        stations=[{"name": f"S{n}"} for n in range(40)],
        incidents=[{"name": f"I{n}"} for n in range(60)],
        response_time=serving,
        install_cost=opening[:, None, None],
        fleet_limit={"engine": limit},
    )
    root = fireopt.solve(instance, "exact", options={"branching": False, "reduced_cost_fixing": False})
    bound = lp_bound(opening, serving, limit)
    assert bound - 0.1 * (root.objective - bound) <= root.bound <= bound < root.objective


@pytest.mark.parametrize("warm_start", [None, "none"])
@pytest.mark.parametrize(
    ("far", "data"),
    [
        (1e3, {"fleet_limit": {"e": 12}}),
        (999_999, {"fleet_limit": {"e": 12}}),
        (np.inf, {"install_cost": 1e8}),
    ],
)
def test_costs_of_very_different_sizes_need_few_nodes(far, data, warm_start):
    points = np.random.default_rng(1).uniform(0, 100, (2, 80, 2))
    distances = np.linalg.norm(points[0][:, None] - points[1], axis=2)
    places = [{"name": str(number)} for number in range(80)]
    times = np.where(distances > 28, far, distances)
    with warnings.catch_warnings(action="ignore", category=fireopt.InputWarning):
        instance = LocationInstance(
            vehicle_types=["e"], stations=places, incidents=places, response_time=times, **data
        )
    result = fireopt.solve(instance, "exact", warm_start=warm_start, time_limit=60)
    assert result.status == "optimal" and result.nodes < 5000


def test_integer_costs_round_the_bound_up_to_the_optimum():
    for seed in range(0, 36, 3):
        instance, optimum, _ = facility_location(seed)
        result = fireopt.solve(instance, "exact", warm_start="none", gap=0.03)
        assert result.bound == round(result.bound) <= optimum
