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
