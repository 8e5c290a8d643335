"""Scenarios in JSON, workbooks and folders, as saved and as typed by hand, and the commands that take them."""

import json
import shutil

import jsonschema
import numpy as np
import pytest

import fireopt
from fireopt import InputError, InputWarning, Scenarios
from fireopt.core.digest import digest_of
from fireopt.problems.registry import problem_named
from support.scenarios import CASES, FAMILIES, case

TOWN = fireopt.load("small-town")
TYPED = (CASES / "typed.csv").read_text()
HEADER = "scenario,probability,field,station,incident,value,factor\n"


@pytest.fixture
def typed(tmp_path):
    """Loads a saved instance to which a sheet of scenarios has been added."""

    def load(text, base=TOWN):
        shutil.rmtree(tmp_path / "typed", ignore_errors=True)
        fireopt.save(base, tmp_path / "typed")
        (tmp_path / "typed" / "scenarios.csv").write_text(text)
        return fireopt.load(tmp_path / "typed")

    return load


@pytest.mark.parametrize("form", ["many.json", "many.xlsx", "many"])
@pytest.mark.parametrize("family", FAMILIES)
def test_what_is_saved_is_loaded(tmp_path, family, form):
    many = next(iter(problem_named(f"{family}-scenarios").samples.small(0)))
    many = many.replace(risk="regret", names=["=1+1", "007", "Total, all"], description="Ours")
    for _ in range(2):
        fireopt.save(many, tmp_path / form)
    assert fireopt.load(tmp_path / form) == many
    jsonschema.validate(many.to_dict(), fireopt.schema(many.problem))


@pytest.mark.parametrize("form", ["saved.json", "saved.xlsx", "saved"])
def test_files_of_this_format_keep_their_numbers(form):
    many = fireopt.load(CASES / form)
    assert digest_of(many) == "570804fcdc6e5f58c90bf8c37cd19119"
    assert (many.risk, many.level, many.sampling.seed) == ("cvar", 0.5, 7)
    assert many.redrawn(3, 7).values("processing_time") == pytest.approx(
        many.values("processing_time"), nan_ok=True
    )


def test_a_typed_sheet(typed):
    many = typed(TYPED)
    rush, night, flood, normal = many.instances()
    expected = 1.5 * TOWN.times
    expected[0] = 2 * TOWN.times[0]
    expected[0, 1] = 12.5
    assert (rush.times == expected).all()
    assert (night.frequencies == TOWN.frequencies / 2).all()
    assert (night.needs - TOWN.needs).sum() == 1
    assert np.argwhere(np.isinf(flood.times)).tolist() == [[1, 0]]
    assert normal == TOWN
    assert (many.names[0], many.probabilities.tolist()) == ("rush hour", [0.25, 0.35, 0.05, 0.35])


def test_the_form_of_a_sheet_does_not_matter(typed):
    header, *rows = TYPED.replace(",", ";").replace(".", ",").replace("0,25", "25%").splitlines()
    rows[1] = rows[1].replace("rush hour", "Rush  Hour").replace("Central", "central")
    assert typed("\n".join(["Our scenarios", "", header.title(), *rows])) == typed(TYPED)


def test_a_stated_unit_is_never_dropped(typed):
    row = "a,,response_time,North,Docks,{},\n"
    for text in (HEADER + row.format("90 s"), HEADER.replace("value", "value (s)") + row.format(90)):
        assert typed(text).scenario(0).times[2, 1] == 1.5
    with pytest.raises(InputError, match="speaks of seconds"):
        typed("Times in seconds\n" + HEADER + row.format(90))
    storm = fireopt.load("storm").replace(start_time="14:00")
    assert typed("scenario,field,incident,value\n1,release,*,14:45", storm).values("release").min() == 45


