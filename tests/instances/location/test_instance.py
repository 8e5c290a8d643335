import numpy as np
import pytest

import fireopt
from fireopt.core.errors import InfeasibleError, InputError
from fireopt.instances.geography import great_circle_km
from fireopt.instances.location import LocationInstance, assign_fleet, check, generate, plan_tables, summarise
from support import broken_rules, case, case_data
from support.location import awkward, fleet_costs, legal_fleets


def test_the_checker_values_the_known_answer():
    instance, answer = case("location")
    verdict = fireopt.check(instance, answer["solution"])
    assert verdict.feasible
    assert verdict.objective == pytest.approx(answer["objective"])
    assert verdict.terms == pytest.approx(
        {
            "installation": 40.1,
            "travel": 16,
            "damage": 42.748706,
            "vehicles": 4,
            "mean_response_time": 64 / 35,
        }
    )


@pytest.mark.parametrize(
    ("part", "name", "value", "rule"),
    [
        ("vehicles", "S2", {"type1": 1, "type2": 1}, "capacity"),
        ("vehicles", "S1", {}, "availability"),
        ("vehicles", "S99", {"type1": 1}, "unknown name"),
        ("vehicles", "S2", {"type3": 1}, "unknown name"),
        ("assignment", "I99", {}, "unknown name"),
        ("assignment", "I9", {}, "needs"),
        ("assignment", "I9", {"S6": {"type1": 1, "type2": 1}, "S1": {"type1": 1}}, "needs"),
    ],
)
def test_the_checker_names_the_broken_rule(part, name, value, rule):
    instance, answer = case("location")
    answer["solution"][part][name] = value
    assert broken_rules(instance, answer["solution"]) == {rule}


def test_the_checker_knows_existing_vehicles_limits_and_the_end_of_the_prices():
    data, (instance, answer) = case_data("location"), case("location")
    plan = answer["solution"]
    data["stations"][1] |= {"capacity": 3, "existing": {"type1": 1}}
    assert broken_rules(LocationInstance(**data), plan) == {"existing"}
    assert broken_rules(instance.replace(fleet_limit={"type2": 1}), plan) == {"fleet limit"}
    plan["vehicles"]["S2"] = {"type1": 3}
    assert broken_rules(LocationInstance(**data), plan) == {"priced count"}


@pytest.mark.parametrize(
    ("time", "steepness", "share"),
    [(2, 1, 0), (4, 1, 0.5), (5, 1, 0.7310586), (6, 1, 1), (5, 1e9, 1), (3, 1e9, 0)],
)
def test_damage_follows_the_curve_and_includes_both_ends(time, steepness, share):
    instance = LocationInstance(
        vehicle_types=["pump"],
        stations=[{"name": "A", "capacity": 1}],
        incidents=[{"name": "B", "frequency": 2, "weight": 5, "needs": {"pump": 1}}],
        response_time=[[time]],
        install_cost=[[[0]]],
        travel_cost=0,
        damage={"onset": 2, "total": 6, "steepness": steepness},
    )
    assert check(instance, assign_fleet(instance, [[1]])).objective == pytest.approx(10 * share)
    assert instance.losses[0, 0] == pytest.approx(10 * share)


