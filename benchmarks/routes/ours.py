"""The default planner, and what is left of it with parts taken away."""

import json
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from cases import Case

from firepatrol.routing.costs import euclidean
from firepatrol.routing.planners import DEFAULT_PLANNER, solve
from firepatrol.routing.plus.annealer import COLD, Agent, Annealer
from firepatrol.routing.plus.initial_solutions import HOT, constructed
from firepatrol.routing.plus.problem_data import problem_data_of
from firepatrol.routing.plus.sampling import Rng
from firepatrol.routing.plus.shortlist import shortlist
from firepatrol.routing.plus.stopping_criterion import StoppingCriterion
from firepatrol.routing.problem import Problem, Trip
from firepatrol.routing.regions import solve_by_regions
from firepatrol.routing.search import Search

STARTS = 10


def problem_of(case: Case) -> Problem:
    costs = euclidean(case.xy, rounded=case.rounded)._replace(turn=case.turn)
    return Problem(case.prizes, costs, (Trip(0, case.end, case.budget),) * case.trips)


def imocpo_plus(case: Case, seconds: float, seed: int, workers: int) -> list[list[int]]:
    routes = solve(problem_of(case), DEFAULT_PLANNER, Search(seed, seconds, workers=workers))
    return [route.tolist() for route in routes]


def command(case: Case, seconds: float, seed: int, workers: int) -> list[list[int]]:
    """Through `firepatrol solve`, so its start-up is in the time taken."""
    options = f"--json --time-limit {seconds} --seed {seed} --workers {workers}".split()
    words = [Path(sys.executable).with_name("firepatrol"), "solve", case.file, *options]
    output = subprocess.run(words, capture_output=True, check=True).stdout
    return [[node - 1 for node in route] for route in json.loads(output)["routes"]]


def kmeans(case: Case, seconds: float, seed: int, workers: int) -> list[list[int]]:
    search = Search(seed, seconds, workers=workers)
    return [route.tolist() for route in solve_by_regions(problem_of(case), DEFAULT_PLANNER, search)]


def _on_one_core(
    case: Case, seconds: float, seed: int, search: Callable[[Annealer, Rng], Agent]
) -> list[list[int]]:
    problem, stop = problem_of(case), StoppingCriterion(Search(time_limit_s=seconds))
    data = problem_data_of(problem, shortlist(problem, None, None))
    best = search(Annealer(data, stop), np.random.default_rng(seed))
    return [route.tolist() for route in data.routes_of(best.order)]


def annealing(case: Case, seconds: float, seed: int, workers: int) -> list[list[int]]:
    """The local search alone: one cooling from empty routes, which takes all the time."""

    def search(annealer: Annealer, rng: Rng) -> Agent:
        annealer.start(np.arange(annealer.data.ends), annealer.data.price, rng)
        annealer.anneal(20 * annealer.data.visits, HOT, HOT, price_gain=5)
        for hot, cold in ((HOT, 2 * COLD), (2 * COLD, COLD)):  # each takes 85 % of the time left
            annealer.anneal(1e12, hot, cold)
        return annealer.finish(10 * annealer.data.visits)

    return _on_one_core(case, seconds, seed, search)


def multi_start(case: Case, seconds: float, seed: int, workers: int) -> list[list[int]]:
    """The best of about ten constructed and annealed routes, with no defences."""

    def search(annealer: Annealer, rng: Rng) -> Agent:
        best = constructed(annealer, rng, 40 * annealer.data.visits, annealer.data.price)
        while not annealer.stop.stopped():
            speed = annealer.steps / (seconds - annealer.stop.seconds_left)
            agent = constructed(annealer, rng, speed * seconds / STARTS, np.median(best.prices))
            best = max(best, agent, key=lambda one: one.fitness)
        return best

    return _on_one_core(case, seconds, seed, search)
