import datetime

import openpyxl
import pytest

from steinerx import InputError
from steinerx._read.table import read_table

ROWS = [["Name", "X", "Y", "Mass"], ["A", 0.5, 1, 2], [7, "1,5", -2.25, None]]


def save(tmp_path, **sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append(row)
        if title == "hidden":
            sheet.sheet_state = "hidden"
    workbook.save(tmp_path / "wells.XLSX")
    return tmp_path / "wells.XLSX"


@pytest.mark.parametrize(
    "sheets",
    [
        {"wells": ROWS},
        {"wells": [["Wells", 2024], [], *([None, *row] for row in ROWS), [], ["# checked"]]},
        {"cover": [["Report"], [1, 2]], "hidden": [["x", "y"], [9, 9]], "wells": ROWS},
    ],
)
def test_the_table_is_found(tmp_path, sheets):
    table = read_table(save(tmp_path, **sheets))
    assert table.points.tolist() == [[0.5, 1], [1.5, -2.25]]
    assert (table.names, table.mass, table.notes) == (["A", "7"], [2, None], ())


def test_no_header(tmp_path):
    assert read_table(save(tmp_path, empty=[], wells=[[1, 2, 3]])).points.tolist() == [[1, 2, 3]]


def test_a_second_table_is_refused_unless_it_is_a_copy(tmp_path):
    assert read_table(save(tmp_path, new=ROWS, old=ROWS)).names == ["A", "7"]
    with pytest.raises(InputError, match=r"'new' and 'old' could each be the table; hide"):
        read_table(save(tmp_path, new=ROWS, old=ROWS[:2]))


def test_a_name_that_looks_like_a_formula(tmp_path):
    assert read_table(save(tmp_path, wells=[ROWS[0], ["=1+1", 0, 0]])).names == ["=1+1"]


@pytest.mark.parametrize("cell", ["=D1*2", datetime.date(2024, 5, 1), True, "#DIV/0!"])
def test_cells_that_are_no_numbers(tmp_path, cell):
    with pytest.raises(InputError, match=r"sheet row 2 \('A'\): mass is .* not a number"):
        read_table(save(tmp_path, wells=[ROWS[0], ["A", 0, 0, cell]]))


def test_empty_truncated_and_mislabelled_files(tmp_path):
    with pytest.raises(InputError, match="no terminals"):
        read_table(save(tmp_path, wells=[]))
    path = save(tmp_path, wells=ROWS)
    whole = path.read_bytes()
    for content in (whole[: len(whole) // 2], whole[:-5], b"x,y\n0,0\n"):
        path.write_bytes(content)
        with pytest.raises(InputError, match=r"not a readable \.xlsx"):
            read_table(path)
    (tmp_path / "wells.csv").write_bytes(whole)
    with pytest.raises(InputError, match=r"not text but .*spreadsheet"):
        read_table(tmp_path / "wells.csv")
