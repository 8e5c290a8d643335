import json
import tempfile

import pandas as pd
import pytest

import fireopt
from support import CASES, case_data
from support.reports import result_of, solved
from support.tables import folder_of

RESCUE = CASES / "rescue.json"


def names_in(folder):
    return {path.name for path in folder.iterdir()}


@pytest.mark.parametrize("name", ["engines-two-depots", "rescue", "location", "helicopters", "shortage"])
def test_every_form_holds_the_same_tables(tmp_path, name):
    instance, plan = solved(name)
    result = result_of(instance, plan)
    for target in ("plan.xlsx", "plan.csv", "plan"):
        fireopt.save(result, tmp_path / target, instance=instance)
    frames, book = (
        fireopt.tables(instance, result),
        pd.read_excel(tmp_path / "plan.xlsx", sheet_name=None, engine="openpyxl"),
    )
    assert list(book) == [*frames, "summary"]
    for position, (title, frame) in enumerate(frames.items()):
        beside = tmp_path / (f"plan.{title}.csv" if position else "plan.csv")
        assert beside.read_bytes() == (tmp_path / "plan" / f"{title}.csv").read_bytes()
        for read in (book[title], pd.read_csv(beside)):
            assert read.shape == frame.shape
            numbers = frame.select_dtypes("number")
            pd.testing.assert_frame_equal(read[numbers.columns], numbers, check_dtype=False)
    assert dict(book["summary"].to_numpy())["objective"] == result.objective
    assert fireopt.check(instance, tmp_path / "plan").objective == result.objective
    assert fireopt.load_result(tmp_path / "plan") == result


def test_tables_are_refused_for_a_broken_plan_and_without_an_instance(tmp_path):
    with pytest.raises(fireopt.InputError, match="breaks a rule"):
        fireopt.tables(RESCUE, {"routes": {"nobody": ["I1"]}})
    with pytest.raises(fireopt.InputError, match="need its instance"):
        fireopt.save(fireopt.solve("huzhong"), tmp_path / "plan.xlsx")


@pytest.mark.parametrize("form", ["capped.json", "capped.xlsx", "capped"])
def test_an_instance_is_not_saved_with_fields_that_would_be_lost(tmp_path, form):
    town = fireopt.load("small-town")

    class Capped(type(town)):
        budget: float

    with pytest.raises(fireopt.InputError, match="'budget' could not be read back"):
        fireopt.save(Capped(**town.to_dict(), budget=5), tmp_path / form)


def test_a_name_starts_no_formula_and_long_text_is_kept(tmp_path):
    data = case_data("engines-huzhong")
    data["fires"][0]["name"] = "=" + "x" * 40_000
    result = fireopt.solve(data)
    for target in ("plan.csv", "plan.xlsx"):
        fireopt.save(result, tmp_path / target, instance=data)
    text = fireopt.tables(data, result)["front"]["dispatch"][0]
    assert pd.read_csv(tmp_path / "plan.csv")["dispatch"][0] == f"'{text}"
    assert "".join(pd.read_excel(tmp_path / "plan.xlsx", engine="openpyxl").iloc[0, 2:]) == text


@pytest.mark.parametrize(
    "target", ["plan.xls", "nowhere/plan.xlsx", "nowhere/plan", "data", "data/fires.csv", ""]
)
def test_a_bad_name_is_refused_before_the_solve(cli, tmp_path, monkeypatch, target):
    monkeypatch.chdir(folder_of(tmp_path).parent)
    ran = cli("solve", "huzhong", "-o", target)
    assert (ran.status, ran.out) == (2, "")


def test_a_result_that_cannot_be_saved_after_all_is_kept(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (tmp_path / "plan.summary.csv").write_text("mine")
    ran = cli("solve", "huzhong", "-o", tmp_path / "plan.csv")
    [spare] = tmp_path.glob("fireopt-*.json")
    assert (ran.status, fireopt.load_result(spare).status) == (2, "optimal")
    assert str(spare) in ran.err
    assert (tmp_path / "plan.summary.csv").read_text() == "mine"


def test_an_earlier_plan_leaves_no_stale_table(cli, tmp_path):
    data = case_data("engines-huzhong") | {"depots": [{"name": "D", "engines": 1}]}
    (tmp_path / "short.json").write_text(json.dumps(data))
    folder = tmp_path / "plan"
    assert cli("solve", "huzhong", "-o", folder).status == 0
    (folder / "mine.csv").write_text("mine")
    assert names_in(folder) == {"front.csv", "summary.csv", "result.json", "mine.csv"}
    assert cli("solve", tmp_path / "short.json", "-o", folder).status == 3
    assert names_in(folder) == {"summary.csv", "result.json", "mine.csv"}
    assert "status,infeasible" in (folder / "summary.csv").read_text()
