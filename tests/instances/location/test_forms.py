"""The optional parts of a location instance: unreachable pairs, short forms, labels and likely mistakes."""

import math

import numpy as np
import pandas as pd
import pytest

import fireopt
from fireopt.core.errors import InputError, InputWarning
from fireopt.instances.location import LocationInstance, assign_fleet, check, generate
from support import broken_rules

METHODS = ["exact", "paper", "tight", "stingy", "stingy-interchange", "search"]


def two_sites(**changes):
    fields = {
        "vehicle_types": ["engine"],
        "stations": [{"name": "A"}, {"name": "B"}],
        "incidents": [{"name": "Mill"}, {"name": "Quay"}],
        "response_time": [[2, 6], [9, 3]],
        "install_cost": 10,
    }
    return LocationInstance(**fields | changes)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("changes", "optimum"),
    [
        ({}, 18),
        ({"install_cost": [10]}, 18),
        ({"install_cost": None, "fleet_limit": {"engine": 1}}, 8),
        ({"response_time": [[2, None], [9, 3]]}, 22),
        ({"travel_cost": [[2, math.inf], [9, 3]]}, 22),
        ({"response_time": [[2, None], [None, 3]], "travel_cost": 0}, 20),
    ],
)
def test_short_forms_are_solved_and_saved(method, changes, optimum):
    instance = two_sites(**changes)
    assert fireopt.solve(instance, method).objective == optimum
    assert LocationInstance.from_dict(instance.to_dict()) == instance


def test_one_price_holds_for_any_count():
    instance, fleet = two_sites(), np.array([[50], [0]])
    plan = assign_fleet(instance, fleet)
    assert check(instance, plan).objective == fireopt.evaluator(instance)(fleet) == 508
    assert instance.installation(fleet).sum() == 500
    for method in METHODS[:3]:
        assert fireopt.solve(instance, method, warm_start=plan).objective == 18


def test_an_unreachable_pair_is_named():
    instance = two_sites(response_time=[[2, None], [9, 3]])
    assert broken_rules(instance, assign_fleet(two_sites(), [[1], [0]])) == {"unreachable"}
    with pytest.raises(InputError, match="'Quay' needs 1 of 'engine', but only 0 of the fleet can reach it"):
        assign_fleet(instance, [[1], [0]])


@pytest.mark.parametrize("method", METHODS)
def test_a_place_that_nothing_reaches_is_infeasible_by_name(method):
    result = fireopt.solve(two_sites(response_time=[[2, None], [9, None]]), method)
    assert result.status == "infeasible"
    assert "no station can reach incident 'Quay'" in str(result.to_dict())


@pytest.mark.parametrize("method", METHODS)
def test_too_small_a_fleet_to_reach_all_is_proven_infeasible_only_by_exact_methods(method):
    instance = two_sites(response_time=[[2, None], [None, 3]], fleet_limit={"engine": 1})
    assert fireopt.solve(instance, method).status == (
        "infeasible" if method in METHODS[:3] else "no_solution"
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"install_cost": None}, "install_cost: is missing"),
        ({"stations": [{"name": "A", "capacity": 2}, {"name": "B"}]}, "'B', capacity: is missing"),
        (
            {"incidents": [{"name": "Mill", "frequency": 2}, {"name": "Quay"}]},
            "'Quay', frequency: is missing",
        ),
        ({"damage": {"onset": 1, "total": 2, "steepness": 1}}, "'Mill', weight: is missing"),
        ({"vehicle_types": ["engine", "ladder"]}, "no incident has `needs`"),
    ],
)
def test_what_cannot_be_guessed_must_be_given(changes, message):
    with pytest.raises(InputError, match=message):
        two_sites(**changes)


def test_whole_number_labels_are_matched_by_name():
    instance = two_sites(
        stations=[{"name": name} for name in ("2", "1", "0")],
        response_time=pd.DataFrame({"Mill": [1, 5, 9], "Quay": [1, 5, 9]}, index=[0, 1, 2]),
    )
    assert list(fireopt.solve(instance, "stingy").solution.vehicles) == ["0"]


@pytest.mark.parametrize(("north", "east", "mistake"), [(10.055, 44.97, "swapped"), (0, 0, "is 0")])
def test_misplaced_coordinates_are_questioned(north, east, mistake):
    data = fireopt.load("small-town").to_dict()
    data["incidents"][1] |= {"latitude": north, "longitude": east}
    with pytest.warns(InputWarning, match=f"'Docks'.*{mistake}"):
        LocationInstance(**data)


def test_a_need_one_typo_from_another_type_is_questioned():
    incidents = [{"name": name, "needs": {kind: 1}} for name, kind in (("Mill", "engine"), ("Quay", "engin"))]
    with pytest.warns(InputWarning, match="'Quay', needs: 'engin' .* did you mean 'engine'"):
        two_sites(vehicle_types=["engine", "engin"], incidents=incidents)


def test_the_papers_travel_cost_changes_nothing_else():
    assert generate(travel_cost=1) == generate().replace(travel_cost=1) != generate()
