"""A certificate as a typed value: the reader and the writer are inverses, and making one checks its form."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from steinerx import VerificationError
from steinerx._certificate.evidence import find, kind_of, read, write
from steinerx._certificate.values import Certificate, GraphCertificate, Paths, Region

FORMATS = Path(__file__).parents[1] / "formats"
SAVED = sorted(FORMATS.rglob("certificate.npz"))


def arrays_of(path):
    with np.load(path) as archive:
        return dict(archive)


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.parent.name)
def test_a_released_certificate_is_written_as_it_was_read(path):
    arrays = arrays_of(path)
    again = write(read(GraphCertificate if kind_of(arrays) == "graph" else Certificate, arrays))
    assert again.keys() == arrays.keys()
    for name, array in arrays.items():
        np.testing.assert_array_equal(again[name], array, strict=True)


@pytest.mark.parametrize(
    "change",
    [
        {"mass": np.ones(2, dtype=np.float32)},
        {"mass": np.array([1.0, np.nan])},
        {"mass": np.array([1.0, 1e200])},
        {"mass": np.ones(3)},
        {"source": np.zeros(2)},
        {"sink": np.zeros((2, 1), dtype=int)},
    ],
)
def test_a_malformed_value_cannot_be_made(change):
    paths = Paths(source=np.array([0, 1]), sink=np.array([2, 2]), mass=np.ones(2))
    with pytest.raises(VerificationError):
        replace(paths, **change)


def test_half_of_a_value_is_refused_and_not_passed_over():
    assert find(Region, {"of_a_later_release": np.zeros(1)}) is None
    with pytest.raises(VerificationError, match="region_points"):
        find(Region, {"region_rings": np.array([0, 3])})


def test_a_witness_that_is_not_counted_must_still_be_sound():
    arrays = arrays_of(FORMATS / "1" / "sphere" / "certificate.npz") | {"witnesses": np.array(0)}
    assert read(Certificate, arrays).proof.witnesses == ()
    with pytest.raises(VerificationError, match="witness0_points"):
        read(Certificate, arrays | {"witness0_points": np.array("text")})
