import shutil

import pytest

from farmkm.pipeline.execution.cluster import Workers
from farmkm.pipeline.report import report
from farmkm.storage import Folder
from tests.report.farms import ODD_FARM, run, write_fast_farm, write_odd_farm, write_slow_farm


@pytest.fixture(scope="session")
def fast(tmp_path_factory):
    """The demo's six turbines at 1 Hz over three short months. In the last T03 is weak and T05 jumpy."""
    return run(write_fast_farm(tmp_path_factory.mktemp("fast"))).results


@pytest.fixture(scope="session")
def odd(tmp_path_factory):
    """10-minute data of two turbine types with awkward ids, and its report."""
    folder = tmp_path_factory.mktemp("odd")
    results = run(write_odd_farm(folder), ODD_FARM).results
    assert report(results, Folder(str(folder / "report")), Workers(0)).error is None
    return results, folder / "report"


@pytest.fixture(scope="session")
def reported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("slow")
    assert run(write_slow_farm(folder), report=True).reported.error is None
    return folder


@pytest.fixture
def slow(reported, tmp_path):
    """The catalog of turbines A and B, with 10-minute data of 2024-01, their results and their report."""
    return shutil.copytree(reported, tmp_path / "farm") / "catalog.yaml"
