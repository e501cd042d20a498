import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of public instances, which is not part of the repository."""
    folder = os.environ.get("STEINERX_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set STEINERX_DATA to the folder of public instances")
    return Path(folder)
