import random

import numpy as np
import pytest

from steinerx import InputError
from steinerx._read.table import read_table

POINTS = [[0.5, -1.25], [1200.5, 3.0], [7.0, 0.125]]
NAMES = ["Zürich", "New York", "=1+1"]
CLEAN = "name,x,y,mass\nZürich,0.5,-1.25,1.5\nNew York,1200.5,3,2\n=1+1,7,0.125,\n"
BARE = "0.5,-1.25\n1200.5,3\n7,0.125\n"


@pytest.fixture
def read(tmp_path):
    def read(text, codec="utf-8", name="points.CSV"):
        (tmp_path / name).write_bytes(text.encode(codec))
        return read_table(tmp_path / name)

    return read


def rows(template, text=CLEAN):
    return "".join(template.format(*line.split(",")) + "\n" for line in text.splitlines())


def header(line):
    return CLEAN.replace("name,x,y,mass", line)


FORMS = {
    "clean": CLEAN,
    "no last line end": CLEAN.rstrip(),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", " "),
    "aligned": rows("  {:12}{:>8}{:>8}{:>6}"),
    "comma and space": CLEAN.replace(",", ", "),
    "spaces around": CLEAN.replace(",", " ; "),
    "markdown": rows("| {} | {} | {} | {} |").replace("\n", "\n|:--|--:|--:|--:|\n", 1),
    "fenced": f"```csv\n{CLEAN}```\n",
    "quoted": rows('"{}","{}","{}","{}"'),
    "quoted between spaces": rows('"{}" {} {} {}'),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "decimal commas in quotes": rows('{},"{}","{}","{}"').replace(".", ","),
    "thousands": CLEAN.replace("1200.5", '"1,200.5"'),
    "thousands in German": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "thousands in French": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1\u202f200"),
    "minus sign": CLEAN.replace("-", "\u2212"),
    "exponents": CLEAN.replace("1200.5", "+1.2005E+03").replace("0.125", "1.25D-1"),
    "upper case": header("NAME,X,Y,Mass"),
    "units": header("Name,x [m],Y (m),mass_kg"),
    "units between spaces": header("name,x [m],y (m),mass").replace(",", " "),
    "row of units": header("name,x,y,mass\n-,m,m,kg"),
    "map titles": header("Name,Easting,Northing,Mass"),
    "decorated titles": header("name,POINT_X,y-coordinate,mass"),
    "reordered": rows("{3},{2},{0},{1}"),
    "title": f"Wells, 2024\nsurveyed in May\n\n{CLEAN}",
    "title naming the axes": f"The x and y of our wells\n{CLEAN}",
    "title with a quote": f'"Wells of 12 inches\n{CLEAN}',
    "title as a spreadsheet saves it": f"Wells,,,\n,,,\n{CLEAN},,,\n",
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty rows": CLEAN.replace("\n", "\n\n  \n"),
    "comments": f"# wells; by x, y\n{CLEAN}# Old,1,2,3\n// done\n",
    "remarks": CLEAN.replace("1.5\n", "1.5  # checked, twice\n").replace("mass\n", "mass # in kg\n"),
    "commented header": f"# {CLEAN}",
    "first title is a number sign": rows("9,{},{},{},{}").replace("9", "#", 1),
    "index column": rows("0,{},{},{},{}").replace("0", "", 1),
    "extra columns": rows('{},"a, b",{},{},{},#1'),
    "note over two lines": rows("{},{},{},{},note").replace("1.5,note", '1.5,"one\n\n# two"'),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "repeated header": CLEAN.replace("New", "name,x,y,mass\nNew"),
    "totals": CLEAN + "Total,1208,1.875,3.5\n",
    "total mass": CLEAN + "Total,,,3.5\n",
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_each_form_reads_as_the_clean_file(read, text):
    table = read(text)
    assert (table.points.tolist(), table.names, table.mass) == (POINTS, NAMES, [1.5, 2, None])


@pytest.mark.parametrize("codec", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(read, codec):
    table = read(CLEAN.replace("\n", "\r\n"), codec)
    assert (table.points.tolist(), table.names) == (POINTS, NAMES)
    assert any("code page" in note for note in table.notes) == (codec == "cp1252")


@pytest.mark.parametrize(
    "text",
    [
        BARE,
        BARE.replace(",", " "),
        BARE.replace(",", ", "),
        BARE.replace(",", "\t"),
        BARE.replace(",", "\t\t", 1).replace(",", "\t"),
        BARE.replace(",", ";").replace(".", ","),
        BARE.replace(",", " ").replace(".", ","),
        BARE.replace("\n", " # a well, or two\n"),
        "Wells\n" + BARE,
        "Wells of the north field\n" + BARE.replace(",", " "),
        "3\n" + BARE,
        "# y x\n" + rows("{1} {0}", BARE),
        "# y,x\n" + rows("{1} {0}", BARE),
        "x,y\n" + BARE + "#8,9\n",
        "x,y,z\n" + BARE,
        "x y\n" + BARE.replace(",", "\t"),
        "x\ty\n" + BARE.replace(",", " "),
    ],
)
def test_coordinates_alone(read, text):
    assert read(text).points.tolist() == POINTS


@pytest.mark.parametrize("text", ["A,0,1\nB,2,3\n", "0 1 A\n2 3 B\n"])
def test_names_without_a_header(read, text):
    table = read(text)
    assert (table.points.tolist(), table.names) == ([[0, 1], [2, 3]], ["A", "B"])


@pytest.mark.parametrize(
    "name", ["<b>", "Well #3", "#1", "007", "NA", "nan", 'the "big" one', "a;b|c", "Smith, J", "Total", "x"]
)
def test_names_stay_text(read, name):
    quoted = name.replace('"', '""')
    assert read(f'name,x,y\nA,0,0\n"{quoted}",1,1\n').names == ["A", name]


@pytest.mark.parametrize(
    ("text", "points"),
    [
        ("x,y\n1.234,5.678\n", [[1.234, 5.678]]),
        ("x;y\n1,234;5,678\n", [[1.234, 5.678]]),
        ("x\ty\n1,234\t0,5\n", [[1.234, 0.5]]),
        ("x;y\n1.234;5\n", [[1.234, 5]]),
        ('x,y\n"1,234","1,234,567.5"\n', [[1234, 1234567.5]]),
        ("x;y\n1.234;1.234.567,5\n", [[1234, 1234567.5]]),
        ("1,5\n2,25\n", [[1, 5], [2, 25]]),
        ("0,0,0\n1,0,0\n2,0,0\n", [[0, 0, 0], [1, 0, 0], [2, 0, 0]]),
    ],
)
def test_what_settles_a_separator_in_a_number(read, text, points):
    assert read(text).points.tolist() == points


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon\n48.5,-2.25\n",
        "Longitude;Latitude;z\n-2,25;48,5;100\n",
        "lat,lng\n48.5°N,2.25 W\n",
        "lat;lon\n48°30'00\"N;2° 15\u2032 W\n",
        "lat\tlon\n48,500\t-2,250\n",
    ],
)
def test_latitude_and_longitude(read, text):
    table = read(text)
    assert table.geographic
    assert table.points.tolist() == [[-2.25, 48.5]]


