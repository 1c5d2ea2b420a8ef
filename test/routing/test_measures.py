import numpy as np
import pytest

from firepatrol.routing.costs import euclidean
from firepatrol.routing.measures import Measures, along, measure
from firepatrol.routing.problem import Problem, Trip

PROBLEM = Problem(
    np.array([99.0, 15, 5, 20, 14, 18]),  # the base's own prize is no risk
    euclidean([(0, 0), (300, 0), (300, 400), (900, 0), (900, 900), (0, 900)]),
    (Trip(0, 0, 5000.0),),
)
ROUTE = np.array([0, 1, 2, 0])


def test_the_five_measures():
    assert measure(PROBLEM, ROUTE) == Measures(
        agr=10,
        adr=35,  # 700 m: the 500 m home do not count
        grid_coverage=2 / 5,
        risk_coverage=20 / 72,
        high_risk_coverage=1 / 3,
        cells=2,
        risk=20,
        length=1200,
    )


def test_a_route_without_targets_measures_nothing():
    assert measure(PROBLEM, np.array([0, 0])) == Measures(0, 0, 0, 0, 0, 0, 0, 0)


def test_measures_along_the_route():
    expected = [[300, 700], [15, 10], [20, 35]]
    assert np.array(along(PROBLEM, ROUTE)) == pytest.approx(np.array(expected))
