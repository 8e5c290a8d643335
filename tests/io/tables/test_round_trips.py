import tempfile
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import openpyxl
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import fireopt
from fireopt.core.arrays import Floats
from fireopt.core.records import Instance, Record
from fireopt.instances.fields import ByName, Count, Flag, MaybeNamed, Name, Named, Number
from fireopt.instances.matrix import Axis, Matrix
from fireopt.io.tables.saving import write_csv
from fireopt.io.tables.writing import instance_sheets
from fireopt.problems.registry import PROBLEMS
from fireopt.tabular.book_reading import BookReading
from fireopt.tabular.cells import cell_from
from fireopt.tabular.text import escape
from support import case_data

# Awkward names are often one typo apart, which is warned of.
pytestmark = pytest.mark.filterwarnings("ignore::fireopt.InputWarning")
AWKWARD = [
    *(
        "a,b",
        "a;b",
        "a|b",
        "a、b",
        "；",
        "a،b",
        'say "hi"',
        '"q"',
        " lead",
        "trail ",
        " ",
        "two\nlines",
        "cr\r\nlf",
        "tab\tbed",
    ),
    *("nul\0", "\x1b[31m", "=1+1", "'=1+1", "+49", "-", "@home", "'", "'s-Hertogenbosch", "#N/A", "#1", "NA"),
    *("null", "007", "7", "1.0", "060750479.01", "1,234", "TRUE", "x", "X", "Start", "(start)", "_x0041_"),
    *(
        "x005F_",
        "[1]",
        "{}",
        "a.b",
        "消防站",
        "ایستگاه\u200cیک",
        "é",
        "e\u0301",
        "\ufeffmark",
        "sep=;",
        "Unnamed: 2",
    ),
    *("Total", "OriginID", "to_id", "duration", "min"),
    *("value", "name", "from", "to", "unit", "station", "fire", "notes", "depot\\fire", '="007"', "\uffff"),
]
NAMES = st.sampled_from(AWKWARD) | st.text(min_size=1, max_size=6)
CASE_NAMES = ["engines-two-depots", "rescue-collaboration", "location", "helicopters", "shortage"]


def assert_round_trips(instance, forms=("folder", "book.xlsx")):
    with tempfile.TemporaryDirectory() as scratch:
        for name in forms:
            fireopt.save(instance, Path(scratch, name))
            assert fireopt.load(Path(scratch, name)).to_dict() == instance.to_dict()


def names_in(data):
    """Every name that a case declares or uses."""
    lists = [value for value in data.values() if isinstance(value, list)]
    records = [item for items in lists for item in items if isinstance(item, dict)]
    words = [word for record in records for word in record.get("capabilities", [record.get("trajectory")])]
    return list(
        dict.fromkeys([*data.get("vehicle_types", []), *(r["name"] for r in records), *filter(None, words)])
    )


def renamed(data, new):
    if isinstance(data, dict):
        return {new.get(key, key): renamed(value, new) for key, value in data.items()}
    if isinstance(data, list):
        return [renamed(value, new) for value in data]
    return new.get(data, data) if isinstance(data, str) else data


@pytest.mark.parametrize("problem", PROBLEMS)
def test_examples_and_generated_instances_survive(problem):
    for source in [*PROBLEMS[problem].examples, fireopt.generate(problem, seed=1)]:
        assert_round_trips(fireopt.load(source))


@pytest.mark.parametrize("name", CASE_NAMES)
def test_each_awkward_name_survives(name):
    data = case_data(name)
    old = names_in(data)
    for shift in range(0, len(AWKWARD), 4):
        new = dict(zip(old, AWKWARD[shift:] + AWKWARD[:shift], strict=False))
        forms = ["folder"] if shift % 16 else ["folder", "book.xlsx"]
        assert_round_trips(fireopt.load(renamed(data, new) | {"description": AWKWARD[shift]}), forms)


@settings(max_examples=20, phases=[Phase.generate])
@given(st.sampled_from(CASE_NAMES), st.data())
def test_any_names_survive(name, drawn):
    data = case_data(name)
    old = names_in(data)
    new = drawn.draw(
        st.lists(NAMES.filter("start".__ne__), min_size=len(old), max_size=len(old), unique=True)
    )
    assert_round_trips(fireopt.load(renamed(data, dict(zip(old, new, strict=True)))))


