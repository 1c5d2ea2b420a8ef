"""Whether two methods differ, and by how much."""

import math
import warnings
from typing import NamedTuple

import numpy as np
from scipy import stats

from firepatrol.core.arrays import Floats

CONFIDENCE = 0.95


class Difference(NamedTuple):
    """The second sample's mean less the first's, with Welch's t-test and Cohen's d."""

    mean: float
    low: float
    high: float
    t: float
    p: float
    d: float
    d_low: float
    d_high: float

    @property
    def sign(self) -> int:
        """0 where the confidence interval holds 0."""
        return int(self.low > 0) - int(self.high < 0)


def deviation(sample: Floats) -> float:
    """Exactly 0 for equal values, which a sum of squares need not give."""
    return float(sample.std(ddof=1)) if np.ptp(sample) > 1e-9 * np.abs(sample).max() else 0.0


def difference(first: Floats, second: Floats) -> Difference:
    """A sample of one value is taken as exact. Two exact samples have no t, p or d."""
    mean = float(second.mean() - first.mean())
    sizes = np.array([len(first), len(second)])
    variances = np.array([deviation(first), deviation(second)]) ** 2
    if not variances.any():
        mean = 0.0 if math.isclose(first[0], second[0]) else mean
        return Difference(mean, mean, mean, *[math.nan] * 5)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # about a sample without scatter
        welch = stats.ttest_ind(
            *(np.resize(s, max(len(s), 2)) for s in (second, first)), equal_var=False
        )
    low, high = welch.confidence_interval(CONFIDENCE)
    d = mean / math.sqrt(variances @ (sizes - 1) / (sizes.sum() - 2))
    # Hedges and Olkin's large-sample error of d.
    d_error = math.sqrt(sizes.sum() / sizes.prod() + d * d / (2 * sizes.sum()))
    d_margin = float(stats.norm.isf((1 - CONFIDENCE) / 2)) * d_error
    return Difference(*map(float, (mean, low, high, *welch, d, d - d_margin, d + d_margin)))
