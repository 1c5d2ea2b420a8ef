"""The orienteering problem: collect the most prize within each trip's budget."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.routing.costs import Costs, Nodes, route_cost

Route = Nodes
"""Node numbers in flying order, with the trip's start first and its end last."""

TOLERANCE = 1e-6


class Trip(NamedTuple):
    """One route's ends and budget. The ends differ when replanning in flight."""

    start: int
    end: int
    budget: float


@dataclass(frozen=True, eq=False)
class Problem:
    """Nodes are numbered from 0. Those that no trip starts or ends at are the targets."""

    prizes: Floats
    costs: Costs
    trips: tuple[Trip, ...]

    @property
    def targets(self) -> Nodes:
        ends = [node for trip in self.trips for node in (trip.start, trip.end)]
        return np.delete(np.arange(len(self.prizes)), ends)

    def cost(self, route: Route) -> float:
        return float(route_cost(self.costs, route))

    def score(self, routes: Sequence[Route]) -> float:
        """The prize collected. A node counts once, and a trip's ends count too."""
        return float(self.prizes[np.unique(np.concatenate(routes))].sum())

    def faults(self, routes: Sequence[Route]) -> list[str]:
        """Every way in which the routes break the rules; empty when they are valid."""
        if len(routes) != len(self.trips):
            return [f"{len(routes)} routes for {len(self.trips)} trips"]
        found = []
        for number, (route, trip) in enumerate(zip(routes, self.trips, strict=True), start=1):
            if len(route) < 2 or (route[0], route[-1]) != (trip.start, trip.end):
                found.append(f"route {number} does not join its trip's ends")
            elif self.cost(route) > trip.budget + TOLERANCE:
                found.append(f"route {number} costs {self.cost(route)}, over {trip.budget}")
        visited = np.concatenate([route[1:-1] for route in routes])
        if len(np.unique(visited)) < len(visited):
            found.append("a target is visited twice")
        if not np.isin(visited, self.targets).all():
            found.append("a route passes through a node that is no target")
        return found