@given(st.sampled_from(AWKWARD) | st.text("_x005FA'= \n\r#", max_size=14) | st.text(), st.booleans())
def test_escaping_is_undone_and_starts_no_formula(text, typed):
    assert cell_from(escape(text, typed=typed), is_file=True) == text
    assert typed or escape(text)[0] not in "=+-@\t\r "


def test_numbers_keep_every_digit():
    numbers = [0.1 + 0.2, 5e-324, 1e-7, 999_999_999_999.999, 1.234, *np.random.default_rng(0).random(50)]
    fires = [{"name": f"{n},5", "spread_speed": number} for n, number in enumerate(numbers)]
    data = {"problem": "engines", "fighting_speed": 1 / 3, "depots": [{"name": "D", "engines": 9}]}
    assert_round_trips(fireopt.load(data | {"fires": fires, "travel_time": [numbers]}))


def test_an_incident_named_start_null_cells_and_empty_lists_survive():
    data = renamed(case_data("rescue"), {"I1": "start", "I2": "(Start)"}) | {"description": ""}
    data["processing_time"][2] = [None] * 4
    data["units"][2]["capabilities"] = data["incidents"][3]["needs"] = []
    assert_round_trips(fireopt.load(data))
    assert_round_trips(fireopt.load(data | {"travel_time": data["travel_time"][0]}))
    for travel_time in ([[]], [[[]]] * 3):
        nothing = {"incidents": [], "processing_time": [[]] * 3, "travel_time": travel_time}
        assert_round_trips(fireopt.load(data | nothing))


@pytest.mark.parametrize("shape", [(), (9, 9), (9, 9, 2)])
def test_each_form_of_a_matrix_survives(shape):
    data = case_data("location") | {"travel_cost": np.random.default_rng(0).random(shape)}
    data["stations"][0]["existing"], data["stations"][3]["existing"] = {}, {"type2": 1}
    data["incidents"][0]["needs"] = {}
    assert_round_trips(fireopt.load(data | {"fleet_limit": {"type1": 7}}))


def test_each_form_of_service_and_empty_legs_survive():
    data = case_data("helicopters") | {"evolutions": [4, 10], "start_time": "08:30"}
    data["water"][0]["service"], data["fires"][0]["service"] = {"H1": 1, "H2": 2, "H3": 3}, [3, 2, 1]
    data["flight_time"]["H1"]["B1"], data["flight_time"]["H3"] = {}, {}
    assert_round_trips(fireopt.load(data))
    assert_round_trips(fireopt.load(renamed(data, {"W1": "value"})))


def test_a_list_too_long_for_a_cell_survives():
    data = case_data("rescue")
    data["units"][0]["capabilities"] += [f"{n:0100}" for n in range(400)]
    assert_round_trips(fireopt.load(data))


def test_a_name_that_looks_like_a_formula_is_text_in_both_forms(tmp_path):
    instance = fireopt.load(renamed(case_data("shortage"), {"S1": "=1+1"}))
    fireopt.save(instance, tmp_path / "book.xlsx")
    fireopt.save(instance, tmp_path / "folder")
    cell = openpyxl.load_workbook(tmp_path / "book.xlsx")["stations"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    assert "\n'=1+1," in (tmp_path / "folder" / "stations.csv").read_text()


class Shift(Record):
    first: Count
    night: Flag = False


class Crew(Record):
    name: Name
    shift: Shift | None = None
    breaks: tuple[Shift, ...] = ()
    scores: tuple[Number, ...] | None = None


class Sixth(Instance):
    problem: Literal["sixth"] = "sixth"
    crews: Named[Crew]
    tools: MaybeNamed[Name] | None = None
    swaps: ByName[ByName[Number]]
    wage: Annotated[Floats, Matrix((Axis("crew", "crews"),))]


def test_a_sixth_problem_needs_no_table_code(tmp_path):
    crews = [
        {"name": "A", "shift": {"first": 1, "night": True}, "scores": [-1.5, 2]},
        {"name": "B", "breaks": [{"first": 3}], "scores": []},
    ]
    instance = Sixth(crews=crews, tools=[], swaps={"A": {"B": -2}}, wage=[1, 2])
    for name, rows in instance_sheets(instance).items():
        write_csv(tmp_path / f"{name}.csv", rows)
    assert Sixth(**BookReading(tmp_path, lambda name: Sixth).read()[0].fields) == instance
