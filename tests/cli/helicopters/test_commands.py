import json

from support import case_data


def test_a_day_is_generated_planned_and_planned_again(cli, tmp_path):
    day, plan, news, rest = (tmp_path / f"{name}.json" for name in ("day", "plan", "news", "rest"))
    assert cli("generate", "helicopters", "--size", "S2", "--interval-minutes", 10, "-o", day).status == 0
    assert cli("solve", day, "--method", "greedy", "-o", plan).status == 0
    assert cli("check", day, plan).status == 0
    news.write_text(json.dumps({"fires": [{"name": "F1", "efficiency": [10] * 24}]}))
    assert cli("replan", day, plan, "--at", "11:00", "--update", news, "-o", rest).status == 0
    assert json.loads(rest.read_text())["fires"][0]["efficiency"] == [10] * 18
    assert cli("solve", rest, "--method", "greedy").status == 0


def test_a_stranded_helicopter_is_named_with_exit_status_3(cli, tmp_path):
    data = case_data("helicopters")
    data["helicopters"][1]["flown"] = 12
    (tmp_path / "day.json").write_text(json.dumps(data))
    ran = cli("solve", tmp_path / "day.json", "--method", "greedy")
    assert ran.status == 3
    assert "helicopter 'H2' cannot reach any base" in ran.out + ran.err
