import json
from itertools import pairwise
from pathlib import Path

import pytest

import fireopt
from support import CASES, case
from support.tables import folder_of


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def test_the_three_forms_lead_back_to_the_same_json(cli, tmp_path):
    chain = ["huzhong", *(tmp_path / name for name in ("a.xlsx", "b", "c.XLSX", "d.json"))]
    for source, target in pairwise(chain):
        assert cli("convert", source, target).status == 0
    assert json.loads(chain[-1].read_text()) == fireopt.load("huzhong").to_dict()


def test_the_options_reach_the_reader(cli, tmp_path):
    settings = "setting;value\nproblem;engines\nfighting_speed;2,500\ndescription;Łódź\n".encode("cp1250")
    folder, target = folder_of(tmp_path, settings=settings), tmp_path / "out.json"
    assert cli("convert", folder, target).status == 2
    assert cli("convert", folder, target, "--decimal", ",", "--encoding", "cp1250").status == 0
    assert (fireopt.load(target).fighting_speed, fireopt.load(target).description) == (2.5, "Łódź")


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("a.csv", "give a folder"),
        ("a.xls", "end the name in"),
        ("a.gpkg", "save a plan as .geojson"),
        ("no/a", "does not exist"),
        ("data", "the input"),
    ],
)
def test_a_bad_target_is_refused(cli, tmp_path, target, message):
    ran = cli("convert", folder_of(tmp_path), tmp_path / target)
    assert (ran.status, list(contents(tmp_path))) == (2, ["data"])
    assert message in ran.err


def test_writing_over_an_instance_leaves_no_stale_sheet_and_keeps_other_files(tmp_path):
    town = case("location")[0]
    fireopt.save(town.replace(travel_cost=town.response_time), tmp_path)
    (tmp_path / "stations.csv").rename(tmp_path / "Stations.CSV")
    (tmp_path / "mine.csv").write_text("mine")
    fireopt.save(town.replace(travel_cost=1, install_cost=1), tmp_path)
    sheets = {"settings", "vehicle_types", "stations", "incidents", "response_time", "readme", "mine"}
    assert set(contents(tmp_path)) == {f"{name}.csv" for name in sheets}
    assert (tmp_path / "mine.csv").read_text() == "mine"


@pytest.mark.parametrize("name", ["stations.csv", "settings.csv", "travel_cost.csv"])
def test_a_file_of_the_users_with_a_sheets_name_is_never_replaced(cli, tmp_path, name):
    (tmp_path / name).write_text("mine")
    assert f"{name} is in the way" in cli("convert", CASES / "location.json", tmp_path).err
    assert contents(tmp_path) == {name: b"mine"}


@pytest.mark.parametrize("failing", [1, 5, 8])
def test_a_failure_half_way_leaves_the_folder_as_it_was(tmp_path, monkeypatch, failing):
    fire, folder = fireopt.load("huzhong"), tmp_path / "data"
    fireopt.save(fire, folder)
    before, calls, rename = contents(folder), [], Path.rename

    def faulty(source, target):
        calls.append(source)
        if len(calls) == failing:
            raise PermissionError(13, "Permission denied")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", faulty)
    with pytest.raises(fireopt.InputError, match="Permission denied"):
        fireopt.save(fire.replace(fighting_speed=9), folder)
    assert contents(folder) == before


def test_a_folder_of_results_does_not_hide_the_example_of_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("huzhong").mkdir()
    assert fireopt.load("huzhong").engines == 40
    Path("huzhong").rmdir()
    folder_of(tmp_path).rename("huzhong")
    assert fireopt.load("huzhong").engines == 10
