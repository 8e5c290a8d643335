"""A plan's tables are what is judged: each edit is taken in, or named."""

import csv
import json
import shutil
import subprocess
from typing import Literal

import openpyxl
import pandas as pd
import pytest

import fireopt
from fireopt.instances.engines import EnginesPlan
from fireopt.instances.shortage import ShortageInstance
from fireopt.io.plans import plan_of
from fireopt.problems.registry import unregister
from support import ROOT, broken_rules
from support.reports import CASES, renamed, result_of, solved

pytestmark = pytest.mark.filterwarnings("error::fireopt.InputWarning")
FORMS = ["plan", "plan.xlsx", "plan.csv"]


def saved(tmp_path, name, form="plan"):
    instance, plan = solved(name)
    fireopt.save(result_of(instance, plan), tmp_path / form, instance=instance)
    return instance, tmp_path / form


def rows_in(file):
    return list(csv.reader(file.read_text(encoding="utf-8-sig").splitlines()))


def write(file, rows):
    with file.open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows(rows)


def edit(file, row, column, value):
    """`row` counts from 1, the header included."""
    rows = rows_in(file)
    rows[row - 1][rows[0].index(column)] = value
    write(file, rows)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("prefix", ["", '=a: 1, "b"; c → ', " 消防\n"])
def test_a_plan_comes_back_from_its_tables(tmp_path, name, form, prefix):
    instance, plan = renamed(*solved(name), prefix)
    result = result_of(instance, plan)
    fireopt.save(result, tmp_path / form, instance=instance)
    assert fireopt.check(instance, tmp_path / form) == fireopt.check(instance, plan)
    assert not fireopt.check(instance, fireopt.tables(instance, plan)).violations


@pytest.mark.parametrize("name", CASES)
def test_no_edit_of_any_cell_goes_unnoticed(tmp_path, recwarn, name):
    instance, folder = saved(tmp_path, name)
    original = plan_of(instance, folder)
    for title in fireopt.tables(instance, original):
        file = folder / f"{title}.csv"
        header, first, *_ = rows = rows_in(file)
        for column, cell in zip(header, first, strict=True):
            edit(file, 2, column, float(cell) + 1 if cell.replace(".", "").isdigit() else f"{cell}?")
            try:
                changed = plan_of(instance, folder) != original
            except fireopt.InputError as error:
                assert f"{title}.csv, row 2, column" in str(error) and column in str(error)
            else:
                assert changed, (title, column)
            write(file, rows)


def test_an_edit_is_judged_in_a_workbook(tmp_path, cli):
    instance, path = saved(tmp_path, "location", "plan.xlsx")
    fireopt.save(instance, tmp_path / "town.json")
    book = openpyxl.load_workbook(path)
    book["vehicles"]["C2"] = 99
    book.save(path)
    run = cli("check", tmp_path / "town.json", path)
    assert (run.status, "capacity" in run.out) == (1, True)
    run = cli("solve", tmp_path / "town.json", "--method", "tight", "--warm-start", path)
    assert (run.status, "the warm start breaks a rule" in run.err) == (2, True)


@pytest.mark.parametrize("form", ["plan", "plan.csv"])
def test_a_feasible_edit_is_valued_and_what_it_leaves_behind_is_named(tmp_path, form):
    instance, path = saved(tmp_path, "rescue", form)
    file = path / "visits.csv" if path.is_dir() else path
    header, *visits = rows_in(file)
    write(file, [header, *reversed(visits)])
    routes = {unit: route[::-1] for unit, route in solved("rescue")[1]["routes"].items()}
    with pytest.warns(fireopt.InputWarning) as caught:
        verdict = fireopt.check(instance, path)
    assert verdict == fireopt.check(instance, {"routes": routes}) != fireopt.check(*solved("rescue"))
    assert "('completion'): has" in str(caught[0].message)
    if path.is_dir():
        with pytest.raises(fireopt.InputError, match="its tables have been edited"):
            fireopt.load_result(path)


