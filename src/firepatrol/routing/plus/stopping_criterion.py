"""How much searching is allowed, in steps or in seconds, and how much is spent."""

import math
import os
import time

import numpy as np

from firepatrol.core.progress import CancelCheck
from firepatrol.routing.search import Search

STEPS_AN_ITERATION = 1000
DEFAULT_S = 10.0
DETERMINISTIC_WINDOW = 4


class StoppingCriterion:
    """With iterations the plan depends on neither the clock nor the cores, so a seed repeats."""

    def __init__(self, search: Search) -> None:
        self.began = time.monotonic()
        self.deterministic = search.iterations is not None
        unset_s = math.inf if self.deterministic else DEFAULT_S
        self.seconds = unset_s if search.time_limit_s is None else search.time_limit_s
        self.steps = (
            math.inf if search.iterations is None else search.iterations * STEPS_AN_ITERATION
        )
        self.workers = search.workers or _cores()
        self.window = (
            DETERMINISTIC_WINDOW if self.deterministic else 2 * self.workers
        )  # tasks under way
        self.spent = 0
        self.cancelled_at = math.inf
        self.halt = np.zeros(1, np.int64)  # an array, so that compiled loops see it change
        self._made, self._took = 1000, 0.004  # steps and seconds: a guess, until tasks report
        self._shown = 0.0

    @property
    def seconds_left(self) -> float:
        return self.seconds - (time.monotonic() - self.began)

    @property
    def steps_left(self) -> float:
        """Exact with iterations, and otherwise judged from the speed so far."""
        by_time = self.seconds_left * self.workers * self._made / self._took
        return max(min(self.steps - self.spent, math.inf if self.deterministic else by_time), 0)

    @property
    def done(self) -> float:
        if self.stopped() or self.spent >= self.steps:
            return 1.0
        by_time = 0.0 if self.deterministic else 1 - self.seconds_left / self.seconds
        return min(max(by_time, self.spent / self.steps), 1.0)

    def shown(self) -> float:
        """`done`, but never going back."""
        self._shown = max(self._shown, self.done)
        return self._shown

    def stopped(self) -> bool:
        return bool(self.halt[0]) or self.seconds_left <= 0

    def poll(self, cancelled: CancelCheck) -> bool:
        """Halts every thread once the search is cancelled or out of time, and says if it is."""
        if self.cancelled_at == math.inf and cancelled():
            self.cancelled_at, self.halt[0] = time.monotonic(), True
        self.halt[0] = self.stopped()
        return bool(self.halt[0])

    def allow(self, steps: float) -> None:
        """Lowers the limit on steps to this."""
        self.steps = min(self.steps, steps)

    def report(self, booked: int, made: int, seconds: float) -> None:
        """Counts a finished task, for which `booked` steps were counted beforehand."""
        self.spent += made - booked
        self._made += made
        self._took += seconds


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
