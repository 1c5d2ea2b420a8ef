"""Whether the radio between the base and the aircraft works: terrain, range and set cuts."""

import math

from firepatrol.geo.frame import Frame, Position
from firepatrol.sim.airframe import Airframe
from firepatrol.sim.setup import SimSetup

_LOOK_EVERY_S = 0.5


class RadioLink:
    """It drops where terrain crosses the straight line, which is later than a plan allows for."""

    def __init__(self, setup: SimSetup, body: Airframe) -> None:
        self._setup, self._body = setup, body
        self._antenna = 0.0, 0.0, body.z + (setup.antenna_m or 0.0)
        self._sight = None
        if setup.antenna_m is not None and setup.terrain is not None:
            from firepatrol.geo.line_of_sight import LineOfSight  # numba is slow to load

            self._sight = LineOfSight(setup.terrain, Frame(Position(*setup.home)))
            self._sight.clear(self._antenna, body.point)  # so that no flight waits for numba
        self.restore()

    @property
    def down(self) -> bool:
        return self._down_since is not None

    def restore(self) -> None:
        """After a flight the crew goes to the aircraft, wherever it is."""
        self._down_since: float | None = None
        self._hidden, self._look_due = False, 0.0

    def update(self, armed_s: float) -> float:
        """Returns how long it has been down."""
        point = self._body.point
        if self._sight and armed_s >= self._look_due:
            self._look_due = armed_s + _LOOK_EVERY_S
            self._hidden = not self._sight.clear(self._antenna, point)
        cut = any(start <= armed_s < end for start, end in self._setup.link_cuts)
        if not (cut or self._hidden or math.dist(point, self._antenna) > self._setup.radio_range_m):
            self._down_since = None
        elif self._down_since is None:
            self._down_since = armed_s
        return 0.0 if self._down_since is None else armed_s - self._down_since