def test_an_edit_of_a_derived_table_is_refused(tmp_path):
    instance, folder = saved(tmp_path, "helicopters")
    runs = rows_in(folder / "runs.csv")
    write(folder / "runs.csv", runs[:-1])
    with pytest.raises(fireopt.InputError, match=r"runs\.csv: lacks the plan's row .* 'stops'"):
        fireopt.check(instance, folder)
    write(folder / "runs.csv", [*runs, runs[-1]])
    with pytest.raises(fireopt.InputError, match=f"row {len(runs) + 1}: the plan has no such row"):
        fireopt.check(instance, folder)
    (folder / "runs.csv").unlink()
    assert fireopt.check(instance, folder).feasible
    (folder / "stops.csv").unlink()
    with pytest.raises(fireopt.InputError, match=r"stops\.csv is missing"):
        fireopt.check(instance, folder)


def test_rows_whose_order_means_nothing_may_be_sorted(tmp_path):
    for name in ("helicopters", "location", "shortage"):
        instance, folder = saved(tmp_path, name, name)
        for file in set(folder.glob("*.csv")) - {folder / "summary.csv"}:
            header, *rows = rows_in(file)
            write(file, [row[::-1] for row in (header, *reversed(rows))])
        (folder / "result.json").unlink()
        assert fireopt.check(instance, folder) == fireopt.check(*solved(name))


def test_an_edit_of_the_summary_or_the_result_is_refused(tmp_path):
    instance, folder = saved(tmp_path, "shortage")
    data = json.loads((folder / "result.json").read_text())
    (folder / "result.json").write_text(json.dumps(data | {"solution": {"assigned": {}}}))
    with pytest.raises(fireopt.InputError, match=r"result\.json holds another plan"):
        fireopt.check(instance, folder)
    (folder / "result.json").write_text(json.dumps(data | {"objective": -5}))
    with pytest.raises(fireopt.InputError, match=r"result\.json: objective: is -5"):
        fireopt.check(instance, folder)
    (folder / "result.json").unlink()
    edit(folder / "summary.csv", 7, "value", "-5")
    with pytest.raises(fireopt.InputError, match=r"summary\.csv, row 7, column B"):
        fireopt.check(instance, folder)


def test_a_plan_is_judged_on_another_instance(tmp_path):
    instance, folder = saved(tmp_path, "rescue")
    slower = instance.replace(travel_time=2 * instance.travel_time)
    with pytest.warns(fireopt.InputWarning, match="'arrival'"):
        assert fireopt.check(slower, folder) == fireopt.check(slower, solved("rescue")[1])
    with pytest.raises(fireopt.InputError, match="for problem 'rescue'"):
        fireopt.check("huzhong", folder)


def test_what_is_not_read_is_named_unless_it_is_a_remark(tmp_path):
    instance, folder = saved(tmp_path, "location")
    rows = rows_in(folder / "vehicles.csv")
    write(folder / "vehicles.csv", [[*rows[0], "notes", "crew"], *([*row, "x", "4"] for row in rows[1:])])
    (folder / "rota.csv").write_text("mine")
    (folder / "notes.csv").write_text("mine")
    with pytest.warns(fireopt.InputWarning) as caught:
        assert fireopt.check(instance, folder).feasible
    column, table, *_ = (str(warning.message) for warning in caught)
    assert "column G ('crew') was not read" in column
    assert "rota.csv was not read" in table


@pytest.mark.parametrize(
    ("copy", "message"),
    [("assignment (2).csv", "did you mean 'assignment'"), ("assignment.xlsx", "are both the table")],
)
def test_a_copy_of_a_table_that_may_hold_the_edit_is_refused(tmp_path, copy, message):
    instance, folder = saved(tmp_path, "location")
    shutil.copy(folder / "assignment.csv", folder / copy)
    with pytest.raises(fireopt.InputError, match=message):
        fireopt.check(instance, folder)


