"""ESRI ASCII grids that GDAL alone would misread."""

import numpy as np
import pytest

from steinerx import InputError
from steinerx._read.rasters import open_raster

pytest.importorskip("rasterio")

HEADER = "ncols 3\nnrows {rows}\nxllcorner 10\nyllcorner 20\ncellsize 2\n"


def read(folder, text):
    (folder / "grid.asc").write_text(text)
    return open_raster(folder / "grid.asc").read()


@pytest.mark.parametrize("word", ["nan", "NaN", "NAN", "-nan", "null", "NULL", "inf", "-INF", "infinity"])
@pytest.mark.parametrize("place", [0, 4, 2999])
def test_each_word_for_no_data(tmp_path, word, place):
    values = np.arange(3000.0) - 7.5
    words = [word if k == place else str(value) for k, value in enumerate(values)]
    values[place] = np.nan
    found = read(tmp_path, HEADER.format(rows=1000) + " ".join(words))
    np.testing.assert_array_equal(found.ravel(), values)


@pytest.mark.parametrize("word", ["NULL", "-nan"])
def test_a_word_as_the_no_data_value_does_not_forbid_zero(tmp_path, word):
    found = read(tmp_path, HEADER.format(rows=1) + f"NODATA_value {word}\n0 {word} -1e-3\n")
    np.testing.assert_array_equal(found, [[0, np.nan, -0.001]])


@pytest.mark.parametrize("word", ["-", ".", "--", "1.234,5", "1,234.5", "1-2"])
def test_numerals_that_make_no_number_are_refused(tmp_path, word):
    with pytest.raises(InputError, match=f"has '{word}' among its values"):
        read(tmp_path, HEADER.format(rows=1) + f"1 2 {word}")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("xllcorner", "xllcenter", "by a corner along one axis"),
        ("20", "500,000.5", "yllcorner is '500,000.5'"),
    ],
)
def test_a_header_that_would_misplace_the_grid_is_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, HEADER.format(rows=1).replace(old, new) + "1 2 3\n")
