import datetime
import shutil
import zipfile
from pathlib import Path

import openpyxl
import pytest

import fireopt
from fireopt.tabular.cells import text_of
from fireopt.tabular.sources.workbooks import Workbook
from support import case
from support.tables import ENGINES_DATA, FILES, refusal, warned, workbook_of


def typing(sheet, place, value, number_format=None):
    def edit(book):
        book[sheet][place] = value
        if number_format:
            book[sheet][place].number_format = number_format

    return edit


def rewritten(path, old, new):
    """The workbook with its XML changed, for what openpyxl cannot write."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in content for content in parts.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content.replace(old, new))
    return path


def test_a_merged_title_an_offset_table_and_numbers_as_text_are_read(tmp_path):
    def edit(book):
        times = book["travel_time"]
        times.move_range("A1:C3", rows=3, cols=2)
        times["A1"], times["D5"] = "Travel times", " 0,5 "
        times.merge_cells("A1:E2")
        times["XFD20000"].number_format = "0.00"
        book["fires"].title = " Fires list"
        book[" Fires list"].title = "FIRES "
        book.create_sheet("Notes")["A1"] = "=1/0"

    assert fireopt.load(workbook_of(tmp_path, edit)) == fireopt.load(ENGINES_DATA)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (typing("fires", "B2", datetime.date(2024, 5, 1)), "row 2, column B ('spread_speed'): holds a date"),
        (typing("fires", "A2", datetime.date(2024, 1, 2)), "row 2, column A ('name'): holds a date"),
        (typing("fires", "B2", datetime.time(1, 30)), "must be a number, got '01:30'"),
        (typing("fires", "B2", 0.1, "0%"), "got the percentage '10%'"),
        (
            typing("fires", "B3", "=1+1"),
            "row 3, column B ('spread_speed'): is a formula without a saved result",
        ),
        (typing("fires", "B2", "#DIV/0!"), "holds the error #DIV/0!"),
        (typing("fires", "B2", True), "must be a number, got 'TRUE'"),
        (
            lambda book: book["fires"].merge_cells("B2:B3"),
            "row 3, column B ('spread_speed'): is part of the merged",
        ),
    ],
)
def test_a_cell_that_could_be_misread_is_refused(tmp_path, edit, message):
    found = refusal(workbook_of(tmp_path, edit))
    assert "sheet 'fires'" in found
    assert message in found


def test_a_formula_gives_its_saved_result(tmp_path):
    path = rewritten(workbook_of(tmp_path, typing("fires", "B3", "=3+4")), b"</f><v />", b"</f><v>7</v>")
    assert fireopt.load(path).fires[1].spread_speed == 7


def test_the_zero_that_xlsxwriter_saves_for_a_formula_is_no_result(tmp_path):
    path = rewritten(
        workbook_of(tmp_path, typing("travel_time", "B3", "=3+4")), b"</f><v />", b"</f><v>0</v>"
    )
    assert "without a saved result" in refusal(path)
    assert fireopt.load(rewritten(path, b' fullCalcOnLoad="1"', b"")).travel_time[1, 0] == 0


def test_a_unit_of_time_in_a_number_format_is_converted(tmp_path):
    def edit(book):
        book["settings"].append(["time_unit", "minutes"])
        typing("travel_time", "B2", 90, '0.0 "s"')(book)

    assert fireopt.load(workbook_of(tmp_path, edit)).travel_time[0, 0] == 1.5
    path = edited_ods(tmp_path, b"<text:p>1.25</text:p>", b"<text:p>1.3 h</text:p>")
    assert "'1.25 h' has a unit" in refusal(path)


def test_a_number_used_as_a_name_keeps_the_zeros_that_it_shows(tmp_path):
    def edit(book):
        typing("fires", "A2", 60750479.01, "000000000.00")(book)
        book["fires"]["A3"] = book["travel_time"]["C1"] = 7
        book["travel_time"]["B1"] = "060750479.01"

    assert [fire.name for fire in fireopt.load(workbook_of(tmp_path, edit)).fires] == ["060750479.01", "7"]


def test_a_merged_label_a_clock_time_and_a_flag_are_read(tmp_path):
    instance = case("helicopters")[0].replace(start_time="08:30")
    fireopt.save(instance, tmp_path / "day.xlsx")
    book = openpyxl.load_workbook(tmp_path / "day.xlsx")
    book["flight_time"].merge_cells("A2:A8")
    for name, value in book["settings"].iter_rows():
        if name.value == "start_time":
            value.value, value.number_format = datetime.time(8, 30), "hh:mm"
    book.save(tmp_path / "day.xlsx")
    assert fireopt.load(tmp_path / "day.xlsx") == instance


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is not an .xlsx"),
        (b"name,engines\n", "is not an .xlsx"),
        (b"\xd0\xcf\x11\xe0 ", "has a password, or is damaged"),
    ],
)
def test_other_files_under_the_name_are_refused(tmp_path, content, message):
    (tmp_path / "data.xlsx").write_bytes(content)
    assert message in refusal(tmp_path / "data.xlsx")


def test_a_damaged_sheet_is_refused(tmp_path):
    assert "is damaged" in refusal(rewritten(workbook_of(tmp_path), b"</sheetData>", b"<row>"))


@pytest.mark.parametrize("suffix", ["ods", "xls"])
def test_a_workbook_saved_by_libreoffice_is_read(suffix):
    assert fireopt.load(FILES / f"valley.{suffix}") == fireopt.load(ENGINES_DATA)


def edited_ods(tmp_path, old, new):
    return rewritten(Path(shutil.copy(FILES / "valley.ods", tmp_path)), old, new)


@pytest.mark.parametrize("suffix", ["ods", "xls"])
def test_libreoffices_cells_are_read_one_by_one(suffix):
    table = Workbook(FILES / f"valley.{suffix}").read("#cells")
    cells = dict(zip(table.rows.tolist(), table.cells(1), strict=True))
    day = "26:00:00" if suffix == "ods" else "93600 s"
    texts = ["2", "10%", "007", "02:00", day, "label", "Łódź"]
    assert [text_of(cells[row]) for row in (2, 5, 6, 7, 8, 11, 14)] == texts
    for row, cause in [(3, "error"), (4, "error"), (9, "date"), (13, "merged cells B12:B13")]:
        assert cause in cells[row].reason


def test_a_formula_without_a_result_and_a_vast_repeated_row_are_refused_in_ods(tmp_path):
    number = b'office:value-type="float" office:value="1.5" calcext:value-type="float"><text:p>1.5</text:p>'
    assert "without a saved result" in refusal(edited_ods(tmp_path, number, b'table:formula="of:=1+1">'))
    vast = b'<table:table-row table:number-rows-repeated="999999999" '
    assert "limit" in refusal(edited_ods(tmp_path, b"<table:table-row ", vast))


def test_a_time_cell_of_more_than_a_day_is_a_duration_and_no_default_of_calamine_is_relied_on(tmp_path):
    def edit(book):
        book["settings"].append(["time_unit", "hours"])
        book["travel_time"]["B2"] = datetime.timedelta(hours=36)

    instance, warnings = warned(workbook_of(tmp_path, edit))
    assert (instance.travel_time[0, 0], warnings) == (36, [])


@pytest.mark.parametrize("suffix", ["ods", "xls"])
def test_a_workbook_that_is_cut_off_is_refused(tmp_path, suffix):
    (tmp_path / f"cut.{suffix}").write_bytes((FILES / f"valley.{suffix}").read_bytes()[:3000])
    assert "is damaged" in refusal(tmp_path / f"cut.{suffix}")


def test_a_time_cell_is_a_duration(tmp_path):
    fireopt.save(case("location")[0].replace(time_unit="minutes"), tmp_path / "town.xlsx")
    book = openpyxl.load_workbook(tmp_path / "town.xlsx")
    book["response_time"]["B2"], book["response_time"]["C2"] = (
        datetime.time(0, 4, 30),
        datetime.timedelta(days=1.5),
    )
    next(
        value for name, value in book["settings"].rows if name.value == "damage.total"
    ).value = datetime.time(0, 30)
    book.save(tmp_path / "town.xlsx")
    town = fireopt.load(tmp_path / "town.xlsx")
    assert (*town.response_time[0, :2], town.damage.total) == (4.5, 2160, 30)