def test_an_edit_of_a_derived_cell_is_refused_beside_other_edits_and_on_another_instance(tmp_path):
    instance, path = saved(tmp_path, "rescue", "plan.csv")
    visits = fireopt.tables(instance, path)["visits"]
    slower = instance.replace(travel_time=2 * instance.travel_time)
    edit(path, 2, "departure", 777)
    with pytest.raises(fireopt.InputError, match="has 777 where"):
        fireopt.check(slower, path)
    header, *rows = rows_in(path)
    write(path, [header, *reversed(rows)])
    visits.loc[0, "departure"] = 777
    for source in (path, visits, visits[::-1]):
        with pytest.raises(fireopt.InputError, match="has 777 where"):
            fireopt.check(instance, source)


def test_rows_keep_their_derived_cells_when_their_names_are_exchanged(tmp_path):
    instance, path = saved(tmp_path, "shortage", "plan.csv")
    header, first, second, *others = rows_in(path)
    first[0], second[0] = second[0], first[0]
    write(path, [header, first, second, *others])
    assigned = {row[0]: int(row[1]) for row in (first, second, *others)}
    with pytest.warns(fireopt.InputWarning, match="out of date"):
        assert fireopt.check(instance, path) == fireopt.check(instance, {"assigned": assigned})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("station,assigned\nS1,1.5", "row 2, column B ('assigned'): must be a whole number"),
        ("station,assigned\nS1,-1", "must be a whole number"),
        ('station,assigned\nS1,"1,000"', "must be a whole number"),
        ("station,assigned\nS1,two", "must be a number, got 'two'"),
        ("station,assigned\nS1,", "row 2, column B ('assigned'): is empty"),
        ("station,assigned\nS1,#REF!", "holds the error #REF!"),
        ("station,assigned\nS1,1\ns1,2", "row 3, column A ('station'): 'S1' is in row 2 already"),
        ("station,assigned,assigned\nS1,1,2", "column C: repeats the heading"),
        ("station,units\nS1,1", "row 1: the column 'assigned' is missing"),
        ("", "is empty"),
        ("nothing to do with a plan", "the column 'station' is missing"),
    ],
)
def test_a_bad_cell_is_named(tmp_path, text, message):
    (tmp_path / "mine.csv").write_text(text)
    with pytest.raises(fireopt.InputError, match=r"mine\.csv") as refusal:
        fireopt.check(fireopt.generate("shortage"), tmp_path / "mine.csv")
    assert message in str(refusal.value)


def test_a_row_that_sorting_has_put_above_the_headings_is_refused(tmp_path):
    (tmp_path / "mine.csv").write_text("My plan\nS2,1\nstation,assigned\nS1,1")
    with pytest.raises(fireopt.InputError, match="row 2 is above the headings"):
        fireopt.check(fireopt.generate("shortage"), tmp_path / "mine.csv")


def test_a_front_is_read_from_its_dispatches():
    instance, plan = solved("engines-two-depots")
    front = fireopt.tables(instance, plan)["front"]
    typed = front[["dispatch"]].map(lambda text: text.replace(" → ", "->").replace(": ", ":"))
    assert fireopt.check(instance, typed).objective == pytest.approx(plan[-1].time)
    assert broken_rules(instance, front.assign(time=front["time"] - 0.01)) == {"time"}
    fire, depot = instance.fires[0].name, instance.depots[0].name
    assert "net speed" in broken_rules(instance, pd.DataFrame({"dispatch": [f"{depot} → {fire}: 1"]}))
    for text, message in [
        (f"{fire}: 1", "say which depot"),
        (f"{depot} → nowhere: 1", "unknown fire 'nowhere'"),
        (f"nowhere → {fire}: 1", "unknown depot 'nowhere'"),
        (f"{depot} → {fire}: 1, {fire}: 2", "twice"),
        (f"{depot} → {fire}: 1.5", "expected a fire and its engines"),
        (f"one more: {depot} → {fire}", "the first point"),
    ]:
        with pytest.raises(fireopt.InputError, match=f"row 0, column 'dispatch': .*{message}"):
            fireopt.check(instance, pd.DataFrame({"dispatch": [text]}))


