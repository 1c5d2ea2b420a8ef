"""Simulated fires, and how long each waits to be seen."""

import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import stats

from firepatrol.core.arrays import Floats
from firepatrol.coverage.watching import Watched
from firepatrol.fleet.history import DAY_S
from firepatrol.site.targets import Targets

WITHIN_DAYS = (1, 3, 7)
CONFIDENCE = 0.95


class Fires(NamedTuple):
    """Each lies in one part of one target."""

    target: np.ndarray
    part: np.ndarray
    lit_s: Floats


@dataclass(frozen=True)
class Estimate:
    """With its confidence interval. None is beyond what the season shows."""

    value: float | None
    low: float | None
    high: float | None


def light_fires(targets: Targets, count: int, season_s: float, seed: int) -> Fires:
    """In each place in proportion to its risk, and as likely at any moment."""
    random = np.random.default_rng(seed)
    risk = _risk_of_parts(targets)
    places = random.choice(risk.size, count, p=risk.ravel() / risk.sum())
    target, part = np.unravel_index(places, risk.shape)
    return Fires(target, part, random.uniform(0, season_s, count))


def _risk_of_parts(targets: Targets) -> Floats:
    return np.asarray(targets.risk[:, None] * targets.part_weights, dtype=float)


class Detection:
    """Takes what is watched, day after day. A fire is found at the first look after it starts."""

    def __init__(self, targets: Targets, fires: Fires, season_s: float) -> None:
        self._targets, self._fires, self._season_s = targets, fires, season_s
        self._found_s = np.full(len(fires.lit_s), np.nan)
        self._last_s, self._waited = np.zeros((2, *targets.part_weights.shape))

    def add(self, day: Watched) -> None:
        target, part, lit_s = self._fires
        for look_s in (day.parts_first_s, day.parts_last_s):
            at_s = look_s[target, part]
            in_time = (at_s >= lit_s) & (at_s <= self._season_s)
            self._found_s = np.fmin(self._found_s, np.where(in_time, at_s, np.nan))
        gap_s = np.nan_to_num(day.parts_last_s.clip(None, self._season_s) - self._last_s).clip(0)
        self._waited += gap_s**2 / 2
        self._last_s += gap_s

    @property
    def mean_wait_days(self) -> float:
        """Exact, over all places by risk and all moments. The season's end ends every wait."""
        waited = self._waited + (self._season_s - self._last_s) ** 2 / 2
        mean_s = np.average(waited, weights=_risk_of_parts(self._targets)) / self._season_s
        return float(mean_s / DAY_S)

    def estimates(self) -> tuple[dict[int, Estimate], Estimate]:
        """The share found within each of WITHIN_DAYS, and the median delay in days.

        A fire still unseen at the season's end has waited at least so long, which the
        Kaplan-Meier estimate allows for.
        """
        unseen = np.isnan(self._found_s)
        days = (np.where(unseen, self._season_s, self._found_s) - self._fires.lit_s) / DAY_S
        found = stats.ecdf(stats.CensoredData.right_censored(days, unseen)).cdf
        with warnings.catch_warnings(action="ignore"):  # there is no interval at 0 and at 1
            band = found.confidence_interval(CONFIDENCE, method="log-log")

        def share(within: int) -> Estimate:
            if within > days.max() and unseen[days.argmax()]:
                return Estimate(None, None, None)
            value, low, high = (float(one.evaluate(within)) for one in (found, band.low, band.high))
            if value in (0, 1):  # none of those watched for so long, or all of them
                trials = len(days) if value else int((days >= within).sum())
                low, high = stats.binomtest(int(value) * trials, trials).proportion_ci(CONFIDENCE)
            return Estimate(value, float(low), float(high))

        def median(curve: Floats) -> float | None:
            half = found.quantiles[np.where(np.isnan(curve), found.probabilities, curve) >= 0.5]
            return float(half[0]) if len(half) else None

        curves = (one.probabilities for one in (found, band.high, band.low))
        return {within: share(within) for within in WITHIN_DAYS}, Estimate(*map(median, curves))