def test_ignored_columns_are_named(read):
    assert read("x,y,weight\n0,0,5\n").notes == ("ignored the column 'weight'",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n", "no terminals"),
        ("# nothing\n", "no terminals"),
        ("name,x,y\nA,0,0\n\nB,nan,1\n", r"line 4 \('B'\): x is NaN"),
        ("x,y\n0,1e999\n", "line 2: y is infinite"),
        ("x,y\n0,1e200\n", "line 2: y is 1e.200, outside"),
        ("x,y,mass\n0,0,NaN\n", "line 2: mass is NaN"),
        ("x,y\n0,0\n1,", "line 3: y is missing"),
        ("x,y,z\n0,0,0\n1,1\n", "line 3: z is missing"),
        ("x,y\n0,0\n1,1e", "line 3: y is '1e'"),
        ("x,y\n0,1_0\n", "line 2: y is '1_0'"),
        ("x,y\n0,10²\n", "line 2: y is '10²'"),
        ("x,y\n0,0\n#N/A,1\n", "line 3: x is '#N/A'"),
        ("x,y,mass\n0,0,#REF!\n", "line 2: mass is '#REF!'"),
        ("x,y,mass\n0,0,1\n1,1,####\n", "line 3: mass is '####'"),
        ("x,y\n0,5,1,5\n", "line 2: more values than titles"),
        ("x\ty\n1,234\t5\n", "line 2: x is '1,234', which could be 1.234 or 1234"),
        ("x;y\n0,5;1.234\n", "line 2: y is '1.234', which could be"),
        ('x,y,name\n0,0,"A\n1,1,B\n', "line 2: a quote is never closed"),
        ('x,y,name\n0,0,"A\n1,1,"B\n2,2,C\n', "line 2: a quote is never closed"),
        ("name,x,y\n#1,0,0\nB,1,1\n", "line 2 could be a comment, or a row"),
        ("x,y,X\n0,0,0\n", "'x' and 'X' could each be the x"),
        ("x,y,lat,lon\n0,0,0,0\n", "both x, y and lat, lon"),
        ("lat,lon\n120,30\n", "line 2: lat is 120, outside -90 to 90"),
        ("lat,lon\n10 E,30\n", "line 2: lat is '10 E'"),
        ("east,north\n0,0\n", "line 1: found 'east' and 'north', but no columns x and y"),
        ("r theta\n0 0\n", "line 1: found 'r' and 'theta'"),
        ("x,mass\n0,0\n", "no columns x and y"),
        ("0,0\nx,y\n1,1\n", "line 1: a terminal above the header"),
        ("0,0,0,1\n1,1,1,-1\n", "line 1: without a header"),
        ("0,0\n1,1,1\n", "line 2: its 3 values do not line up"),
        ("0,o\n1,1\n", "line 1: .* neither a header nor"),
        ("o,0\n1,1\n", "line 1: .* neither a header nor"),
        ("name x y mass\nA n/a 1 2\n", "x is 'n/a'"),
        ("name x y\nWell 3 1 2\n", "more values than titles"),
        ("o,0,0\n1,1,1\n", "line 1: 'o' is not a number"),
        ("1,0.5,0.5\n2,0.1,0.2\n3,0.7,0.1\n", "could be x or a count"),
        ("4\n0 0\n1 1\n", "line 1"),
        ("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n", "line 2: 'v' recurs"),
        ("33D32945 STP File\nSECTION Graph\n", "extension .stp"),
        ("<!DOCTYPE html><html>", "HTML"),
        ("$MeshFormat\n4.1 0 8\n", "a mesh"),
        ("Dear reader,\nthis is a letter.\n", "line 1: found"),
    ],
)
def test_refusals_name_the_line_and_the_cause(read, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(text)
    assert "points.CSV" in str(refusal.value)


@pytest.mark.parametrize(("name", "message"), [("a.OBJ", "--on"), ("a.xls", "save the table as CSV")])
def test_other_extensions(read, name, message):
    with pytest.raises(InputError, match=message):
        read(BARE, name=name)


def test_the_limit_on_terminals(read):
    assert len(read("x,y\n" + "0,0\n" * 5000).points) == 5000
    for count, limit in (5001, "5,000 terminals"), (20_000, "10,000 rows"):
        with pytest.raises(InputError, match=f"limit of {limit}"):
            read("x,y\n" + "0,0\n" * count)


def test_an_stp_file_of_points(read):
    text = "33D32945\nSECTION Graph\nNodes 2\nEND\nSECTION Coordinates\nDDD 1 0 1 2\nDDD 2 3 4 5\nEND\nEOF\n"
    assert read(text, name="a.STP").points.tolist() == [[0, 1, 2], [3, 4, 5]]


def test_damaged_files_are_read_or_refused_in_one_line(read):
    generator = random.Random(0)
    forms = list(FORMS.values())
    for _ in range(500):
        letters = list(generator.choice(forms))
        for _ in range(generator.randint(1, 6)):
            at = generator.randrange(len(letters))
            letters[at : at + generator.randint(0, 3)] = generator.choice('\n\t ,;|"#.-e1x\x0c\x1b\xa0')
        try:
            assert np.isfinite(read("".join(letters)).points).all()
        except InputError as refusal:
            assert str(refusal).isprintable()


def test_the_limits_on_columns_and_lines(read):
    with pytest.raises(InputError, match="line 1: more than 1,000 columns"):
        read(("1.5," * 1001 + "\n") * 2)
    with pytest.raises(InputError, match="more than 50,000 lines"):
        read("# a remark\n" * 50_000 + BARE)
