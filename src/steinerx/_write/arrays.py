"""Named arrays as an .npz file."""

import zipfile
from collections.abc import Mapping
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from .._base.files import MARK


def write_arrays(file: BinaryIO, arrays: Mapping[str, NDArray[Any]]) -> None:
    """An .npz file with our mark. It is not compressed, as that would be most of the time of a write."""
    with zipfile.ZipFile(file, "w") as archive:
        archive.comment = MARK.encode()
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)
