"""Each bound and rule by itself, against every plan of tiny instances."""

from itertools import permutations

import numpy as np
import pytest

import fireopt
from fireopt.core.budget import Budget
from fireopt.core.run import Outcome, Run
from fireopt.exact.scenarios.location import cuts, tree
from fireopt.exact.scenarios.location.master import Master
from fireopt.exact.scenarios.parameters import ExactParameters
from fireopt.exact.scenarios.proof import Proof
from fireopt.exact.scenarios.rescue import combining, pricing
from fireopt.exact.scenarios.reweighting import bound_by_reweighting, bound_by_weights
from fireopt.heuristics.scenarios.best import Best
from fireopt.heuristics.scenarios.envelope import Envelope
from fireopt.heuristics.scenarios.stack import stack_of
from fireopt.solving import scenario_warm_up
from support.scenario_methods import enumerated, tiny


def new_proof(many):
    return Proof(Best(stack_of(many), Budget(), 1e-7), Run(cold=True), ExactParameters(), Outcome())


def test_pricing_finds_the_cheapest_route_and_all_within_a_limit(monkeypatch):
    monkeypatch.setattr(pricing, "_STEPS_PER_CALL", 30)
    left_out = 0
    for seed in range(40):
        many = tiny("rescue", seed, "mean")
        stack = stack_of(many)
        random = np.random.default_rng(seed)
        weights = random.dirichlet(np.ones(len(many))) * (np.arange(len(many)) > 0)
        prizes = random.uniform(-10, 90, 4)
        helped = np.flatnonzero(many.base.can_help[0]).tolist()
        routes = [route for length in range(5) for route in permutations(helped, length)]
        rows = [[len(route), *route, *[0] * (4 - len(route))] for route in routes]
        losses = stack.row_losses([0] * len(rows), rows)
        prices = {
            tuple(row): own @ weights - prizes[list(route)].sum()
            for route, row, own in zip(routes, rows, losses, strict=True)
            if np.isfinite(own).all()
        }
        pricer = pricing.Pricer(stack.data, 0)
        found, least = pricer.cheapest(weights, prizes, Budget())
        assert least <= min(prices.values()) == pytest.approx(least, abs=1e-9)
        assert min(prices[tuple(row)] for row in found.tolist()) == pytest.approx(least, abs=1e-9)
        wanted = sorted(row for row, price in prices.items() if price <= least + 25)
        assert sorted(map(tuple, pricer.within(weights, prizes, least + 25, 99, Budget()).tolist())) == wanted
        left_out += len(prices) - len(wanted)
    assert left_out > 100


def test_locations_cuts_hold_for_every_fleet_and_are_exact_at_their_own():
    exact_cuts = 0
    for seed in range(24):
        many = tiny("location", seed, "mean")
        stack = stack_of(many)
        data = stack.data
        fleets, values, _ = enumerated(many)
        is_useful = (fleets <= data.most).all(axis=(1, 2))
        if not is_useful.any():
            continue
        fleets, values = fleets[is_useful], values[is_useful]
        master = Master(data, Envelope.of(many), 100.0, Budget())
        slots = np.array([master.slots_of(fleet.reshape(1, -1)) for fleet in fleets])
        fixed = [many.base.installation(fleet).sum() + data.opening @ fleet.any(axis=1) for fleet in fleets]
        service = values - np.array(fixed)[:, np.newaxis]
        random = np.random.default_rng(seed)
        for point in (
            slots[0],
            random.random(master.slots),
            slots[random.integers(len(slots), size=3)].mean(axis=0),
        ):
            made = master._separator.cuts(point, np.arange(len(many)))
            assert (made.sides - slots @ made.coefficients.T <= service + 1e-9).all()
        made = master._separator.cuts(slots[0], np.arange(len(many)))
        plain = ~data.conflicted.any(axis=1)
        assert (made.sides - made.coefficients @ slots[0])[plain] == pytest.approx(
            service[0, plain], abs=1e-8
        )
        exact_cuts += plain.sum()
    assert exact_cuts > 10


def test_locations_fixing_keeps_the_optimum_behind_a_start_that_is_second_best(monkeypatch):
    fixed = []
    fix = tree._Tree._fixed

    def counting(self, bound, lower, upper):
        narrowed = fix(self, bound, lower, upper)
        fixed.append((upper - lower).sum() - (narrowed[1] - narrowed[0]).sum())
        return narrowed

    monkeypatch.setattr(tree._Tree, "_fixed", counting)
    for seed in range(12):
        many = tiny("location", seed)
        fleets, _, risks = enumerated(many)
        if len(fleets) and (is_worse := risks > risks.min() + 1e-6).any():
            proof = new_proof(many)
            proof.best.consider(fleets[is_worse][risks[is_worse].argmin()].reshape(1, -1))
            tree.prove(proof)
            assert proof.is_closed
            assert proof.best.objective == pytest.approx(risks.min(), abs=1e-9)
    assert sum(fixed) > 0


@pytest.mark.parametrize("family", ["rescue", "location", "shortage"])
def test_any_weights_of_the_envelope_give_a_true_bound(family):
    bounds = []
    for seed in range(1, 8):
        many = tiny(family, seed)
        solutions, _, risks = enumerated(many)
        if len(solutions):
            proof = new_proof(many)
            if proof.best.stack.is_relaxed:
                weights = proof.best.envelope.projected(np.random.default_rng(seed).random(len(many)))
                bounds.append(bound_by_weights(proof, weights, Budget())[0])
                assert bounds[-1] <= risks.min() + 1e-7
                bound_by_reweighting(proof, 1.0)
                assert proof.bound <= risks.min() + 1e-7
    assert max(bounds) > 0


@pytest.mark.parametrize("collaboration", [False, True])
def test_branch_and_bound_on_routes_agrees_with_the_solver(collaboration, monkeypatch):
    monkeypatch.setattr(combining, "_STEPS_PER_CALL", 50)
    base = fireopt.generate("rescue", incidents=7, units=4, layout="map", collaboration=collaboration, seed=1)
    many = fireopt.Scenarios.sample(base, {"travel_time": "lognorm(0.8)"}, count=14, risk="cvar", level=0.8)
    own, solvers = (
        fireopt.solve(many, "exact", warm_start="none", options={"most_steps": steps, "first_columns": 30})
        for steps in (10**9, 0)
    )
    assert own.status == solvers.status == "optimal"
    assert own.objective == pytest.approx(solvers.objective)
    assert (own.solver, solvers.solver) == (None, "highs")


@pytest.mark.slow
@pytest.mark.parametrize("family", ["rescue", "location", "shortage", "engines"])
def test_warmup_reaches_each_kernel_in_its_only_form(family):
    getattr(scenario_warm_up, family)()
    own = {
        "rescue": [pricing._add_least_costs, pricing._search_on, combining._search_on],
        "location": [cuts._fill],
    }
    kernels = [*stack_of(tiny(family, 0)).kernels, *own.get(family, [])]
    assert [len(kernel.signatures) for kernel in kernels] == [1] * len(kernels)
