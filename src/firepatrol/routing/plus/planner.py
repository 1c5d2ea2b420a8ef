"""Connects the parts, and runs the population's tasks on threads."""

import math
import threading
import time
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor, wait

import numpy as np

from firepatrol.routing.plus.annealer import Agent, Annealer, compile_once
from firepatrol.routing.plus.population import Population, Task
from firepatrol.routing.plus.problem_data import ProblemData, problem_data_of
from firepatrol.routing.plus.shortlist import shortlist
from firepatrol.routing.plus.stopping_criterion import StoppingCriterion
from firepatrol.routing.problem import Problem, Route
from firepatrol.routing.search import Search

Result = tuple[Agent, int, float]  # with the steps and the seconds that it took

POLL_S = 0.01
STEPS_A_PAIR = 1500
"""A small problem is solved long before it has had this many steps for each pair of targets."""
SHORTENING_STEPS = 500
"""Once every target is visited, this many steps for each still go into shortening the routes."""
GRACE_S = 0.03
"""How long a cancelled search waits for the tasks under way."""


def imocpo_plus(problem: Problem, search: Search) -> tuple[Route, ...]:
    compile_once()
    stop = StoppingCriterion(search)
    bare = tuple(np.array([trip.start, trip.end]) for trip in problem.trips)
    targets = shortlist(problem, search.initial, None if stop.deterministic else stop.seconds)
    if not len(targets):
        return bare
    stop.allow(STEPS_A_PAIR * (len(targets) + 2) ** 2)
    data = problem_data_of(problem, targets, lambda: stop.poll(search.cancelled))
    if stop.cancelled_at < math.inf:
        return bare
    given = search.initial or bare
    initial = data.order_of(given) if any(len(route) > 2 for route in given) else None
    population = Population(data, stop, search.seed, initial)
    pool = ThreadPoolExecutor(stop.workers, "search")
    try:
        _evolve(population, pool, search)
    finally:
        stop.halt[0] = True  # also when a callback raises, or on Ctrl-C
        pool.shutdown(wait=False, cancel_futures=True)
    search.progress("Searching", 1.0)
    return bare if population.best is None else data.routes_of(population.best.order)


def _evolve(population: Population, pool: ThreadPoolExecutor, search: Search) -> None:
    """Results are taken in the order of their tasks, so the threads' timing changes nothing."""
    data, stop = population.data, population.stop
    worker = _Worker(data, stop)
    pending: deque[tuple[Task, Future[Result]]] = deque()
    while True:
        while len(pending) < stop.window and (stop.done < 1 or population.best is None):
            if (task := population.next_task()) is None:
                break
            stop.spent += task.steps
            pending.append((task, pool.submit(worker.run, task)))
        if not pending:
            return
        task, future = pending.popleft()
        if not _awaited(future, stop, search):
            return
        child, steps, seconds = future.result()
        stop.report(task.steps, steps, seconds)
        population.take(task, child)
        if len(child.order) == len(data.nodes):
            stop.allow(stop.spent + SHORTENING_STEPS * len(data.nodes))


def _awaited(future: Future[Result], stop: StoppingCriterion, search: Search) -> bool:
    """False if the search was cancelled and the task is too slow to stop."""
    while True:
        stop.poll(search.cancelled)
        search.progress("Searching", stop.shown())
        if wait([future], min(POLL_S, max(stop.seconds_left, 0.002))).done:
            return True
        if time.monotonic() > stop.cancelled_at + GRACE_S:
            return False


class _Worker(threading.local):
    """Each thread keeps one annealer, and with it the leg costs that it has worked out."""

    def __init__(self, data: ProblemData, stop: StoppingCriterion) -> None:
        self.data, self.stop = data, stop
        self.annealer: Annealer | None = None

    def run(self, task: Task) -> Result:
        annealer = self.annealer = self.annealer or Annealer(self.data, self.stop)
        annealer.steps, began = 0, time.monotonic()
        child = task.run(annealer, np.random.default_rng(task.seed))
        return child, annealer.steps, time.monotonic() - began
