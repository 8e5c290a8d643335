import json

from support import case_data


def test_a_town_keeps_its_engine_and_its_limit_and_the_result_checks(cli, tmp_path):
    solved = cli("solve", "small-town", "-o", tmp_path / "result.json")
    assert solved.status == 0
    vehicles = json.loads((tmp_path / "result.json").read_text())["solution"]["vehicles"]
    assert vehicles["Central"]["engine"] >= 1
    assert sum(counts.get("ladder", 0) for counts in vehicles.values()) == 1
    assert cli("check", "small-town", tmp_path / "result.json").status == 0


def test_needs_that_the_stations_cannot_hold_exit_with_3(cli, tmp_path):
    data = case_data("location")
    data["incidents"][0]["needs"] = {"type1": 7, "type2": 6}
    (tmp_path / "crowded.json").write_text(json.dumps(data))
    solved = cli("solve", tmp_path / "crowded.json")
    assert solved.status == 3
    said = " ".join((solved.out + solved.err).split())
    assert "need 13 vehicles" in said and "hold only 12" in said


def test_the_generator_takes_the_papers_configurations(cli, tmp_path):
    assert cli("generate", "location", "--size", 8, "--scenario", 2, "-o", tmp_path / "grid.json").status == 0
    assert len(json.loads((tmp_path / "grid.json").read_text())["stations"]) == 64


def test_solve_check_and_the_report_say_how_the_tables_were_read(cli, tmp_path):
    files = {
        "settings": "setting,value\nproblem,location\ninstall_cost,100\ntime_unit,minutes\n",
        "vehicle_types": "name\nengine\n",
        "stations": "name\nA\n",
        "incidents": "name,weight\nX,2\n",
        "response_time": "station,incident,response_time (seconds)\nA,X,180\n",
    }
    town = tmp_path / "town"
    town.mkdir()
    for name, text in files.items():
        (town / f"{name}.csv").write_text(text)
    plan = tmp_path / "plan.json"
    solved = cli("solve", town, "--method", "tight", "-o", plan, "--report", tmp_path / "plan.html")
    as_json = cli("check", town, plan, "--json")
    assert json.loads(as_json.out)["terms"]["mean_response_time"] == 3
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    for text in (solved.out, cli("check", town, plan).out, as_json.err, page):
        assert "in seconds, converted to minutes" in text
        assert "has no effect" in text


def test_check_gives_the_shares_within_the_users_times_and_the_report_marks_missed_places(cli, tmp_path):
    town = {
        "problem": "location",
        "version": 1,
        "time_unit": "minutes",
        "vehicle_types": ["engine", "ladder"],
        "stations": [{"name": "A", "turnout": 1, "x": 0, "y": 0}],
        "incidents": [
            {"name": name, "frequency": calls, "needs": {"engine": 1, "ladder": 1}, "x": x, "y": 1}
            for name, calls, x in (("Mill", 6, 1), ("Quay", 3, 2), ("Farm", 1, 3))
        ],
        "response_time": [[[2, 4], [6, 9], [10, 14]]],
        "install_cost": 10,
    }
    (tmp_path / "town.json").write_text(json.dumps(town))
    (tmp_path / "plan.json").write_text(json.dumps({"vehicles": {"A": {"engine": 1, "ladder": 1}}}))
    check = ("check", tmp_path / "town.json", tmp_path / "plan.json", "--within")
    assert json.loads(cli(*check, "8,180 s", "--json").out)["coverage"] == {
        "first": {
            "reached": [{"within": 3, "share": 0.6}, {"within": 8, "share": 0.9}],
            "90th_percentile": 7,
        },
        "last": {"reached": [{"within": 3, "share": 0}, {"within": 8, "share": 0.6}], "90th_percentile": 10},
    }
    printed = cli(*check, "8", "--report", tmp_path / "page.html").out
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    for text in ("within 8 minutes", "90.0%", "60.0%", "90th percentile"):
        assert text in printed and text in page
    assert "missed: no vehicle within 8 minutes" in page
    assert "missed: not all vehicles within 8 minutes" in page
    assert "'soon' is no time" in cli(*check, "soon").err