@pytest.mark.parametrize("form", FORMS)
def test_a_long_front_with_long_dispatches_comes_back(tmp_path, form):
    day = fireopt.generate("engines", fires=60)
    fires = [fire.model_copy(update={"name": fire.name * 900}) for fire in day.fires]
    instance = day.replace(fires=fires, depots=[{"name": "D", "engines": int(day.least.sum()) + 340}])
    result = fireopt.solve(instance, "exact")
    assert isinstance(result.solution, EnginesPlan) and result.solution[1].add
    fireopt.save(result, tmp_path / form, instance=instance)
    assert plan_of(instance, tmp_path / form) == result.solution


def test_a_replan_follows_the_tables(tmp_path):
    instance, path = saved(tmp_path, "rescue", "plan.xlsx")
    assert fireopt.replan(instance, path, 10) == fireopt.replan(instance, solved("rescue")[1], 10)


@pytest.mark.parametrize("problem", ["engines", "rescue", "location", "helicopters", "shortage"])
def test_tables_without_a_checksum_are_read_and_a_typed_figure_is_refused(tmp_path, problem):
    """As version 1 saved them at first."""
    instance = fireopt.load(ROOT / "tests" / "released" / "v1" / f"{problem}.json")
    result = fireopt.load_result(ROOT / "tests" / "released" / "v1" / f"{problem}.result.json")
    fireopt.save(result, tmp_path / "plan", instance=instance)
    summary = tmp_path / "plan" / "summary.csv"
    write(summary, [row for row in rows_in(summary) if row[0] != "checksum"])
    assert fireopt.check(instance, tmp_path / "plan") == fireopt.check(instance, result)
    edit(summary, 7, "value", "-5")
    with pytest.raises(fireopt.InputError, match=r"summary\.csv, row 7"):
        fireopt.check(instance, tmp_path / "plan")


def test_a_released_folder_tells_a_typed_cell_from_an_outdated_one(tmp_path):
    released = ROOT / "tests" / "released" / "v1-units"
    folder = shutil.copytree(released / "plans" / "shortage", tmp_path / "plan")
    edit(folder / "stations.csv", 2, "assigned", 9)
    with pytest.warns(fireopt.InputWarning, match="out of date"):
        assert plan_of(fireopt.load(released / "shortage.json"), folder).assigned["S1"] == 9
    edit(folder / "stations.csv", 3, "penalty", 777)
    with pytest.raises(fireopt.InputError, match="has 777 where"):
        fireopt.check(released / "shortage.json", folder)


def test_a_plan_without_a_record_of_its_cells_must_agree_with_them_unless_only_the_instance_changed(tmp_path):
    released = ROOT / "tests" / "released" / "v1-units"
    for name in ("rescue.csv", "rescue.summary.csv"):
        shutil.copy(released / "plans" / name, tmp_path)
    instance, path = fireopt.load(released / "rescue.json"), tmp_path / "rescue.csv"
    slower = instance.replace(processing_time=2 * instance.processing_time)
    with pytest.warns(fireopt.InputWarning, match="out of date"):
        assert fireopt.check(slower, path).objective > fireopt.check(instance, path).objective
    header, *rows = rows_in(path)
    rows[-2:] = rows[:-3:-1]
    write(path, [header, *rows])
    with pytest.raises(fireopt.InputError, match=r"No record .* delete .*completion of visits"):
        fireopt.check(instance, path)
    write(path, [row[:2] for row in (header, *rows)])
    (tmp_path / "rescue.summary.csv").unlink()
    assert fireopt.check(instance, path).feasible


