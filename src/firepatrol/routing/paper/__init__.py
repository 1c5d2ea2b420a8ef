"""The planners of Xu, Huang, Zhang and Zhang (2026): IMOCPO, and the three it is compared with."""

from functools import partial

from firepatrol.routing.paper.porcupines import CPO, IMOCPO, optimise
from firepatrol.routing.paper.radius import fly_fixed_radius, learn_radius
from firepatrol.routing.paper.trips import plan_trips
from firepatrol.routing.problem import Problem, Route
from firepatrol.routing.search import Search


def imocpo(problem: Problem, search: Search) -> tuple[Route, ...]:
    return plan_trips(problem, search, partial(optimise, variant=IMOCPO))


def cpo(problem: Problem, search: Search) -> tuple[Route, ...]:
    return plan_trips(problem, search, partial(optimise, variant=CPO))


def nhrf(problem: Problem, search: Search) -> tuple[Route, ...]:
    """A reconstruction: the paper gives only the idea."""
    return plan_trips(problem, search, fly_fixed_radius)


def dnhrf(problem: Problem, search: Search) -> tuple[Route, ...]:
    """A reconstruction: the paper gives only the idea."""
    return plan_trips(problem, search, learn_radius)
