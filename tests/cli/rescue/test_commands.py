import json

import pytest

from support import case_data


@pytest.mark.parametrize("method", ["exact", "paper", "tight", "greedy", "sched", "search"])
def test_a_need_that_no_unit_has_exits_3(cli, tmp_path, method):
    data = case_data("rescue")
    data["incidents"][1] |= {"name": "Depot Road", "needs": ["divers"]}
    (path := tmp_path / "flood.json").write_text(json.dumps(data))
    ran = cli("solve", path, "--method", method)
    assert ran.status == 3
    assert "incident 'Depot Road' needs 'divers', which no unit has" in " ".join((ran.out + ran.err).split())


@pytest.mark.parametrize("example", ["storm", "earthquake"])
def test_solve_replan_and_solve_again(cli, tmp_path, example):
    plan, later = tmp_path / "plan.json", tmp_path / "later.json"
    assert cli("solve", example, "-o", plan).status == 0
    assert cli("replan", example, plan, "--at", 20, "-o", later).status == 0
    result = json.loads(cli("solve", later, "--json").out)
    assert result["status"] == "optimal"
    assert 0 < result["objective"] < json.loads(plan.read_text())["objective"]
