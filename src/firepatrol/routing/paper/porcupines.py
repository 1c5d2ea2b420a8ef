"""The crested porcupine optimiser, with a switch for each of IMOCPO's five changes."""

from typing import Literal, NamedTuple

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.core.jit import jit
from firepatrol.routing.costs import Nodes, route_cost
from firepatrol.routing.paper.decoder import Weights, chosen_numbers, decode, fitness, nearest_first
from firepatrol.routing.paper.defences import defence_for, defend, diffusion, redraw_outside
from firepatrol.routing.paper.region_problem import TOP_LEVEL, RegionProblem
from firepatrol.routing.paper.trips import IterationLimit, TripResult
from firepatrol.routing.paper.two_opt import two_opt

AGENTS = 100
FEWEST_AGENTS = 50
ITERATIONS = 150
POLISH_EVERY = 10

LengthRule = Literal["range", "density"]
Numbering = Literal["risk", "rows"]


class Variant(NamedTuple):
    """The first five fields are the paper's changes 1 to 5."""

    risk_aware_start: bool = True
    growing_weight: bool = True
    length_rule: LengthRule = "range"
    keep_high_risk: bool = True
    polish: bool = True
    weights: Weights = (0.5, 0.3, 0.2)
    numbering: Numbering = "risk"


IMOCPO = Variant()
CPO = Variant(risk_aware_start=False, growing_weight=False, keep_high_risk=False, polish=False)


def vector_length(region: RegionProblem, rule: LengthRule) -> int:
    if rule == "density":
        wanted = 50 + 150 * (1 - min(float(region.risk.mean()) / TOP_LEVEL, 1))
    else:
        wanted = region.budget / region.cell
    return max(int(min(wanted + 0.5, region.size)), 1)


def numbered(region: RegionProblem, numbering: Numbering) -> RegionProblem:
    """The paper does not say how targets are numbered. By risk, the riskiest is number 1.

    The defences do arithmetic on numbers, which can raise the risk only if numbers say something
    about it.
    """
    keys = -region.risk if numbering == "risk" else np.arange(region.size)
    return region._replace(by_number=np.argsort(keys, kind="stable"))


def active_agents(t: int, iterations: int) -> int:
    cycle = iterations / 2
    return int(FEWEST_AGENTS + (AGENTS - FEWEST_AGENTS) * (1 - t % cycle / cycle) + 1e-9)


def risk_aware_agent(region: RegionProblem, length: int, rng: np.random.Generator) -> Floats:
    # The first to finish a race of exponential times are a weighted draw without repeats.
    ranked = np.argsort(rng.exponential(size=region.size) / region.risk)
    by_risk = (length + 1) // 2
    rest = rng.permutation(ranked[by_risk:])[: length - by_risk]
    drawn = np.concatenate([ranked[:by_risk], rest])
    route, _ = nearest_first(region, np.array([region.start]), 0.0, drawn, np.inf)
    return np.asarray(np.argsort(region.by_number)[route[1:-1]] + 1, dtype=np.float64)


def shrunk(order: Nodes, high: Nodes, active: int) -> Nodes:
    """The active agents by falling high-risk coverage, so that the poorest leave first."""
    ranked = order[:active][np.argsort(-high[order[:active]], kind="stable")]
    return np.concatenate([ranked, order[active:]])


def extended(region: RegionProblem, route: Nodes, x: Floats) -> Nodes:
    """A route that 2-opt has shortened runs out of range later, among the same agent's targets."""
    path, left = route[:-1], np.setdiff1d(region.by_number[chosen_numbers(x, region.size)], route)
    return nearest_first(region, path, route_cost(region.costs, path), left, region.budget)[0]


@jit()
def _move_agents(
    region: RegionProblem,
    rng: np.random.Generator,
    population: tuple[Floats, Floats, Nodes],
    active: Nodes,
    done: float,
    weights: Weights,
    growing_weight: bool,
) -> None:
    """One iteration. No agent ever gets worse, so the best so far is the best of them all."""
    x, f, high = population
    best, total, n = np.argmin(f), 0.0, len(active)
    for agent in active:
        total += f[agent]
    for agent in active:
        a, b, c = int(rng.random() * n), int(rng.random() * n), int(rng.random() * n)
        others = x[active[a]], x[active[b]], x[active[c]]
        s = diffusion(f[agent], total)
        moved = defend(rng, defence_for(rng.random()), x[agent], x[best], others, s, done)
        redraw_outside(rng, moved, region.size)
        route, flown = decode(region, moved)
        value, high_cells = fitness(region.risk, route, flown, weights, growing_weight)
        if value < f[agent]:
            if value < f[best]:
                best = agent
            total += value - f[agent]
            f[agent], high[agent] = value, high_cells
            for k in range(len(moved)):
                x[agent, k] = moved[k]


def optimise(
    region: RegionProblem, rng: np.random.Generator, limit: IterationLimit, variant: Variant
) -> TripResult:
    region = numbered(region, variant.numbering)
    scoring = variant.weights, variant.growing_weight
    length = vector_length(region, variant.length_rule)
    if variant.risk_aware_start:
        x = np.array([risk_aware_agent(region, length, rng) for _ in range(AGENTS)])
    else:
        x = rng.uniform(1, region.size, (AGENTS, length))
    scores = [fitness(region.risk, *decode(region, agent), *scoring) for agent in x]
    f, high = np.array([score[0] for score in scores]), np.array([score[1] for score in scores])

    # A vector cannot hold the order that 2-opt finds, so the best route is kept beside the agents.
    best_x, least, last_polished = x[f.argmin()].copy(), f.min(), np.inf
    route = decode(region, best_x)[0]
    order, active = np.arange(AGENTS), AGENTS
    iterations = limit.iterations(ITERATIONS)
    curves: dict[str, list[float]] = {"fitness": [float(least)]}
    for t in limit.counted(iterations):
        before, active = active, active_agents(t, iterations)
        if active < before and variant.keep_high_risk:
            order = shrunk(order, high, before)
        _move_agents(region, rng, (x, f, high), order[:active], t / iterations, *scoring)
        best = x[f.argmin()]
        if f.min() < least:
            best_x, route, least = best.copy(), decode(region, best)[0], f.min()
        if variant.polish and (t + 1) % POLISH_EVERY == 0 and f.min() < last_polished:
            last_polished = f.min()
            shorter = two_opt(region.costs, decode(region, best)[0])
            value, _ = fitness(
                region.risk, shorter, route_cost(region.costs, shorter[:-1]), *scoring
            )
            if value < least:
                best_x, route, least = best.copy(), shorter, value
        curves["fitness"].append(float(least))
    return TripResult(extended(region, route, best_x), curves)
