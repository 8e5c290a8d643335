import numpy as np
import pandas as pd
import pytest

import fireopt
from fireopt.core.errors import InputError
from fireopt.instances.location import assign_fleet, check
from support.location import cut_off, extended, feasible, legal_fleets


def checked_cost(instance, fleet):
    try:
        verdict = check(instance, assign_fleet(instance, fleet))
    except InputError:
        return np.inf
    return verdict.objective if verdict.feasible else np.inf


@pytest.mark.parametrize("instance", feasible(10) + feasible(10, cut_off) + feasible(10, extended))
def test_it_agrees_with_the_checker_on_legal_and_illegal_fleets(instance):
    random = np.random.default_rng(0)
    legal = random.permutation(legal_fleets(instance))[:12]
    fleets = np.concatenate([legal, legal + random.choice([-1, 0, 0, 0, 0, 0, 1, 5], legal.shape)])
    value = fireopt.evaluator(instance)
    assert value(fleets) == pytest.approx([checked_cost(instance, fleet) for fleet in fleets])
    assert value(fleets[0].tolist()) == value(fleets.astype(float))[0] < np.inf


def test_labels_are_matched_by_name():
    town = fireopt.load("small-town")
    fleet, value = [[2, 1], [1, 0], [0, 0], [0, 0], [0, 0]], fireopt.evaluator(town)
    frame = pd.DataFrame(fleet, [station.name for station in town.stations], town.vehicle_types).iloc[
        ::-1, ::-1
    ]
    assert value(frame) == value(fleet) == pytest.approx(checked_cost(town, frame))


@pytest.mark.parametrize("count", [-(2**63), 2**63 - 1, 1e300])
def test_an_absurd_count_is_illegal(count):
    assert fireopt.evaluator(fireopt.load("small-town"))(np.full((5, 2), count)) == np.inf


@pytest.mark.parametrize(
    "fleet",
    [
        np.ones((2, 5), int),
        np.ones(10, int),
        [[1, 1], [1]],
        np.full((5, 2), 0.5),
        np.full((5, 2), np.nan),
        "all",
    ],
)
def test_a_wrong_shape_or_a_fraction_is_refused(fleet):
    with pytest.raises(InputError):
        fireopt.evaluator(fireopt.load("small-town"))(fleet)
