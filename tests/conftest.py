import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
gc.set_threshold(50_000, 20, 100)  # collecting less often saves a fifth of PyPSA's time


def pytest_make_parametrize_id(val, argname):
    """Keep bytes out of ids: archives hold the time, and the workers' ids must agree."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def data():
    """The folder of real data."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("HEADRACE_DATA", default))
    if not folder.is_dir():
        pytest.skip("no real data: set HEADRACE_DATA to its folder")
    return folder.resolve()


@pytest.fixture(scope="session")
def studies(data):
    """The study files on real data."""
    folder = data.parent / "studies"
    if not folder.is_dir():
        pytest.skip("no folder `studies` beside the real data")
    return folder
