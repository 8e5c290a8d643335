import json
import math

import pandas as pd
import pytest

import fireopt
from fireopt.reports.html import report_html
from support import case_data
from support.reports import AWKWARD_NAMES, CASES, Page, renamed, result_of, solved

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def town():
    """Two stations, and calls at three places in the ratio 1 : 3 : 4. The last needs two engines."""
    return fireopt.load(
        {
            "problem": "location",
            "time_unit": "minutes",
            "money_unit": "€",
            "vehicle_types": ["engine"],
            "stations": [
                {"name": "West", "capacity": 2, "existing": {"engine": 1}, "x": 0, "y": 0},
                {"name": "East", "capacity": 2, "x": 9, "y": 0},
            ],
            "incidents": [
                {"name": name, "frequency": calls, "weight": 0, "needs": {"engine": need}, "x": x, "y": 1}
                for name, calls, need, x in (("A", 1, 1, 1), ("B", 3, 1, 8), ("C", 4, 2, 5))
            ],
            "response_time": [[2, 9, 6], [9, 3, 4]],
            "install_cost": [[[10, 20]], [[11, 22]]],
            "travel_cost": 1,
        }
    )


WEST, BOTH = {"West": {"engine": 2}}, {"West": {"engine": 1}, "East": {"engine": 1}}


def test_two_fleets_by_hand(town):
    found = fireopt.contrast(town, WEST, BOTH, within=[4, "360 s"])
    gains = {row["term"]: row["gain"] for row in found.terms}
    # Travel falls from 2 + 27 + 48 to 2 + 9 + 40.
    assert (found.gain, gains["installation"], gains["travel"], gains["vehicles"]) == (25, -1, 26, None)
    assert [
        (row["station"], row["vehicles before"], row["vehicles after"]) for row in found.moves["vehicles"]
    ] == [
        ("West", 2, 1),
        ("East", 0, 1),
    ]
    assert {row["incident"]: row["response_time change"] for row in found.moves["incidents"]} == {
        "B": -6,
        "C": 0,
    }
    assert [(row["arrived"], row["within"], row["before"], row["after"]) for row in found.reached] == [
        ("all", 4, 1 / 8, 4 / 8),
        ("all", 6, 5 / 8, 1),
        ("first", 4, 1 / 8, 1),
        ("first", 6, 5 / 8, 1),
    ]


def test_a_closed_station_loses_its_vehicles_even_those_that_exist(town):
    found = fireopt.contrast(town, "tight", "tight", close="west")
    assert found.after.result.solution.vehicles == {"East": {"engine": 2}}
    assert (found.after.name, found.after.result.status) == ("tight, with 'West' closed", "optimal")
    fleet = {"West": {"engine": 1}, "East": {"engine": 2}}
    assert fireopt.contrast(town, fleet, fleet, close="West").after.result.objective == 22 + 9 + 9 + 32
    with pytest.raises(fireopt.InputError, match="incident 'C' needs 2 of 'engine', but gets 1"):
        fireopt.contrast(town, BOTH, BOTH, close="West")
    with pytest.raises(fireopt.InfeasibleError, match="with 'West', 'East' closed"):
        fireopt.contrast(town, BOTH, "tight", close=["West", "East"])


def test_a_saved_claim_is_not_carried_into_a_scenario(town):
    best = fireopt.solve(town, "tight")
    found = fireopt.contrast(town, best, best, scenario=town.replace(travel_cost=0))
    assert (found.after.result.status, found.after.result.bound) == ("feasible", None)
    assert "proven optimal)" not in report_html(town, found).replace("not proven optimal)", "")


def helicopters_day(litres, minutes=5):
    legs = {"start": {"W": 1, "B": 1}, "W": {"F": 1}, "F": {"B": 1}}
    return {
        "problem": "helicopters",
        "intervals": 8,
        "interval_minutes": minutes,
        "helicopters": [
            {"name": "A", "trajectory": "Light", "capacity": litres},
            {"name": "Z", "trajectory": "Heavy", "capacity": 4000},
        ],
        "water": [{"name": "W", "litres": 1e5, "slots": 2}],
        "fires": [{"name": "F", "efficiency": [1] * 8}],
        "bases": [{"name": "B", "slots": 2}],
        "flight_time": {"A": legs, "Z": legs},
    }


def test_a_larger_helicopter_is_a_gain_although_the_default_weights_change():
    stays = (("start", 1, 1), ("W", 3, 3), ("F", 5, 5), ("B", 7, 8))
    stops = [{"node": node, "first": first, "last": last} for node, first, last in stays]
    circuit = [{"from": 1, "water": "W", "fire": "F"}]
    plan = {"stops": {"A": stops, "Z": stops}, "circuits": {"Light": circuit, "Heavy": circuit}}
    found = fireopt.contrast(helicopters_day(1000), plan, plan, scenario=helicopters_day(2000))
    assert found.gain == pytest.approx(1)
    assert sum(row["gain"] for row in found.terms[1:]) == pytest.approx(1)
    assert "valued with the weights of the first" in Page(report_html(helicopters_day(1000), found)).prose


def test_objectives_that_measure_different_things_are_not_subtracted():
    with pytest.raises(fireopt.InputError, match="5 minutes in the instance, but 10"):
        fireopt.contrast(helicopters_day(1000), scenario=helicopters_day(1000, minutes=10))
    with pytest.raises(fireopt.InputError, match="extinguishing time, but the scenario's is the rescue time"):
        fireopt.contrast("huzhong", scenario=fireopt.load("huzhong").replace(objective="rescue"))


