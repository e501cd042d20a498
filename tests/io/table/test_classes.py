from math import inf, nan

import pytest
from domain_helpers import refusal
from openpyxl import Workbook

from steinerx._read.table.classes import read_classes

COSTS = {11: 10, 24: inf, 52: 1.2}


def read(tmp_path, text):
    (tmp_path / "classes.csv").write_text(text)
    return read_classes(tmp_path / "classes.csv")


@pytest.mark.parametrize(
    "text",
    [
        "class,cost\n11,10\n24,\n52,1.2\n",
        "24,null\n11,10\n52,1.2",
        "Land cover 2021\n\nWert;Kosten;Name\n11;10;Wasser\n24;NaN;Stadt\n52;1,2;Busch\n",
        "# costs\n11 10 open water\n24 inf town  # no way\n52 1.2 shrub\n",
        "cost\tname\tvalue\n10\twater\t11\n\ttown\t24\n1.2\tshrub\t52\n",
        'class,name,cost\n11,"open\nwater",10\n24,"town\n# 2, old",\n52,12" shrub,1.2\n',
        "class,cost\n11,$10\n24,\n52,US$ 1.2\n",
        "11;10 €\n24;\n52;1,20 EUR\n",
        "class cost (EUR/m)\n11 €10\n24 inf\n52 €1.2\n",
        "value,class,cost\n11,lake #2,10\n24,town,\n52,shrub,1.2 # dry, and low\n",
        ",class,cost\n0,11,10.0\n1,24,\n2,52,1.2\n",
    ],
)
def test_dialects(tmp_path, text):
    assert read(tmp_path, text) == COSTS


def test_a_workbook_and_a_dict(tmp_path):
    book = Workbook()
    for row in [("class", "cost"), (11, 10), (24, None), (52, 1.2)]:
        book.active.append(row)
    book.save(tmp_path / "classes.xlsx")
    assert read_classes(tmp_path / "classes.xlsx") == COSTS
    for blank in (None, nan, inf):
        assert read_classes({11: 10, "24": blank, 52.0: 1.2}) == COSTS
    assert "class 11 is -1" in refusal(read_classes, {11: -1})


def test_a_class_may_be_free(tmp_path):
    assert read(tmp_path, "class,cost\n1,1\n2,0\n") == read_classes({1: 1, 2: 0}) == {1: 1, 2: 0}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("class,cost\n11,1\n12,-2", "line 3: the cost of class 12 is -2"),
        ("class,cost\n11,$1\n12,2 €", "costs in $ and €"),
        ("11,-inf", "line 1: the cost of class 11 is -inf"),
        ("11,1\n11.0,1", "line 2: class 11 is also in line 1"),
        ("11,1\n12,high", "'high', which is not a number"),
        ("11,1\nwater,2", "line 2: the class is 'water'"),
        ("11,1\n52,1,2", "line 2: 3 numbers"),
        ("class,cost\n11,1\n52,1,2", "line 3: more values than titles"),
        ('11,"1,200"', "could be 1.2 or 1200"),
        ('11,1,"water\n12,2,town\n13,3,shrub"', "line 1: a quote is never closed"),
        ("class,cost", "no classes"),
    ],
)
def test_refusals(tmp_path, text, cause):
    assert cause in refusal(read, tmp_path, text)
