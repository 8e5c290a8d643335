"""What `simulate` assumes, what it refuses, and its command."""

import datetime
import json
import pickle

import openpyxl
import pandas as pd
import pytest
from scipy import stats

import fireopt
from fireopt.reports.html import report_html
from support.simulation import engines, town

FLEET = {"Central": {"engine": 2, "ladder": 1}, "Harbour": {"engine": 1}}
PLACE = town([[4]], [5000])


def test_a_fleet_in_any_form_and_the_same_seed_give_the_same_figures(tmp_path):
    result = fireopt.solve("small-town", "stingy")
    fireopt.save(result, tmp_path / "plan.json")
    keywords = {"period": "365 days", "busy": stats.lognorm(0.5, scale=40), "repeats": 20, "seed": 1}
    forms = (result, result.solution, tmp_path / "plan.json", result.solution.vehicles)
    first, *others = (fireopt.simulate("small-town", form, **keywords) for form in forms)
    assert all(other.figures == first.figures for other in others)
    assert fireopt.simulate("small-town", result, **keywords | {"seed": 2}).figures != first.figures
    assert pickle.loads(pickle.dumps(first)).damage.high == first.damage.high > first.damage
    assert "waited" in repr(first) and "365 days" in first._repr_html_()


def test_what_is_assumed_is_said():
    found = fireopt.simulate(PLACE.replace(time_unit=None), engines(1), repeats=2)
    assert found.figures == fireopt.simulate(PLACE, engines(1), repeats=2, period=525_600, busy=40).figures
    for words in ("365 days, which is assumed", "40 minutes, which is assumed", "minutes are assumed"):
        assert words in " ".join(found.notes)


def test_the_unit_changes_nothing():
    busy = datetime.timedelta(minutes=20)
    minutes = fireopt.simulate(PLACE, engines(1), busy=busy, repeats=1, within="10 min")
    seconds = town([[240]], [5000], time_unit=None)
    same = fireopt.simulate(seconds, engines(1), busy="0:20", repeats=1, within=600, time_unit="s")
    assert same.figures["last_within_600"] == minutes.figures["last_within_10"] < 1
    assert minutes.waited.low < minutes.waited
    with pytest.raises(fireopt.InputError, match="240 do not look like minutes; set its `time_unit`"):
        fireopt.simulate(seconds, engines(1))
    assert (
        fireopt.simulate(seconds, engines(1), period=1e8, busy=1200, repeats=1).time_unit == "units of time"
    )


def test_a_share_that_was_never_seen_is_not_ruled_out():
    found = fireopt.simulate(town([[4]], [10]), engines(5))
    assert found.waited == 0 and found.waited.high == pytest.approx(3.84 / found.calls, rel=0.05)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"period": "a year"}, "period: must be a length of time"),
        ({"period": 0}, "period: must be longer than 0"),
        ({"busy": -1}, "busy: must be a length"),
        ({"busy": float("nan")}, "busy: must be a length"),
        ({"busy": stats.norm(10, 10)}, "busy: drew -"),
        ({"busy": stats.pareto(0.5)}, "finite mean"),
        ({"busy": stats.lognorm}, "one value for each parameter"),
        ({"busy": "lognormal(1)"}, "did you mean 'lognorm'"),
        ({"repeats": 0}, "repeats: must be an integer from 1"),
        ({"repeats": 10**9}, "repeats: must be an integer from 1 to 10,000"),
        ({"seed": -1}, "seed: must be"),
        ({"length": "1000000 days"}, "calls in all, and the limit is 10,000,000"),
        ({"length": 1e-6}, "no call came"),
        ({"time_unit": "hours"}, "counts in minutes"),
        ({"date_order": "dmy"}, "give `calls` too"),
        ({"calls": [1, 2]}, "must be a file or a DataFrame"),
        ({"other": engines(0)}, "the second fleet breaks a rule"),
        ({"other": engines(10**6)}, "limit is 10,000"),
    ],
)
def test_bad_arguments_are_refused(keywords, message):
    with pytest.raises(fireopt.InputError, match=message):
        fireopt.simulate(PLACE, engines(1), **keywords)


def test_only_location_is_simulated():
    with pytest.raises(fireopt.InputError, match="only an instance of location"):
        fireopt.simulate("storm", {})
    with pytest.raises(fireopt.InputError, match="no calls to simulate"):
        fireopt.simulate(town([[1]], [0]), engines(1))


def test_the_command_sets_two_fleets_side_by_side(cli, tmp_path):
    before, after = tmp_path / "<b>today.json", tmp_path / "more.json"
    before.write_text(json.dumps(FLEET))
    after.write_text(json.dumps(FLEET | {"North": {"engine": 2}}))
    arguments = ("simulate", "small-town", before, after, "--period", "10 days", "--busy", "expon(scale=30)")
    run = cli(*arguments, "--within", "5,8", "--report", tmp_path / "page.html", "-o", tmp_path / "all.xlsx")
    pair = fireopt.simulate(
        "small-town", before, after, period="10 days", busy=stats.expon(scale=30), within=[5, 8]
    )
    assert run.status == 0 and f"{pair.before.waited:.1%} had to wait before" in run.out
    assert "falls by" in run.out and "within 8 minutes" in run.out
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert page.count("<svg") == 4 and "<b>" not in page and f"{pair.after.utilisation['North']:.1%}" in page
    header, *rows = openpyxl.load_workbook(tmp_path / "all.xlsx")["figures"].values
    saved = pd.DataFrame(rows, columns=header).groupby("fleet").first()
    assert saved.loc["change", "low"] == pytest.approx(pair.change["waited"].low)
    assert json.loads(cli(*arguments, "--within", "5,8", "--json").out) == pair.to_dict()
    assert cli(*arguments, "-o", after).status == 2 and "North" in after.read_text()


def test_an_overloaded_fleet_heads_the_output_and_the_report(cli, tmp_path):
    fireopt.save(PLACE, tmp_path / "town.json")
    (tmp_path / "one.json").write_text(json.dumps(engines(1)))
    page = tmp_path / "page.html"
    run = cli("simulate", tmp_path / "town.json", tmp_path / "one.json", "--busy", "3 h", "--report", page)
    assert "Overloaded: one.json" in run.out and "Overloaded: one.json" in page.read_text(encoding="utf-8")
    with pytest.raises(fireopt.InputError, match="not of this instance"):
        report_html("small-town", fireopt.simulate(PLACE, engines(2), repeats=1))


def test_a_type_that_no_call_needs_and_a_call_that_needs_too_many():
    place = town([[1]], [50], ("engine", "ladder", "boat"), [(1, 0, 0)])
    fleet = {"S0": {"engine": 1, "ladder": 1}}
    for calls in (None, pd.DataFrame({"time": [0], "end": [30], "incident": ["P0"]})):
        found = fireopt.simulate(place, fleet, calls=calls)
        assert found.type_utilisation.keys() == {"engine", "ladder"} and found.type_utilisation["ladder"] == 0
    with pytest.raises(fireopt.InputError, match="needs 500 vehicles of one type"):
        fireopt.simulate(town([[1]], [50], needs=[(500,)]), engines(500))
