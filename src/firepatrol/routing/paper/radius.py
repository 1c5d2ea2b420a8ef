"""NHRF and DNHRF, both reconstructed: on to the riskiest target within a radius."""

import numpy as np

from firepatrol.core.arrays import Flags, Floats
from firepatrol.core.jit import jit
from firepatrol.routing.costs import Nodes, bends, distance, leg_cost
from firepatrol.routing.paper.region_problem import RegionProblem
from firepatrol.routing.paper.trips import IterationLimit, TripResult

RADII = (1.0, 1.5, 2.3, 3.0, 4.0, 6.0)
"""In cells. On a lattice they hold 4, 8, 20, 28, 48 and 112 neighbours."""
FIXED_RADIUS = 1.5

ROUNDS = 150
EPISODES_A_ROUND = 10
DISCOUNT = 0.9
LEAST_LEARNING_RATE = 0.002
LEAST_EXPLORATION = 0.05
_BINS = 4
_LOCAL_CELLS = 2.3
_LOCAL_NEIGHBOURS = 20


@jit(inline="always")
def _turns(xy: Floats, before: int, here: int, there: int, end: int) -> tuple[int, int]:
    return int(before >= 0 and bends(xy, before, here, there)), int(bends(xy, here, there, end))


@jit()
def _next_target(
    region: RegionProblem, free: Flags, before: int, here: int, radius: float, left: float
) -> tuple[int, float]:
    """The target and the cost to it, of those that leave the end in range; -1 if none does."""
    xy, turn, risk, home = region.costs.xy, region.costs.turn, region.risk, region.home
    near, near_gap, near_cost = region.near, region.near_gap, region.near_cost
    best, best_step, best_gap, best_risk = -1, 0.0, np.inf, -1.0
    listed = near.shape[1]
    for k in range(listed + region.size):  # the neighbour list first; if that is too short, all
        there = near[here, k] if k < listed else k - listed
        if k < listed and near_gap[here, k] > radius and best >= 0:
            break
        if not free[there]:
            continue
        gap = near_gap[here, k] if k < listed else distance(xy, False, here, there)
        worth = risk[there] if gap <= radius else 0.0
        if worth < best_risk or (worth == best_risk and gap >= best_gap):
            continue
        if gap - 0.5 + home[there] > left:
            continue
        step = near_cost[here, k] if k < listed else leg_cost(region.costs, here, there)
        turns_here, turns_there = _turns(xy, before, here, there, region.end) if turn else (0, 0)
        step += turn * turns_here
        if step + turn * turns_there + home[there] <= left:
            best, best_step, best_gap, best_risk = there, step, gap, worth
    return best, best_step


@jit()
def _state(region: RegionProblem, free: Flags, here: int, left: float, mean_risk: float) -> int:
    """Local density, local risk and range left, in four steps each."""
    near, near_gap, risk = region.near, region.near_gap, region.risk
    count, total = 0, 0.0
    for k in range(near.shape[1]):
        if near_gap[here, k] > _LOCAL_CELLS * region.cell:
            break
        count += free[near[here, k]]
        total += free[near[here, k]] * risk[near[here, k]]
    density = min(int(_BINS * np.sqrt(count / _LOCAL_NEIGHBOURS)), _BINS - 1)
    local_risk = min(int(_BINS / 2 * total / max(count, 1) / mean_risk), _BINS - 1)
    reserve = min(int(_BINS * max(left, 0) / region.budget), _BINS - 1)
    return (density * _BINS + local_risk) * _BINS + reserve


@jit()
def _episode(
    region: RegionProblem,
    rng: np.random.Generator,
    radii: Floats,
    table: tuple[Floats, Floats],
    exploration: float,
    price: float,
    learn: bool,
) -> Nodes:
    """One flight. A step's reward is its risk less `price` for each metre."""
    q, visits = table
    free, mean_risk = np.ones(region.size, np.bool_), region.risk.mean()
    route = np.empty(region.size + 2, np.int64)
    route[0] = here = region.start
    before, count, left = -1, 1, region.budget
    state = _state(region, free, here, left, mean_risk)
    while True:
        explores = rng.random() < exploration
        action = int(rng.random() * len(radii)) if explores else np.argmax(q[state])
        there, step = _next_target(region, free, before, here, radii[action], left)
        if there < 0:
            break
        free[there] = False
        route[count] = there
        before, here, count, left = here, there, count + 1, left - step
        reached = _state(region, free, here, left, mean_risk)
        if learn:
            visits[state, action] += 1
            rate = max(visits[state, action] ** -0.7, LEAST_LEARNING_RATE)
            worth = region.risk[there] - price * step + DISCOUNT * q[reached].max()
            q[state, action] += rate * (worth - q[state, action])
        state = reached
    route[count] = region.end
    return route[: count + 1]


class _QLearner:
    """A Q-table over some radii, and the flights that use it."""

    def __init__(
        self, region: RegionProblem, rng: np.random.Generator, radii: tuple[float, ...]
    ) -> None:
        self._region, self._rng = region, rng
        self._radii = np.array(radii) * region.cell * (1 + 1e-6)
        self._table = np.zeros((_BINS**3, len(radii))), np.zeros((_BINS**3, len(radii)))

    def fly(self, exploration: float = 0.0, price: float | None = None) -> Nodes:
        """With a price on distance, the flight also teaches the table."""
        learning = price or 0.0, price is not None
        return _episode(self._region, self._rng, self._radii, self._table, exploration, *learning)


def fly_fixed_radius(
    region: RegionProblem,
    rng: np.random.Generator,
    limit: IterationLimit,
    radius: float = FIXED_RADIUS,
) -> TripResult:
    return TripResult(_QLearner(region, rng, (radius,)).fly(), {})


def learn_radius(
    region: RegionProblem, rng: np.random.Generator, limit: IterationLimit, learn: bool = True
) -> TripResult:
    """The best of all training flights. Without `learn` every radius is random: the control."""

    def collected(route: Nodes) -> float:
        return float(region.risk[route[1:-1]].sum() * region.prize_a_level)

    learner = _QLearner(region, rng, RADII)
    best = learner.fly(exploration=1.0)
    price = collected(best) / region.prize_a_level / region.budget if learn else None
    rounds = limit.iterations(ROUNDS)
    curves: dict[str, list[float]] = {"training": [], "policy": []}
    for t in limit.counted(rounds):
        exploration = max(1 - 1.5 * t / rounds, LEAST_EXPLORATION) if learn else 1.0
        flights = [learner.fly(exploration, price) for _ in range(EPISODES_A_ROUND)]
        policy = learner.fly(0.0 if learn else 1.0)
        best = max([best, *flights, policy], key=collected)
        curves["training"].append(float(np.mean([collected(flight) for flight in flights])))
        curves["policy"].append(collected(policy))
    return TripResult(best, curves)
