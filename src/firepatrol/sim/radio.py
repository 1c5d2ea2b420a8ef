"""One direction of a bad radio."""

import heapq
import itertools
import math
import random

from firepatrol.sim.setup import Faults


class Radio:
    """Loses, delays, repeats and reorders packets. The same seed and direction do it alike."""

    def __init__(self, faults: Faults, direction: int = 0) -> None:
        self._faults = faults
        self._random = random.Random(f"{faults.seed} {direction}").random
        self._order = itertools.count()
        self._in_flight: list[tuple[float, int, bytes]] = []

    @property
    def next_due(self) -> float:
        return self._in_flight[0][0] if self._in_flight else math.inf

    def send(self, packet: bytes, now: float) -> None:
        faults, chance = self._faults, self._random
        if chance() < faults.loss:
            return
        for _ in range(2 if chance() < faults.repeat else 1):
            due = now + faults.delay_s + faults.jitter_s * chance()
            heapq.heappush(self._in_flight, (due, next(self._order), packet))

    def arrivals(self, now: float) -> list[bytes]:
        arrived = []
        while self._in_flight and self._in_flight[0][0] <= now:
            arrived.append(heapq.heappop(self._in_flight)[2])
        return arrived