def test_a_copy_of_the_main_table_has_the_record_of_the_plan_beside_it(tmp_path):
    instance, path = saved(tmp_path, "rescue", "plan.csv")
    header, *rows = rows_in(path)
    write(copy := tmp_path / "mine.csv", [header, *reversed(rows)])
    with pytest.warns(fireopt.InputWarning, match="out of date"):
        assert fireopt.check(instance, copy).objective != fireopt.check(instance, path).objective
    edit(copy, 2, "departure", 777)
    with pytest.raises(fireopt.InputError, match="has 777 where"):
        fireopt.check(instance, copy)


@pytest.mark.parametrize("name", CASES)
def test_a_typed_objective_in_a_results_json_is_refused(tmp_path, name):
    instance, path = saved(tmp_path, name, "plan.json")
    with pytest.raises(fireopt.InputError, match="objective: is -5 where the plan gives"):
        fireopt.check(instance, json.loads(path.read_text()) | {"objective": -5})


def test_a_released_results_typed_objective_is_told_from_an_outdated_one():
    released = ROOT / "tests" / "released" / "v1-units"
    data = json.loads((released / "rescue.result.json").read_text())
    data["solution"]["routes"]["Urban rescue"].reverse()
    assert fireopt.check(released / "rescue.json", data).objective != data["objective"]
    with pytest.raises(fireopt.InputError, match="objective: is 1 where"):
        fireopt.check(released / "rescue.json", data | {"objective": 1})


def test_a_run_without_a_plan_leaves_none_to_read(tmp_path):
    result = fireopt.Result(problem="rescue", method="own", status="no_solution", seconds=1.0)
    for form in FORMS:
        fireopt.save(result, tmp_path / form, instance="storm")
        with pytest.raises(fireopt.InputError, match="holds no plan"):
            fireopt.check("storm", tmp_path / form)


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_plans_come_back_from_libreoffice(tmp_path):
    books = [saved(tmp_path, name, f"{name}.xlsx")[1] for name in CASES]
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", tmp_path / "again"]
    subprocess.run([*command, *books], check=True, capture_output=True, timeout=300)
    for name in CASES:
        assert fireopt.check(solved(name)[0], tmp_path / "again" / f"{name}.xlsx") == fireopt.check(
            *solved(name)
        )


@pytest.mark.parametrize("form", ["plan.json", "plan.csv"])
def test_a_plan_passes_to_a_variant_of_its_problem_without_its_claims(tmp_path, form):
    class Relative(ShortageInstance):
        problem: Literal["relative"] = "relative"

    instance, path = saved(tmp_path, "shortage", form)
    result = result_of(*solved("shortage"))
    fireopt.variant("shortage", Relative, rules=lambda instance, plan: [])
    try:
        relative = Relative.extending(instance)
        assert (
            fireopt.check(relative, path) == fireopt.check(relative, result) == fireopt.check(instance, path)
        )
        with pytest.raises(fireopt.InputError, match="is for problem 'shortage'"):
            fireopt.save(result, tmp_path / "other.json", instance=relative)
    finally:
        unregister("relative")


def test_a_fleet_as_r_writes_it_is_read(tmp_path):
    (tmp_path / "today.csv").write_text(
        '"","station_name","engine","ladder"\n"1","Central",3,1\n"2","Harbour",1,NA\n'
    )
    fleet = {"Central": {"engine": 3, "ladder": 1}, "Harbour": {"engine": 1}}
    assert fireopt.check("small-town", tmp_path / "today.csv") == fireopt.check("small-town", fleet)


def test_a_table_that_a_failed_export_has_emptied_is_no_plan(tmp_path):
    instance, folder = saved(tmp_path, "shortage")
    (folder / "stations.csv").write_text("")
    with pytest.raises(fireopt.InputError, match=r"stations\.csv: is empty"):
        fireopt.check(instance, folder)
