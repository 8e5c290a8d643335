"""A location plan that gives only its fleet."""

import json

import pandas as pd
import pytest

import fireopt
from fireopt.instances.location import assign_fleet
from support import broken_rules
from support.reports import Page

pytestmark = pytest.mark.filterwarnings("error::fireopt.InputWarning")
FLEET = {"Central": {"engine": 3, "ladder": 1}, "Harbour": {"engine": 1}}
LONG = "Station,Vehicle type,Count\nCentral,engine,3\ncentral,ladder,1\nHarbour,engine,1\n"
WIDE = "Today's fleet\nname;ladder;engine\nCentral;1;3\nHarbour;;1\n"


@pytest.fixture(scope="module")
def town():
    return fireopt.load("small-town")


@pytest.fixture(scope="module")
def best(town):
    fleet = [[FLEET.get(s.name, {}).get(kind, 0) for kind in town.vehicle_types] for s in town.stations]
    return assign_fleet(town, fleet)


@pytest.mark.parametrize(
    "data",
    [
        FLEET,
        {"vehicles": FLEET},
        {"solution": {"vehicles": FLEET}, "problem": "location"},
        {"vehicles": FLEET, "problem": "location", "version": 1},
    ],
)
def test_a_fleet_in_json_gets_its_best_assignment(town, best, tmp_path, data):
    (tmp_path / "today.json").write_text(json.dumps(data))
    assert (
        fireopt.check(town, data) == fireopt.check(town, tmp_path / "today.json") == fireopt.check(town, best)
    )


@pytest.mark.parametrize("text", [LONG, WIDE])
def test_a_fleet_in_one_table_does_too(town, best, tmp_path, text):
    (tmp_path / "today.csv").write_text(text)
    frame = pd.read_csv(tmp_path / "today.csv", **({} if text is LONG else {"sep": ";", "skiprows": 1}))
    frame.to_excel(tmp_path / "today.xlsx", index=False)
    for source in (tmp_path / "today.csv", tmp_path / "today.xlsx", frame, pd.DataFrame(FLEET).T):
        assert fireopt.check(town, source) == fireopt.check(town, best)


def test_a_fleet_that_cannot_serve_is_told_where(town):
    violations = fireopt.check(town, {"Central": {"engine": 3}}).violations
    named = [incident.name for incident in town.incidents if incident.needs.get("ladder")]
    assert [str(violation) for violation in violations] == [
        f"needs: incident {name!r} needs 1 of 'ladder', but gets 0" for name in named
    ]
    assert broken_rules(town, FLEET | {"Centrl": {"engine": 1}}) == {"unknown name"}
    assert "capacity" in broken_rules(town, {"Central": {"engine": 99, "ladder": 1}})


def test_an_assignment_that_an_edit_leaves_behind_is_pointed_out(town, best, tmp_path):
    fireopt.save(best, tmp_path / "plan", instance=town)
    (tmp_path / "plan" / "vehicles.csv").write_text(LONG.replace("Harbour,engine,1\n", ""))
    with pytest.warns(fireopt.InputWarning, match="delete it to have the best one filled in"):
        assert broken_rules(town, tmp_path / "plan") == {"availability"}
    with pytest.raises(fireopt.InputError, match="this is an assignment"):
        fireopt.check(town, tmp_path / "plan" / "assignment.csv")


@pytest.mark.parametrize("summary", ["kept", "released", "deleted"])
def test_vehicles_added_beside_the_old_assignment_are_refused(town, best, tmp_path, summary):
    folder = tmp_path / "plan"
    fireopt.save(best, folder, instance=town)
    lines = (folder / "summary.csv").read_text(encoding="utf-8").splitlines(keepends=True)
    if summary == "released":
        old = "".join(line for line in lines if not line.startswith("snapshot"))
        (folder / "summary.csv").write_text(old, encoding="utf-8")
    elif summary == "deleted":
        (folder / "summary.csv").unlink()
    (folder / "vehicles.csv").write_text(f"{LONG}North,engine,2\n")
    with pytest.raises(fireopt.InputError, match="'assignment' was made for another fleet"):
        fireopt.check(town, folder)


def test_so_they_are_in_a_results_json(town, best, tmp_path):
    fireopt.save(best, tmp_path / "plan.json", instance=town)
    data = json.loads((tmp_path / "plan.json").read_bytes())
    added = FLEET | {"North": {"engine": 2}}
    with pytest.raises(fireopt.InputError, match="vehicles: would not be read here"):
        fireopt.check(town, data | {"vehicles": added})
    data["solution"]["vehicles"] = added
    for source in (data, data | {"plan_digest": None}):
        with pytest.raises(fireopt.InputError, match="'assignment' was made for another fleet"):
            fireopt.check(town, source)
    del data["solution"]["assignment"]
    assert fireopt.check(town, data) == fireopt.check(town, added)


def test_a_worse_assignment_by_choice_is_valued_as_it_is(town, best, tmp_path):
    idle = best.replace(vehicles=FLEET | {"North": {"engine": 2}})
    for form in ("plan", "plan.json"):
        fireopt.save(idle, tmp_path / form, instance=town)
        assert fireopt.check(town, tmp_path / form) == fireopt.check(town, idle)
    assert fireopt.check(town, fireopt.tables(town, idle)) == fireopt.check(town, idle)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("station,engine,ladders\nCentral,3,1\n", "did you mean 'ladder'"),
        ("station,type,vehicles,ladder\nCentral,engine,3,\nCentral,ladder,1,2\n", "cannot be read beside"),
    ],
)
def test_no_column_of_vehicles_is_passed_over(town, tmp_path, text, message):
    (tmp_path / "today.csv").write_text(text)
    with pytest.raises(fireopt.InputError, match=message):
        fireopt.check(town, tmp_path / "today.csv")


def test_a_fleet_is_reported_saved_and_used_as_a_start(town, best, tmp_path, cli):
    today, page = tmp_path / "today.csv", tmp_path / "today.html"
    today.write_text(LONG)
    assert cli("check", "small-town", today, "--report", page, "-o", tmp_path / "today.json").status == 0
    assert fireopt.load_result(tmp_path / "today.json").solution == best
    assert "A feasible plan, not proven optimal" in Page(page.read_text(encoding="utf-8")).prose
    started = fireopt.solve(town, "tight", warm_start=today)
    assert (started.started_from, started.warm_start) == ("today.csv", "accepted")
    assert cli("check", "small-town", today, "-o", today).status == 2
    today.write_text(LONG.replace("central,ladder,1\n", ""))
    assert cli("check", "small-town", today, "--report", page).status == 1
    assert "needs 1 of 'ladder', but gets 0" in Page(page.read_text(encoding="utf-8")).prose