@pytest.mark.parametrize("seed", range(40))
def test_feasibility_and_the_best_assignment_agree_with_brute_force(seed):
    instance = awkward(seed)
    fleets = legal_fleets(instance)
    if not len(fleets):
        with pytest.raises(InfeasibleError):
            instance.require_feasible()
        return
    fleets = np.array([instance.smallest_fleet, *fleets[:: 1 + len(fleets) // 5]])
    for fleet, cost in zip(fleets, fleet_costs(instance, fleets), strict=True):
        verdict = check(instance, assign_fleet(instance, fleet))
        assert (verdict.feasible, verdict.objective) == (True, pytest.approx(cost))


def crowded(needs, capacities):
    return LocationInstance(
        vehicle_types=list(needs),
        stations=[{"name": f"S{number}", "capacity": room} for number, room in enumerate(capacities)],
        incidents=[{"name": "Mill", "frequency": 1, "weight": 1, "needs": needs}],
        response_time=np.ones((len(capacities), 1)),
        install_cost=np.ones((len(capacities), len(needs), 1)),
        travel_cost=0,
        damage={"onset": 0, "total": 1, "steepness": 1},
    )


def test_needs_that_do_not_fit_quote_both_numbers():
    with pytest.raises(InfeasibleError, match=r"need 4 vehicles .* hold only 3$"):
        crowded({"pump": 2, "foam": 2}, [2, 1]).require_feasible()
    with pytest.raises(InfeasibleError, match=r"need 3 vehicles \(3 of 'foam'\).* hold only 2 of them"):
        crowded({"pump": 1, "foam": 3}, [4, 4]).require_feasible()
    with pytest.raises(
        InfeasibleError, match="'Mill' needs 2 vehicles of type 'pump', but its fleet_limit is 1"
    ):
        crowded({"pump": 2}, [1, 1]).replace(fleet_limit={"pump": 1}).require_feasible()


def test_room_is_found_where_filling_up_in_order_fails():
    assert crowded({"pump": 1, "foam": 2}, [1, 2]).smallest_fleet.tolist() == [[0, 1], [1, 1]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data["incidents"][2]["needs"].update(typ1=1), "'I3', needs: .* did you mean 'type1'"),
        (
            lambda data: data["stations"][0].update(existing={"type1": 2}),
            "'S1', existing: 2 vehicles are above",
        ),
        (
            lambda data: data["stations"][0].update(capacity=9, existing={"type1": 3}),
            "install_cost ends at 2",
        ),
        (lambda data: data.update(fleet_limit={"boat": 1}), "fleet_limit: unknown vehicle type 'boat'"),
        (lambda data: data["damage"].update(total=0.1), "damage: total .* below onset"),
        (lambda data: data["install_cost"][1][0].pop(), "install_cost: station 'S2', vehicle type 'type1'"),
        (lambda data: data.update(speed=40), "either response_time or speed"),
        (lambda data: data.pop("response_time"), "response_time: is missing"),
        (lambda data: data.update(response_time=None, speed=40), "'S1': needs a latitude"),
        (lambda data: data["stations"][0].update(latitude=91), "'S1', latitude"),
    ],
)
def test_bad_data_names_its_place(change, message):
    data = case_data("location")
    change(data)
    with pytest.raises(InputError, match=message):
        LocationInstance(**data)


def test_times_come_from_coordinates_and_a_speed():
    distances = great_circle_km([0, 51.5074], [0, -0.1278], [0, 48.8566], [180, 2.3522])
    assert distances.diagonal() == pytest.approx([20015.1, 343.56], abs=0.05)
    town = fireopt.load("small-town")
    # 0.007° of latitude and 0.005° of longitude at 45° north are 0.872 km, which take 1.31 minutes at 40 km/h.
    assert town.times[2, 3] == pytest.approx(1.308, abs=1e-3)
    assert LocationInstance.from_dict(town.to_dict()) == town


def test_a_plan_is_described_in_words_and_rows():
    town = fireopt.load("small-town")
    plan = assign_fleet(town, [[2, 1], [1, 0], [0, 0], [0, 0], [0, 0]])
    assert "(engine: 3, ladder: 1) stands at 2 of the 5 stations, counting the 1 already" in summarise(
        town, plan
    )
    tables = plan_tables(town, plan)
    assert tables["vehicles"][0] == {
        "station": "Central",
        "type": "engine",
        "vehicles": 2,
        "new": 1,
        "installation": 210,
    }
    assert sum(row["vehicles"] for row in tables["assignment"]) == town.needs.sum()
    with pytest.raises(InputError, match="has 0 of 'ladder', but an incident needs 1"):
        assign_fleet(town, [[3, 0]] * 5)


def test_grids_follow_the_papers_scenarios():
    first, second = generate(size=8, vehicle_types=5), generate(size=8, scenario=2)
    assert (first.times.shape, first.times[0, 63], first.install_cost.shape) == ((64, 64), 14, (64, 5, 5))
    assert (first.damage.onset, first.damage.total) == (2.8, 11.2)
    assert np.unique(first.needs, axis=0).tolist() == [[level] * 5 for level in (1, 2, 3, 4)]
    assert second.fleet_needs.tolist() == [6, 6, 5]
    surcharges = first.install_cost[..., 1] - 2 * first.install_cost[..., 0]
    assert 19.9 < surcharges.min() < surcharges.max() < 38.1
    assert generate(seed=1) == generate(seed=1) != generate(seed=2)


def test_the_bundled_city_is_the_generators_and_varies_one_thing_at_a_time():
    city = generate(layout="city")
    assert fireopt.load("synthetic-city").replace(description=city.description) == city
    varied = generate(layout="city", demand_growth=3, travel_rate=0.5, onset=10, steepness=0.05)
    assert np.array_equal(varied.times, city.times) and np.array_equal(varied.needs, city.needs)
    assert varied.stakes == pytest.approx(3 * city.stakes)
    assert (varied.travel_cost, varied.damage.onset, varied.damage.steepness) == (
        city.travel_cost / 2,
        10,
        0.05,
    )


@pytest.mark.parametrize(
    "keywords",
    [
        {"size": 0},
        {"size": 400},
        {"scenario": 3},
        {"scenario": 2, "vehicle_types": 4},
        {"stations": 9},
        {"layout": "city", "size": 9},
        {"layout": "village"},
        {"travel_rate": -1},
        {"onset": 99},
    ],
)
def test_the_generator_refuses_what_it_cannot_do(keywords):
    with pytest.raises(InputError):
        generate(**keywords)
