"""Which column of a table holds the classes, and what forbids one."""

import math

import pytest

import steinerx as sx
from steinerx._read.table.classes import read_classes


def read(folder, text):
    (folder / "classes.csv").write_text(text)
    return read_classes(folder / "classes.csv")


@pytest.mark.parametrize("title", ["class", "Value", "gridcode"])
def test_an_id_that_numbers_the_rows_is_not_taken_for_the_class(tmp_path, title):
    assert read(tmp_path, f"id,{title},cost\n1,2,5\n2,1,7\n") == {2: 5, 1: 7}


def test_an_id_is_the_class_only_if_no_other_column_could_be(tmp_path):
    assert read(tmp_path, "id,area,cost\n1,2.5,5\n2,1,7\n") == {1: 5, 2: 7}
    with pytest.raises(sx.InputError, match="'id' and 'landuse' could each hold"):
        read(tmp_path, "id,landuse,cost\n1,2,5\n2,1,7\n")


def test_a_missing_value_of_pandas_forbids_its_class():
    pandas = pytest.importorskip("pandas")
    assert read_classes(pandas.Series({1: 2, 5: None}, dtype="Int64")) == {1: 2, 5: math.inf}
