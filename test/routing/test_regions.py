import numpy as np
import pytest

from firepatrol.routing.costs import euclidean
from firepatrol.routing.problem import Problem, Trip
from firepatrol.routing.regions import elbow, solve_by_regions, split
from firepatrol.routing.search import Search

CENTRES = np.array([[0, 0], [9000, 0], [4500, 8000], [13_500, 8000]])


def blobs(sizes):
    rng = np.random.default_rng(0)
    return np.vstack([rng.normal(CENTRES[k], 200, (size, 2)) for k, size in enumerate(sizes)])


@pytest.mark.parametrize("k", [2, 3, 4])
def test_the_elbow_is_at_the_number_of_clusters(k):
    xy = blobs([40] * k)
    found = elbow(xy)
    assert found.k == k
    assert found.errors[0] == pytest.approx(xy.var(axis=0).sum())


def test_regions_come_smallest_first():
    regions = [region.tolist() for region in split(blobs([30, 10, 20]), 3)]
    assert regions == [list(range(30, 40)), list(range(40, 60)), list(range(30))]


def test_few_or_equal_points_make_few_regions():
    assert split(np.empty((0, 2)), 3) == []
    assert len(split(np.ones((5, 2)), 3)) == 1
    assert [elbow(np.ones((count, 2))).k for count in (0, 1, 2, 9)] == [1, 1, 1, 1]


def test_each_trip_flies_the_region_by_its_base():
    costs = euclidean(np.vstack([CENTRES[[1, 0]], blobs([15, 15])]))
    problem = Problem(np.ones(32), costs, (Trip(0, 0, 20_000.0), Trip(1, 1, 20_000.0)))
    shares = []
    search = Search(progress=lambda _, done: shares.append(done))
    east, west = solve_by_regions(problem, "nhrf", search)
    assert (sorted(east[1:-1]), sorted(west[1:-1])) == ([*range(17, 32)], [*range(2, 17)])
    assert shares == [0.5, 1]


def test_a_trip_without_a_region_stays_home():
    problem = Problem(np.ones(2), euclidean([(0, 0), (1, 0)]), (Trip(0, 0, 5.0),) * 2)
    routes = solve_by_regions(problem, "nhrf", Search())
    assert sorted(route.tolist() for route in routes) == [[0, 0], [0, 1, 0]]
