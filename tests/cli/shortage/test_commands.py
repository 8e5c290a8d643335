"""The curve and several resources, from the library and the command line."""

import json

import pyomo.environ as pyo
import pytest

import fireopt
from fireopt import shortage
from fireopt.instances.shortage import Resource, generate
from fireopt.models.shortage import paper
from support import CASES, case, case_data
from support.shortage import brute_force

CASE = CASES / "shortage.json"
RESOURCES = [
    {"name": "hose", "available": 4, "needs": {"E1": 3, "E3": 1}},
    {"name": "[bold]pump", "available": 2},
]


@pytest.fixture
def resources_file(tmp_path):
    path = tmp_path / "resources.json"
    path.write_text(json.dumps({"resources": RESOURCES}))
    return path


def test_the_curve_is_optimal_at_every_stock():
    instance = case("shortage")[0]
    curve = shortage.penalty_curve(instance, [7, 0, 3, 6, 3])
    optima = [brute_force(instance.replace(available=stock)) for stock in (0, 3, 6, 7)]
    assert curve["stock"].tolist() == [0, 3, 6, 7]
    assert curve["penalty"].tolist() == pytest.approx(optima)
    assert curve["saving_per_unit"][1] == pytest.approx((optima[0] - optima[1]) / 3)
    assert set(curve["status"]) == {"optimal"}
    assert fireopt.check(instance, {"assigned": curve["assigned"][2]}).objective == curve["penalty"][2]


def test_the_default_curve_runs_to_no_penalty_and_shows_the_next_unit():
    instance = generate(stations=6, events=10, max_need=100)
    curve = shortage.penalty_curve(instance, method="greedy").set_index("stock")
    assert {0, instance.available, instance.available + 1} <= set(curve.index)
    assert len(curve) <= 44
    assert curve["penalty"].iloc[-1] == 0


def test_the_curve_never_rises_even_without_time():
    curve = shortage.penalty_curve(generate(stations=8, events=5), range(30), time_limit=0)
    assert curve["penalty"].is_monotonic_decreasing


def test_ctrl_c_between_solves_keeps_what_is_done(monkeypatch):
    def solve(instance, *arguments, **settings):
        if instance.available == 2:
            raise KeyboardInterrupt
        return fireopt.solve(instance, *arguments, **settings)

    monkeypatch.setattr(shortage, "solve", solve)
    assert shortage.penalty_curve(CASE, range(5))["stock"].tolist() == [0, 1]
    assert list(shortage.solve_resources(CASE, RESOURCES)) == ["hose"]


@pytest.mark.parametrize("stocks", [[], [-1], [1.5], [True], 5, range(10**9)])
def test_bad_stocks_are_refused(stocks):
    with pytest.raises(fireopt.InputError, match="stocks"):
        shortage.penalty_curve(CASE, stocks)


def test_each_resource_is_solved_with_its_own_stock_and_needs():
    instance = case("shortage")[0]
    hose = Resource(**RESOURCES[0]).applied_to(instance)
    assert (hose.available, hose.needs.tolist()) == (4, [3, 0, 1])
    results = shortage.solve_resources(instance, RESOURCES)
    assert {name: result.objective for name, result in results.items()} == pytest.approx(
        {"hose": brute_force(hose), "[bold]pump": brute_force(instance.replace(available=2))}
    )


@pytest.mark.parametrize(
    ("resources", "message"),
    [
        ([{"name": "hose", "available": 1, "needs": {"E11": 1}}], "'hose', needs: unknown event 'E11'"),
        ([{"name": "hose", "available": -1}], "'hose', available"),
        ([{"name": "hose", "available": 1}] * 2, "'hose' is used 2 times"),
        ([], "resources"),
    ],
)
def test_bad_resources_are_named(resources, message):
    with pytest.raises(fireopt.InputError, match=message):
        shortage.solve_resources(CASE, resources)


def test_the_curve_command(cli, tmp_path):
    shown = cli("curve", "two-stations", "--stocks", "0-12:4,9", "-o", tmp_path / "curve.json")
    assert shown.status == 0
    assert "One more unit would save 0.7714286" in shown.out
    rows = json.loads(cli("curve", "two-stations", "--stocks", "0-12:4,9", "--json").out)
    assert rows == json.loads((tmp_path / "curve.json").read_text())
    assert [row["stock"] for row in rows] == [0, 4, 8, 9, 12]
    assert (rows[0]["saving_per_unit"], rows[2]["assigned"]) == (None, {"S1": 2, "S2": 6})


def test_the_resources_command(cli, resources_file):
    shown = cli("resources", CASE, resources_file)
    assert shown.status == 0
    assert "[bold]pump" in shown.out
    results = json.loads(cli("resources", CASE, resources_file, "--json").out)
    assert [result["status"] for result in results.values()] == ["optimal"] * 2
    assert cli("resources", CASE, resources_file, "-o", resources_file).status == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("curve", "huzhong"), "'shortage', not 'engines'"),
        (("curve", CASE, "--stocks", "5-2"), "'5-2'"),
        (("curve", CASE, "--method", "gredy"), "did you mean 'greedy'"),
        (("resources", CASE, "absent.json"), "absent.json"),
    ],
)
def test_bad_usage_exits_with_2(cli, arguments, message):
    shown = cli(*arguments)
    assert shown.status == 2
    assert message in shown.err


@pytest.mark.parametrize(
    ("change", "named"), [({"neighbours": ["Nowhere"]}, "Nowhere"), ({"weight": 2}, "S1")]
)
def test_a_bad_station_exits_with_2(cli, tmp_path, change, named):
    data = case_data("shortage")
    data["stations"][0] |= change
    (tmp_path / "bad.json").write_text(json.dumps(data))
    shown = cli("solve", tmp_path / "bad.json")
    assert shown.status == 2
    assert named in shown.err


def test_a_curve_by_a_formulation_under_constraints():
    def three_at_the_first(model, instance):
        model.at_the_first = pyo.Constraint(expr=model.x[0] >= 3)

    curve = shortage.penalty_curve(CASE, [2, 3, 4], paper, constraints=three_at_the_first)
    assert curve["status"].tolist() == ["infeasible", "optimal", "optimal"]
    assert curve["assigned"][1]["S1"] == 3
