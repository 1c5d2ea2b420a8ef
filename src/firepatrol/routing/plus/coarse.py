"""A coarse problem of blocks of targets, on which a whole route takes hundredths of a second."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from firepatrol.routing.costs import Nodes, subset
from firepatrol.routing.plus.problem_data import Order, ProblemData, neighbours
from firepatrol.routing.plus.sampling import Rng

DETOUR_FACTOR = 1.05
"""A route cannot always go on to a nearest neighbour."""
TURN_SHARE = 0.3
"""Most of the turns are in the steps already."""
NOISE = 0.15
"""The blocks' prizes are off by up to about this share, so that the routes differ."""


class Blocks(NamedTuple):
    """Each node of `data` stands for the targets of one square that are worth a visit."""

    data: ProblemData
    members: Nodes
    firsts: Nodes  # where each block's members begin, and at last their number

    def targets_along(self, order: Order) -> tuple[Order, Nodes]:
        """The fine route through each block's centre, and the blocks' targets."""
        blocks = order[order >= self.data.ends] - self.data.ends
        counts = self.firsts[blocks + 1] - self.firsts[blocks]
        shifts = self.firsts[blocks] - (counts.cumsum() - counts)
        places = np.arange(counts.sum()) + np.repeat(shifts, counts)
        return self.data.nodes[order], self.members[places]


def coarsened(data: ProblemData, side: float, price: float, rng: Rng) -> Blocks:
    """Squares of this side, at a random angle and offset.

    A route that crosses a square passes its best few targets at no extra cost. It stays for the
    others that are worth their step at this price.
    """
    targets, block, firsts = _worth_a_visit(data, side, price, rng)
    counts = np.diff(firsts, append=len(targets))

    def mean(values: NDArray[Any]) -> NDArray[Any]:
        return np.add.reduceat(values, firsts) / counts

    points, prizes = data.points[targets], data.prizes[targets]
    away = np.abs(points - (mean(points * prizes) / mean(prizes))[block])
    crossed = np.minimum(3 * mean(away), side)  # about the width that the targets take up
    rates = mean(data.rates[targets])
    walked = DETOUR_FACTOR * mean(data.visit_costs[targets]) * (counts - 1 + crossed / side)
    service = np.maximum(walked - crossed * rates, 0)
    worth = mean(prizes) * counts * np.exp(NOISE * rng.random() * rng.standard_normal(len(counts)))

    targets = targets[np.argsort(block + away / (4 * side), kind="stable")]  # centres first
    nodes, ends = np.r_[np.arange(data.ends), targets[firsts]], np.zeros(data.ends)
    costs = subset(data.costs, nodes)._replace(turn=data.costs.turn * TURN_SHARE)
    near = neighbours(costs.xy, data.ends)
    coarse = ProblemData(
        nodes,
        costs,
        np.r_[ends, worth],
        np.r_[ends, service],
        data.budgets,
        near,
        np.r_[ends + 1, rates],
    )
    return Blocks(coarse, targets, np.r_[firsts, len(targets)])


def _worth_a_visit(
    data: ProblemData, side: float, price: float, rng: Rng
) -> tuple[Nodes, Nodes, Nodes]:
    """Those targets, square by square; the block of each; and where each block begins."""
    turned = data.points[data.ranked] * np.exp(2j * np.pi * rng.random()) / side
    column = (turned.real - turned.real.min() + rng.random()).astype(np.int64)
    row = (turned.imag - turned.imag.min() + rng.random()).astype(np.int64)
    square = column * (row.max() + 1) + row
    by_square = np.argsort(square, kind="stable")
    targets = data.ranked[by_square]
    block, firsts = _runs(square[by_square])
    visit_costs = DETOUR_FACTOR * data.visit_costs[targets]
    before = visit_costs.cumsum() - visit_costs
    before -= before[firsts][block]
    kept = (before < 0.9 * side * data.rates[targets]) | (
        data.prizes[targets] > price * visit_costs
    )
    kept &= before < data.budgets.max() / 4  # a block is taken whole, so it has to fit easily
    kept[firsts] = True
    return targets[kept], *_runs(block[kept])


def _runs(labels: Nodes) -> tuple[Nodes, Nodes]:
    """Numbers the runs of equal labels, and gives the place where each begins."""
    begins = np.r_[True, labels[1:] != labels[:-1]]
    return begins.cumsum() - 1, np.flatnonzero(begins)
