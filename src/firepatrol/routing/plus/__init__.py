"""IMOCPO with an orienteering search in place of its 2-opt step."""

import time

import numpy as np

from firepatrol.routing.plus.anneal import anneal, lay, shed
from firepatrol.routing.plus.field import field_of, reachable
from firepatrol.routing.plus.tour import new_tour
from firepatrol.routing.problem import Problem, Route
from firepatrol.routing.search import Search


def imocpo_plus(problem: Problem, search: Search) -> tuple[Route, ...]:
    bare = tuple(np.array(trip[:2]) for trip in problem.trips)
    targets = reachable(problem)
    if not len(targets):
        return bare
    field = field_of(problem, targets)
    tour = new_tour(field)
    now = tour.now
    now["random"] = np.random.default_rng(search.seed).integers(1 << 63)
    lay(tour, field.order_of(search.initial or bare))
    shed(tour, 32)
    anneal(tour, 0, 0.0, 0.0)
    gaps = np.hypot(*(field.costs.xy - field.costs.xy[field.near[:, 2]]).T)
    now["stride"] = max(np.median(gaps), 1e-6) + field.costs.turn / 2
    now["width"] = 10 * now["stride"]
    tour.price[:] = field.prizes.mean() / now["stride"]
    began, done, count = time.monotonic(), 0.0, 0
    seconds = search.time_limit_s or (np.inf if search.iterations else 10.0)
    while done < 1 and not search.cancelled():
        hottest = 0.1 if search.initial else 0.5
        anneal(tour, 1000, hottest * (0.02 / hottest) ** done, 0.002)
        np.maximum(tour.price, 1e-9, out=tour.price)
        count += 1
        done = max((time.monotonic() - began) / seconds, count / (search.iterations or np.inf))
        search.progress("Searching", min(done, 1.0))
    shed(tour, 32)
    return field.routes_of(tour.best[: now["best_size"]])