def test_a_scenario_may_tell_the_types_apart(typed, tmp_path):
    many = typed("scenario,field,station,incident,type,factor\n1,response_time,*,*,ladder,2\n2,none")
    assert (many.scenario(0).times == np.stack([TOWN.times, 2 * TOWN.times], axis=2)).all()
    for form in ("again.json", "again.xlsx"):
        fireopt.save(many, tmp_path / form)
        assert fireopt.load(tmp_path / form) == many


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,0.5,none\nb,0.4,none", "sum to 0.9; 0.1 is left after the last, scenario 2"),
        ("a,0.5,none\nb,,none", r"row 3, column B \('probability'\): scenario 2 \('b'\): has no probability"),
        ("a,0.5,none\na,0.4,none", "row 3.*another probability"),
        ("a,,none\nb,,capacity,North,,2,", r"row 3.*scenario 2 \('b'\): 'capacity' may not vary"),
        ("a,,frequency,,Docks,-1,", "row 2.*scenario 1.*must be from 0"),
        ("a,,frequency,,Dock,1,", "did you mean 'Docks'"),
        ("a,,frequency,North,Docks,1,", "has no station"),
        ("a,,response_time,,Docks,1,", "needs a name under 'station'"),
        ("a,,frequency,,Docks,1,2", "not both"),
        ("a,,frequency,,Docks,,", "needs a value or a factor"),
        ("a,,frequency,,Docks,,20%", "percentage"),
        ("a,,frequency,,Docks,1,\na,,frequency,,Docks,2,", "row 3.*an earlier row changes too"),
        ("a,,response_time,North,*,1,\na,,response_time,*,Docks,2,", "row 3.*an earlier row changes too"),
        ("a,,frequency,,Docks,1,\n,,frequency,,Terminal,2,", "name the scenario in each row"),
        ("a,,frequency,,Docks,1,\na,,,,Terminal,2,", "name the field in each row"),
        ("a,,none\nSource: our log", "write none as the field"),
        ("a,,needs,,,,1.5", "scenario 1.*must be a whole number"),
    ],
)
def test_mistakes_in_a_sheet_are_named(typed, rows, message):
    with pytest.raises(InputError, match=message):
        typed(HEADER + rows)


def test_a_sheet_of_the_users_own_stays_unread_and_a_missing_one_is_named(typed, tmp_path):
    with pytest.warns(InputWarning, match="not read: scenarios.csv"):
        assert typed("idea,cost\nmore ladders,3") == TOWN
    with pytest.raises(InputError, match=r"is in the way|holds another instance"):
        fireopt.save(Scenarios(TOWN, [{}]), tmp_path / "typed")
    with pytest.raises(InputError, match="did you mean 'field'"):
        typed(TYPED.replace("field", "feild"))
    fireopt.save(Scenarios(TOWN, [{}]), tmp_path / "many")
    (tmp_path / "many" / "scenarios.csv").unlink()
    with pytest.raises(InputError, match=r"scenarios\.csv is missing"):
        fireopt.load(tmp_path / "many")


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_a_saved_plan_is_checked_again(tmp_path, family):
    many = next(iter(problem_named(f"{family}-scenarios").samples.small(0))).replace(risk="worst")
    result = fireopt.solve(many, "tight")
    for form in ("plan.json", "plan.xlsx", "plan"):
        fireopt.save(result, tmp_path / form, instance=many)
        assert fireopt.check(many, tmp_path / form).objective == result.objective
    assert fireopt.load_result(tmp_path / "plan") == result
    assert fireopt.check(many.mean_instance(), result).feasible
    jsonschema.validate(result.to_dict(), fireopt.schema(many.problem, "result"))


@pytest.mark.filterwarnings("error")
def test_a_plan_saved_for_the_base_is_checked_without_a_warning(tmp_path):
    many, _ = case("location")
    result = fireopt.solve(many.base, "tight")
    fireopt.save(result, tmp_path / "plan.xlsx", instance=many.base)
    assert fireopt.check(many, tmp_path / "plan.xlsx") == fireopt.check(many, result)


def test_the_commands(cli, tmp_path):
    many, result = tmp_path / "many.xlsx", tmp_path / "result.json"
    drawn = ("--vary", "response_time=lognorm(0.3)", "--shared", "response_time", "--count", 3, "--seed", 2)
    assert cli("sample", "small-town", *drawn, "-o", many).status == 0
    expected = Scenarios.sample(TOWN, {"response_time": "lognorm(0.3)"}, 3, 2, shared=True)
    assert fireopt.load(many) == expected
    risk = ("--risk", "cvar", "--level", 0.5)
    assert cli("solve", many, "--method", "tight", *risk, "-o", result).status == 0
    solved = fireopt.load_result(result)
    assert solved.objective_name == "CVaR at 0.5"
    assert solved.instance_digest == digest_of(expected.replace(risk="cvar", level=0.5))
    assert json.loads(cli("check", many, result, *risk, "--json").out)["objective"] == solved.objective
    assert json.loads(cli("check", many, result, "--json").out)["objective"] < solved.objective


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("solve", "storm", "--risk", "cvar"), "is for a set of scenarios"),
        (("solve", "MANY", "--level", 0.5), "add --risk cvar"),
        (("sample", "storm"), "give a field and its distribution"),
        (("sample", "storm", "--vary", "lognorm(1, scale=2)"), "expected FIELD=DISTRIBUTION"),
        (("close", "MANY", "S1"), "close it in their base"),
        (("replan", "MANY", "none.json", "--at", 1), "cannot be re-planned"),
    ],
)
def test_commands_refuse_clearly(cli, tmp_path, arguments, message):
    fireopt.save(case("location")[0], tmp_path / "many.json")
    ended = cli(*(tmp_path / "many.json" if word == "MANY" else word for word in arguments))
    assert ended.status == 2
    assert message in ended.err
