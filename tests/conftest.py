"""Settings and real servers that the tests share. Everything stays on 127.0.0.1, with telemetry off."""

import gc
import os
import uuid
from pathlib import Path

import pytest
from hypothesis import settings

from tests.servers import S3Server

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

# Set before any client starts, so that no test can find a real account or server.
for name in [name for name in os.environ if name.startswith(("AWS_", "PREFECT_", "DASK_"))]:
    del os.environ[name]
os.environ.update(
    AWS_ACCESS_KEY_ID="test-key-id",
    AWS_SECRET_ACCESS_KEY="test-secret-key",
    AWS_DEFAULT_REGION="us-east-1",
    AWS_ENDPOINT_URL="http://127.0.0.1:9",
    AWS_EC2_METADATA_DISABLED="true",
    DO_NOT_TRACK="1",
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY="false",
)


def pytest_collection_modifyitems(items):
    """Files that start processes take longest, so they go first, and the workers end together."""
    slow = {item.path for item in items if item.get_closest_marker("processes")}
    items.sort(key=lambda item: item.path not in slow)


def pytest_collection_finish():
    """With all that the tests import, Python's garbage collector would take a tenth of their time."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session", autouse=True)
def prefect_home(tmp_path_factory):
    os.environ["PREFECT_HOME"] = str(tmp_path_factory.mktemp("prefect"))


@pytest.fixture(scope="session")
def real_data():
    """The folder of real SCADA files, which are not part of the project."""
    folder = os.environ.get("FARMKM_REAL_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("FARMKM_REAL_DATA does not name a folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def s3_server(tmp_path_factory):
    with S3Server(tmp_path_factory.mktemp("s3")) as server:
        yield server


@pytest.fixture
def s3_url(s3_server, monkeypatch):
    """An empty prefix on a real S3 server, which the AWS_* variables point at."""
    monkeypatch.setenv("AWS_ENDPOINT_URL", s3_server.endpoint)
    return f"s3://farm/{uuid.uuid4().hex[:8]}"
