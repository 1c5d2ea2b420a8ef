"""A plain site, a mission over it and its flight, for the tests of logs and of their analysis."""

import pytest

from flight_logs import flown
from landscape import LEVEL, Landscape


@pytest.fixture(scope="session")
def plain():
    """Level ground at 1000 m, with a target every 125 m."""
    return Landscape(LEVEL)


@pytest.fixture(scope="session")
def square(plain):
    """2 km over 16 cells, at 100 m."""
    return plain.mission((500, 0, 100), (500, 500, 100), (0, 500, 100), (0, 0, 100))


@pytest.fixture
def flight(square):
    return flown(square)
