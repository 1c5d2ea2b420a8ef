"""The paper's five measures of a route."""

from dataclasses import dataclass

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.routing.costs import leg_costs
from firepatrol.routing.problem import Problem, Route

HIGH_RISK = 15.0


@dataclass(frozen=True)
class Measures:
    """Coverages are shares from 0 to 1. A ratio with nothing to divide by is 0."""

    agr: float  # average grid risk: risk a cell
    adr: float  # average distance risk: length without the last leg, over risk
    grid_coverage: float
    risk_coverage: float
    high_risk_coverage: float
    cells: int
    risk: float
    length: float


def _ratio(above: float, below: float) -> float:
    return float(above / below) if below else 0.0


def measure(problem: Problem, route: Route) -> Measures:
    risks, visited = problem.prizes[problem.targets], problem.prizes[route[1:-1]]
    risk = float(visited.sum())
    return Measures(
        agr=_ratio(risk, len(visited)),
        adr=_ratio(problem.cost(route[:-1]), risk),
        grid_coverage=_ratio(len(visited), len(risks)),
        risk_coverage=_ratio(risk, risks.sum()),
        high_risk_coverage=_ratio((visited >= HIGH_RISK).sum(), (risks >= HIGH_RISK).sum()),
        cells=len(visited),
        risk=risk,
        length=problem.cost(route),
    )


def along(problem: Problem, route: Route) -> tuple[Floats, Floats, Floats]:
    """The legs' length so far, AGR and ADR on reaching each of the route's targets."""
    flown = np.cumsum(leg_costs(problem.costs, route[:-2], route[1:-1]))
    risk = np.cumsum(problem.prizes[route[1:-1]])
    adr = np.divide(flown, risk, out=np.zeros(len(risk)), where=risk > 0)
    return flown, risk / np.arange(1, len(risk) + 1), adr
