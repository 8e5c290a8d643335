"""No command replaces what it reads, or a file of another instance."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import fireopt
from fireopt.reports.html import write_report
from support.reports import result_of, solved

POINT = {"type": "Point", "coordinates": [11.5, 48.1]}
STATION = {"type": "Feature", "geometry": POINT, "properties": {"name": "A", "capacity": 3}}
TOWN = {
    "settings.csv": "setting,value\nproblem,location\ninstall_cost,100\nfiles.incidents,gis/tracts.csv\n",
    "vehicle_types.csv": "name\nengine\n",
    "response_time.csv": "station,X\nA,3\n",
    "stations.geojson": json.dumps({"type": "FeatureCollection", "features": [STATION]}),
    "gis/tracts.csv": "name,latitude,longitude\nX,48.2,11.6\n",
}


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("town/gis").mkdir(parents=True)
    for name, text in TOWN.items():
        Path("town", name).write_text(text)
    for name in ("rescue", "shortage"):
        fireopt.save(solved(name)[0], f"{name}.json")
    instance, plan = solved("rescue")
    fireopt.save(instance, "rescue.xlsx")
    for form in ("plan", "plan.csv", "plan.xlsx", "plan.json"):
        fireopt.save(result_of(instance, plan), form, instance=instance)
    Path("update.json").write_text("{}")
    Path("resources.json").write_text('{"resources": []}')
    Path("calls.csv").write_text("latitude,longitude\n48,11\n")
    Path("mine.py").write_text("def start(instance, budget):\n    return {'assigned': {}}\n")
    links = {"link.html": "town/settings.csv", "link.lp": "rescue.json", "code.json": "mine.py"}
    for link, target in links.items():
        Path(link).symlink_to(target)
    Path("twin.json").hardlink_to("plan.json")


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file() and path.suffix != ".pyc"}


@pytest.mark.parametrize(
    "command",
    [
        "solve town -o town/stations.geojson",
        "solve town -o town/gis/tracts.csv",
        "solve town -o town",
        "solve town -o town/gis",
        "solve town -o town/travel_cost.csv",
        "solve town --report link.html",
        "solve rescue.json --warm-start plan.json -o twin.json",
        "solve rescue.json --warm-start plan -o plan",
        "solve rescue.json --warm-start plan -o plan/visits.csv",
        "solve rescue.json --warm-start plan.summary.csv -o plan.csv",
        "solve shortage.json --method mine.py:start -o code.json",
        "solve huzhong -o rescue.json",
        "solve huzhong -o rescue.xlsx",
        "solve huzhong -o town/gis/tracts.csv",
        "cells calls.csv rescue.xlsx",
        "solve huzhong -o plan.summary.csv",
        "check rescue.json plan.xlsx -o plan.xlsx",
        "check rescue.json plan.csv -o plan.summary.csv",
        "check rescue.json plan -o plan/result.json",
        "check rescue.json plan/result.json -o plan",
        "compare rescue.json --warm-start plan.json -o plan.json",
        "contrast rescue.json plan.xlsx plan -o plan.xlsx",
        "contrast rescue.json plan plan --scenario rescue.xlsx -o rescue.xlsx",
        "replan rescue.json plan --at 1 --update update.json -o update.json",
        "replan rescue.json plan --at 1 -o plan",
        "close town A -o town",
        "convert town town",
        "convert rescue.json rescue.json",
        "cells calls.csv calls.csv",
        "cells town town",
        "export rescue.json link.lp",
        "curve shortage.json -o rescue.json",
        "resources shortage.json resources.json -o resources.json",
        "verify mine.py:start shortage -o code.json",
        "schema rescue -o town/settings.csv",
    ],
)
def test_a_command_is_refused_before_it_loses_a_file(cli, command):
    before = contents()
    run = cli(*command.split())
    assert (run.status, run.out) == (2, "")
    assert "replace" in run.err or "use another" in run.err
    assert "incumbent" not in run.err
    assert contents() == before


def test_the_library_is_refused_too():
    before = contents()
    result = fireopt.load_result("plan.json")
    for write in (
        lambda: fireopt.save(result, "rescue.json"),
        lambda: fireopt.save(result, "rescue.xlsx", instance="rescue.xlsx"),
        lambda: write_report("rescue.json", "plan.json", "plan.json"),
        lambda: write_report("rescue.json", result, "link.html"),
    ):
        with pytest.raises(fireopt.InputError, match="would replace"):
            write()
    assert contents() == before


def test_an_earlier_output_is_replaced(cli):
    for output in ("plan", "plan.csv", "plan.xlsx", "plan.json", "greedy", "greedy"):
        assert cli("solve", "huzhong", "--warm-start", "greedy", "-o", output).status == 0
        assert fireopt.check("huzhong", Path(output)).feasible


def test_the_file_that_is_named_is_judged(cli):
    Path("plan.edited.csv").write_text("unit,incident\n")
    assert cli("check", "rescue.json", "plan.edited.csv").status == 1
    assert cli("check", "rescue.json", "plan.summary.csv").status == 0
    Path("plan.edited.csv").unlink()
    for _ in range(2):
        run = cli("check", "rescue.json", "plan.csv", "-o", "plan.fresh.csv")
        assert (run.status, run.err) == (0, "")


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_full_disk_is_not_taken_for_a_broken_rule(flags):
    command = [sys.executable, "-m", "fireopt", "check", "rescue.json", "plan.json", *flags]
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert (done.returncode, done.stderr) == (2, "error: cannot write the output: No space left on device\n")


def test_a_lack_of_memory_is_a_message(cli):
    Path("greedy.py").write_text("def start(instance, budget):\n    return bytearray(2**60)\n")
    run = cli("solve", "shortage.json", "--method", "greedy.py:start")
    assert (run.status, "the memory ran out" in run.err) == (2, True)
