"""How the camera's search spends its time or its iterations."""

from typing import NamedTuple

from firepatrol.routing.search import Search
from firepatrol.routing.visibility.population import Stage

FIRST_SORTIE_S, EXTRA_SORTIE_S, LONGEST_SEARCH_S = 17.0, 6.0, 90.0
HURRIED_S, HURRIED_ITERATIONS = 2.0, 500  # a sortie
COARSE, FINE = 2.2, 1.0  # multiples of `sampling.detail_m`


class Level(NamedTuple):
    solutions: int
    coarseness: float
    margin: float  # of the spare energy: cooling finds errors of the model, which cost this much
    stage: Stage


THOROUGH = (
    Level(24, COARSE, 0.02, Stage(0.17, (0.35, 0.025), (0.1, 0.03), 3.0)),
    Level(12, COARSE, 0.0, Stage(0.27, (0.1, 0.012), (0.08, 0.02), 2.0, generations=9)),
    Level(6, COARSE, 0.0, Stage(0.21, (0.07, 0.008), (0.06, 0.02), 2.0, generations=12)),
    Level(2, FINE, 0.005, Stage(0.22, (0.03, 0.007), (0.03, 0.015), 0.5)),
    Level(1, FINE, 0.01, Stage(0.10, (0.01, 0.0015), (0.015, 0.005), 0.3)),
)
HURRIED = (Level(1, COARSE, 0.04, Stage(0.88, (0.25, 0.005), (0.1, 0.01), 3.0)),)
SETTLING = Stage(0.01, (0.0015, 0.0007), (0.004, 0.002), 0.2, settles=True)


def search_seconds(sorties: int) -> float:
    """The default time limit."""
    return min(FIRST_SORTIE_S + EXTRA_SORTIE_S * (sorties - 1), LONGEST_SEARCH_S)


def hurried(search: Search, sorties: int) -> bool:
    """Whether there is time for only one coarse solution, as when replanning in flight."""
    if search.iterations is not None:
        return search.iterations < HURRIED_ITERATIONS * sorties
    return search.time_limit_s is not None and search.time_limit_s < HURRIED_S * sorties
