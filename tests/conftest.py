import os

os.environ["ORT_DISABLE_TELEMETRY"] = "1"
os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = "unix:path=/nonexistent"  # no test reaches a real Bluetooth daemon
for threads in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(threads, "1")

import pytest  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402

from tests.helpers import ROOT  # noqa: E402

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real recordings, which is not part of the project."""
    folder = ROOT / os.environ.get("WAKELINE_DATA", "../shared/data")
    if not folder.is_dir():
        pytest.skip("the real recordings are absent: set WAKELINE_DATA to their folder")
    return folder
