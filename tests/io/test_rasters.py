import sys

import numpy as np
import pytest
import rasterio
from domain_helpers import refusal
from numpy.testing import assert_array_equal
from rasterio.enums import ColorInterp

from steinerx._read.rasters import is_raster, open_raster

PLACE = (30.0, 0.0, 5e5, 0.0, -20.0, 6e6)
VALUES = np.arange(1, 7, dtype=np.uint8).reshape(2, 3)
NAN = np.nan


def write(path, bands=(VALUES,), tags=(), mask=None, **profile):
    bands = np.array(bands)
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    profile = {"crs": "EPSG:32632", "transform": rasterio.Affine(*PLACE)} | shape | profile
    with rasterio.open(path, "w", driver="GTiff", dtype=bands.dtype, **profile) as dataset:
        for name, value in dict(tags).items():
            setattr(dataset, name, value)
        dataset.write(bands)
        if mask is not None:
            dataset.write_mask(mask)
    return path


def test_a_file_and_its_open_dataset(tmp_path):
    path = write(tmp_path / "a! #1.TIF", nodata=2, tags={"scales": [0.5], "offsets": [10], "units": ["ft"]})
    with rasterio.open(path) as dataset:
        for source in (path, str(path), dataset):
            raster = open_raster(source, "EPSG:4326")
            assert is_raster(source)
            assert (raster.shape, raster.transform, raster.crs) == ((2, 3), PLACE, "EPSG:32632")
            assert (raster.unit, raster.unit_in_metres, raster.notes) == ("ft", 0.3048, ())
            assert_array_equal(raster.read(), [[10.5, NAN, 11.5], [12, 12.5, 13]])
            assert_array_equal(raster.read(((1, 2), (1, 3))), [[12.5, 13]])
    assert raster.corners()[2].tolist() == [5e5 + 90, 6e6 - 40]
    assert "closed" in refusal(raster.read)


def test_every_way_of_saying_no_data(tmp_path):
    mask = np.uint8([[0, 255, 255], [255] * 3])
    odd = np.float32([[np.inf, np.finfo("f4").min, 3], [4, 5, 6]])
    colours = {"colorinterp": [ColorInterp.gray, ColorInterp.alpha]}
    for source in (
        write(tmp_path / "mask.tif", mask=mask, nodata=2),
        write(tmp_path / "alpha.tif", [VALUES, mask], colours, nodata=2),
        write(tmp_path / "odd.tif", [odd]),
        (odd, PLACE),
        (np.ma.masked_less(VALUES[None], 3), rasterio.Affine(*PLACE)),
        ([[None, NAN, 3], [4, 5, 6]], PLACE),
    ):
        assert_array_equal(open_raster(source).read(), [[NAN, NAN, 3], [4, 5, 6]])
    assert odd[0, 0] == np.inf


@pytest.mark.parametrize("blank", ["-9999", "nan", "null", "inf"])
def test_an_ascii_grid_keeps_its_digits(tmp_path, blank):
    path = tmp_path / "grid.asc"
    head = "ncols 2\nnrows 2\nxllcorner 10\nyllcorner 20\ncellsize 5\nNODATA_value -9999\n"
    path.write_text(f"{head}0.1 {blank}\n3 4\n")
    raster = open_raster(path, 32632)
    assert (raster.transform, raster.crs) == ((5, 0, 10, 0, -5, 30), "EPSG:32632")
    assert_array_equal(raster.read(), [[0.1, NAN], [3, 4]])
    path.write_text(f"{head}0.1 2\n")
    assert "cut short" in refusal(lambda: open_raster(path).read())


def test_bands(tmp_path):
    path = write(tmp_path / "two.tif", [VALUES, 2 * VALUES])
    assert f"2 bands; choose one, as in {path}:1" in refusal(open_raster, path)
    assert "no band '3'" in refusal(open_raster, f"{path}:3")
    assert_array_equal(open_raster(f"{path}:2").read(), 2 * VALUES)
    assert "RGB picture" in refusal(open_raster, write(tmp_path / "rgb.tif", [VALUES] * 3, photometric="RGB"))


def test_the_unit_of_heights_in_a_compound_system(tmp_path):
    raster = open_raster(write(tmp_path / "dem.tif", crs="EPSG:26910+6360"))
    assert raster.unit_in_metres == pytest.approx(1200 / 3937, rel=1e-9)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_no_georeferencing_is_refused_unless_lengths_are_asked_for(tmp_path):
    path = write(tmp_path / "a.tif", crs=None, transform=None)
    for crs in (None, "EPSG:32632"):
        assert "no georeferencing" in refusal(open_raster, path, crs)
    assert open_raster(path, "none").transform == (1, 0, 0, 0, 1, 0)


def test_damaged_and_foreign_files(tmp_path):
    path = write(tmp_path / "a.tif", [np.ones((200, 200))])
    whole = path.read_bytes()
    for size in (20, len(whole) // 2):
        path.write_bytes(whole[:size])
        assert "cut short" in refusal(lambda: open_raster(path).read())
    path.write_text("<VRTDataset></VRTDataset>")
    assert "damaged" in refusal(open_raster, path)
    assert "not a local file" in refusal(open_raster, "/vsimem/a.tif")


def test_without_the_gis_extra(tmp_path, monkeypatch):
    path = write(tmp_path / "a.tif")
    monkeypatch.setitem(sys.modules, "rasterio", None)
    assert "steinerx[gis]" in refusal(open_raster, path)
    assert_array_equal(open_raster((VALUES, PLACE)).read(), VALUES)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ((VALUES, (5e5, 30, 0, 6e6, 0, -20)), "GDAL's order"),
        ((VALUES, (1, 2, 3)), "six numbers"),
        ((VALUES, (1, 0, 5, 0, 0, 0)), "no area"),
        ((np.ones((3, 2, 2)), PLACE), "several bands"),
        ((["a"], PLACE), "real numbers"),
        (VALUES, "(array, transform)"),
    ],
)
def test_refusals_of_arrays(source, cause):
    assert cause in refusal(open_raster, source)


def test_a_mesh_is_no_raster():
    assert not is_raster((np.zeros((9, 2)), [[0, 1, 2]] * 6))


def test_real_rasters(data):
    for path in sorted((data / "ground").glob("*.tif")):
        raster = open_raster(path)
        with rasterio.open(path) as dataset:
            assert_array_equal(raster.read(), dataset.read(1, masked=True).astype(float).filled(NAN))
        assert raster.crs is not None
        assert raster.notes == ()