def test_rescue_counts_incidents_by_their_arrivals():
    instance, plan = solved("rescue")
    backwards = {"routes": {unit: route[::-1] for unit, route in plan["routes"].items()}}
    found = fireopt.contrast(instance, backwards, plan, within=10)
    shares = [(fireopt.tables(instance, own)["visits"]["arrival"] <= 10).mean() for own in (backwards, plan)]
    assert [found.reached[0][side] for side in ("before", "after")] == pytest.approx(shares)
    assert {row["unit"] for row in found.moves["routes"]} == {
        u for u, r in plan["routes"].items() if len(r) > 1
    }


def other_plan(name):
    """A legal plan that differs from the best."""
    instance, plan = solved(name)
    if name == "engines-two-depots":
        return plan.replace(front=plan.front[:-1])
    if name == "rescue":
        return {"routes": {unit: route[::-1] for unit, route in plan["routes"].items()}}
    if name == "location":
        return fireopt.solve(
            instance.replace(install_cost=1e6 * instance.install_cost), "tight"
        ).solution.to_dict()
    if name == "helicopters":
        return fireopt.solve(instance.replace(weights={"drops": 0}), "tight").solution.to_dict()
    return {"assigned": {}}


@pytest.mark.parametrize("name", CASES)
def test_the_gains_add_up_and_the_page_keeps_names_as_text(name):
    instance, plan = solved(name)
    awkward, best = renamed(instance, plan, AWKWARD_NAMES[2])
    found = fireopt.contrast(awkward, renamed(instance, other_plan(name), AWKWARD_NAMES[2])[1], best)
    assert found.gain > 0
    assert math.fsum(row["gain"] or 0 for row in found.terms[1:]) == pytest.approx(found.gain)
    page = Page(report_html(awkward, found))
    assert "is better by" in page.prose and AWKWARD_NAMES[2] in page.prose
    assert "b" not in page.tags + Page(found._repr_html_()).tags
    same = fireopt.contrast(instance, plan, result_of(instance, plan))
    assert (same.gain, any(same.moves.values())) == (0, False)


@pytest.mark.parametrize(
    ("name", "kind"), [("rescue", "units"), ("engines-two-depots", "depots"), ("helicopters", "water")]
)
def test_what_is_closed_cannot_be_used(cli, tmp_path, recwarn, name, kind):
    instance, plan = solved(name)
    fireopt.save(instance, tmp_path / "open.json")
    names = [item["name"] for item in case_data(name)[kind]]
    assert cli("close", tmp_path / "open.json", *names, "-o", tmp_path / "closed.json").status == 0
    assert not fireopt.check(tmp_path / "closed.json", plan).feasible


def test_the_command_prints_saves_and_reports_with_units(cli, town, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fireopt.save(town, "town.json")
    (tmp_path / "today.csv").write_text("station,engine\nWest,2\n")
    arguments = "contrast", "town.json", "today.csv", "tight", "--within", "4,6"
    run = cli(*arguments, "-o", "change.xlsx", "--report", "change.html")
    page = Page((tmp_path / "change.html").read_text(encoding="utf-8"))
    assert run.status == 0
    for text in (run.out, page.prose):
        assert all(part in text for part in ("better by 25 € (25.77%)", "within (minutes)", "12.5%", "+37.5"))
    assert "West: 2 → 1" in page.drawn
    assert pd.read_excel("change.xlsx", "incidents", engine="openpyxl")[
        "response_time change (minutes)"
    ].tolist() == [-6, 0]
    assert json.loads(cli(*arguments, "--json").out)["gain"] == 25


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["small-town"], "both sides are 'exact'"),
        (["small-town", "--close", "Centrl"], "did you mean 'Central'"),
        (["five-stations", "--close", "S1"], "nothing can be closed"),
        (["small-town", "tigth"], "did you mean 'tight'"),
        (["small-town", "--scenario", "storm"], "the scenario is of problem 'rescue'"),
        (["small-town", "tight", "--within", "soon"], "'soon' is no time"),
        (["small-town", "tight", "--within", "nan"], "at least 0"),
        (["huzhong", "tight", "--within", "5"], "no calls"),
        (["huzhong", "tight", "-o", "x.csv"], ".json or .xlsx"),
    ],
)
def test_bad_usage_is_refused(cli, arguments, message):
    run = cli("contrast", *arguments)
    assert (run.status, message in run.err) == (2, True)


def test_units_reach_saved_tables_and_come_back(town, tmp_path):
    result = fireopt.solve(town, "tight")
    fireopt.save(result, tmp_path / "plan", instance=town)
    assert "installation (€)" in pd.read_csv(tmp_path / "plan" / "vehicles.csv")
    assert fireopt.check(town, tmp_path / "plan").objective == result.objective
    assert fireopt.tables(town, result)["assignment"].attrs["units"] == {"response_time": "minutes"}
    page = Page(report_html(town, result))
    assert "72 €" in page.prose and "last vehicle (minutes)" in page.drawn
    with pytest.raises(fireopt.InputError, match="counts in '€', but the scenario in 'kr'"):
        fireopt.contrast(town, WEST, WEST, scenario=town.replace(money_unit="kr"))


def test_a_map_copes_with_unreachable_pairs_and_names_an_unused_station(town):
    cut_off = town.replace(response_time=[[2, 9, 6], [None, 3, None]])
    page = Page(report_html(cut_off, WEST))
    assert "East" in page.drawn and "damage" not in page.drawn and "inf" not in page.prose
    assert [str(fault) for fault in fireopt.check(cut_off, BOTH).violations] == [
        "needs: incident 'C' needs 2 of 'engine', but gets 1"
    ]
