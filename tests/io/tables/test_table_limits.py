import tracemalloc
import zipfile

import pytest

import fireopt
from fireopt.core import limits
from fireopt.io.tables.saving import write_workbook
from support.tables import FILES, folder_of, refusal, workbook_of


def frugal_refusal(source):
    """The refusal's message, which must come before much memory is used."""
    fireopt.load(FILES / "exports" / "own-headings")
    tracemalloc.start()
    try:
        message = refusal(source)
        assert tracemalloc.get_traced_memory()[1] < 50 * 2**20
    finally:
        tracemalloc.stop()
    return message


def test_a_huge_file_is_not_read(tmp_path):
    folder = folder_of(tmp_path)
    for file, source in [(folder / "fires.csv", folder), (tmp_path / "big.xlsx",) * 2]:
        with file.open("ab") as opened:
            opened.truncate(limits.MAX_FILE_BYTES + 1)
        assert "larger than the limit of 512 MiB" in frugal_refusal(source)


def test_a_zip_bomb_is_not_unpacked(tmp_path):
    path = workbook_of(tmp_path)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 2**24)
    assert "200 times its size" in frugal_refusal(path)


def test_far_flung_cells_count_towards_the_limit(tmp_path):
    def edit(book):
        for row in range(1, 100):
            book["fires"].cell(row * 10_000, limits.MAX_SHEET_COLUMNS, 1)

    assert "a sheet is past the limit of 20,000,000 cells" in frugal_refusal(workbook_of(tmp_path, edit))


def test_one_cell_in_the_far_corner_is_named(tmp_path):
    path = workbook_of(tmp_path, lambda book: book["fires"].cell(2000, 2**14, 1))
    assert "row 2000, column XFD" in frugal_refusal(path)


def test_a_csv_file_past_a_limit_is_refused(tmp_path):
    long = "name,spread_speed\n" + "F,1\n" * (limits.MAX_ITEMS + 1)
    assert "fires.csv: has more than the limit of 200,000 rows" in refusal(folder_of(tmp_path, fires=long))
    ragged = "name,spread_speed\n" + "F,1\n" * 10_000 + "," * 10_000
    assert "limit of 100,000,000 cells" in frugal_refusal(folder_of(tmp_path, fires=ragged))


def test_lists_that_call_for_a_huge_matrix_are_refused_before_it_is_made(tmp_path):
    names = "".join(f"N{n},1\n" for n in range(10_001))
    changes = {"fires": f"name,spread_speed\n{names}", "depots": f"name,engines\n{names}"}
    found = refusal(folder_of(tmp_path, **changes, travel_time="depot,fire,value\nN1,N1,1\n"))
    assert "travel_time.csv: would have more than the limit of 100,000,000 cells" in found


def test_what_a_workbook_cannot_hold_is_not_written(tmp_path):
    instance = fireopt.load("huzhong")
    with pytest.raises(fireopt.InputError, match="32,767 characters"):
        fireopt.save(instance.replace(description="x" * 40_000), tmp_path / "book.xlsx")
    with pytest.raises(fireopt.InputError, match="too large for a workbook"):
        write_workbook(tmp_path / "book.xlsx", {"wide": [[1] * (limits.MAX_SHEET_COLUMNS + 1)]})
    assert not list(tmp_path.iterdir())
