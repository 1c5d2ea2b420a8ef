"""Random draws outside the inner loop."""

import numpy as np

from firepatrol.core.arrays import Floats
from firepatrol.routing.costs import Nodes

Rng = np.random.Generator


def log_uniform(rng: Rng, low: float, high: float) -> float:
    """Uniform in the logarithm, so that every scale gets its turn."""
    return float(low * (high / low) ** rng.random())


def weighted_choice(rng: Rng, weights: Floats, count: int = 1) -> Nodes:
    """Places in `weights`, each as likely as its weight."""
    total = weights.cumsum()
    return np.searchsorted(total, (1 - rng.random(count)) * total[-1])
