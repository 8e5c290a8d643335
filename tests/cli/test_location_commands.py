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
