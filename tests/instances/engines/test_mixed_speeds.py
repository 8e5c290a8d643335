import itertools
from fractions import Fraction
from typing import Literal

import numpy as np
import pytest

import fireopt
from fireopt.core.errors import NotApplicableError
from fireopt.instances.engines import EnginesInstance, EnginesPlan
from fireopt.instances.engines.times import column_net_speeds
from fireopt.problems.registry import unregister
from support import case
from support.engines import assert_front, brute_force_front, mixed, times


def forest(spreads, depots, travel=None, **fire):
    return EnginesInstance(
        fighting_speed=1,
        fires=[{"name": f"F{i}", "spread_speed": spread, **fire} for i, spread in enumerate(spreads)],
        depots=[
            {"name": f"D{k}", "engines": engines, "fighting_speed": speed}
            for k, (engines, speed) in enumerate(depots)
        ],
        travel_time=travel or np.ones((len(depots), len(spreads))),
    )


def test_the_checker_weights_travel_by_speed():
    instance = forest([2], [(2, None), (1, 3)], [[1], [5]])
    point = {"engines": 3, "time": (2 * 1 * 1 + 3 * 5) / (2 + 3 - 2), "dispatch": [[2], [1]]}
    assert fireopt.check(instance, [point]).feasible


def test_speeds_that_add_up_to_the_spread_as_typed_do_not_outpace_it():
    instance = forest([0.3], [(2, 0.1), (1, 0.2)])
    verdict = fireopt.check(instance, EnginesPlan.from_dispatch(instance, [[1], [1]]))
    assert [violation.rule for violation in verdict.violations] == ["net speed"]
    assert_front(fireopt.solve(instance, "exact"), {3: 4})


def test_net_speeds_are_exact_at_the_pole():
    for seed in range(20):
        instance = mixed(seed)
        speeds = [Fraction(repr(speed)) for speed in instance.fighting_speeds.tolist()]
        columns = np.array(list(itertools.product(*(range(engines + 1) for engines in instance.stock))))
        for fire, spread in enumerate(instance.speeds.tolist()):
            exact = (columns @ np.array(speeds) - 2 * Fraction(repr(spread))).astype(float)
            net = column_net_speeds(instance, columns, fire)
            assert net.clip(0) == pytest.approx(exact.clip(0), rel=1e-15, abs=0)


@pytest.mark.parametrize(
    ("instance", "cause"),
    [
        (forest([1, 3], [(3, 1), (2, 5)], [[1, 1], [1, None]]), "too slow for fire 'F1'"),
        (forest([7], [(9, 1), (1, 5)], max_engines=3), "fire 'F0' needs 4 engines"),
        (forest([4, 4], [(3, 1), (1, 5)]), "above 8 in all, but the engines have 8"),
        (forest([1, 1], [(3, 1), (2, 5)], [[1, None], [1, None]]), "no depot can reach fire 'F1'"),
    ],
)
def test_infeasibility_is_explained(instance, cause):
    result = fireopt.solve(instance, "exact")
    assert result.status == "infeasible"
    assert cause in result.reason


def test_speeds_too_far_apart_are_refused():
    with pytest.raises(fireopt.InputError, match="'D1' is more than 1,000,000 times that of 'D0'"):
        forest([1], [(1, 1), (1, 2e6)])


@pytest.mark.parametrize(
    ("example", "method"),
    [("huzhong", method) for method in ("exact", "dp", "greedy", "tight")] + [("huzhong-2", "exact")],
)
def test_one_speed_at_every_depot_replaces_the_instances(example, method):
    plain = fireopt.load(example)
    depots = [depot.to_dict() | {"fighting_speed": plain.fighting_speed} for depot in plain.depots]
    own = plain.replace(fighting_speed=99, depots=depots)
    assert_front(fireopt.solve(own, method), times(fireopt.solve(plain, "exact")))


@pytest.mark.parametrize("method", ["dp", "greedy", "paper-p0"])
def test_the_methods_for_one_speed_refuse_mixed_ones(method):
    with pytest.raises(NotApplicableError, match=r"depots\.fighting_speed"):
        fireopt.solve(case("engines-mixed")[0], method)


@pytest.mark.parametrize("name", ["forest.json", "forest.xlsx", "forest"])
def test_the_speeds_survive_every_form_of_file(tmp_path, name):
    instance = case("engines-mixed")[0]
    fireopt.save(instance, tmp_path / name)
    assert [depot.fighting_speed for depot in fireopt.load(tmp_path / name).depots] == [None, 1.3, 4.1]


def test_the_generator_gives_the_depots_their_speeds_in_turn():
    assert fireopt.generate("engines", depots=4, speeds=3).fighting_speeds.tolist() == [3.7, 2.5, 1.3, 3.7]
    with pytest.raises(fireopt.InputError, match="3 speeds need at least 3 depots"):
        fireopt.generate("engines", depots=2, speeds=3)


@pytest.mark.slow
def test_a_variant_keeps_the_speeds(request):
    class Narrow(EnginesInstance):
        problem: Literal["narrow-road"] = "narrow-road"

    def rules(instance, plan):
        if any(dispatch[2, 1] for dispatch in plan.dispatches()):
            yield "the fast engines cannot get to F2"

    def rows(model, instance):
        model.y[1, 2].setub(0)

    fireopt.variant("engines", Narrow, rules=rules, constraints=rows)
    request.addfinalizer(lambda: unregister("narrow-road"))
    instance = Narrow.extending(case("engines-mixed")[0])
    front = brute_force_front(instance, lambda fire, sent: fire != 1 or not sent[2])
    assert front != brute_force_front(instance)
    result = fireopt.solve(instance, "tight")
    assert result.status == "optimal"
    assert_front(result, front)
    assert fireopt.solve(instance, "search", iterations=300).objective >= result.objective * (1 - 1e-9)
