from pathlib import Path

import pytest

REAL_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def real_data():
    """The folder of public sample files, which may not be redistributed with the project."""
    if not REAL_DATA.is_dir():
        pytest.skip("the public sample files are not here")
    return REAL_DATA
