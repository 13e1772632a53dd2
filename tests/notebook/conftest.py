import warnings

import pytest

import farmkm


@pytest.fixture(scope="session")
def fast():
    """Three turbines at 1 Hz, across a month's edge. No test may change it."""
    return farmkm.example()


@pytest.fixture(scope="session")
def fast_results(fast):
    return farmkm.analyse(fast)


@pytest.fixture(scope="session")
def year():
    return farmkm.example(step_s=600)


@pytest.fixture(scope="session")
def year_results(year):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return farmkm.analyse(year)
